// The map's controls: its buttons, the pointer, fingers and keys.

/** @param {AreaMap} map */
function startGestures(map) {
  const { canvas } = map;
  /** @param {number[]} view */
  const look = view => update({ view: map.limited(view)[2] > 1 ? map.limited(view) : [] });

  /**
   * The point stays where it is on the screen.
   * @param {{x: number, y: number}} point
   * @param {number} factor
   */
  function zoomAt(point, factor) {
    const [x, y, zoom] = map.limited();
    const taken = map.limited([x, y, zoom * factor])[2] / zoom;
    look([point.x + (x - point.x) / taken, point.y + (y - point.y) / taken, zoom * taken]);
  }

  /**
   * Towards any chosen area.
   * @param {number} factor
   */
  function zoomBy(factor) {
    const [x, y] = map.chosen().length > 0 ? map.viewOf(map.chosen()) : map.limited();
    look([x, y, map.limited()[2] * factor]);
  }

  /** @type {(right: number, down: number) => void} In CSS pixels. */
  const move = (right, down) => {
    const [[x, y, zoom], scale] = [map.limited(), map.transform().a];
    look([x + right / scale, y + down / scale, zoom]);
  };

  /** @type {Map<number, PointerEvent>} */
  const pressed = new Map();
  let travelled = 0;
  canvas.addEventListener('pointerdown', event => {
    travelled = pressed.size > 0 ? Infinity : 0;
    pressed.set(event.pointerId, event);
  });
  addEventListener('pointerup', event => pressed.delete(event.pointerId));
  addEventListener('pointercancel', event => pressed.delete(event.pointerId));
  canvas.addEventListener('pointermove', event => {
    const before = pressed.get(event.pointerId);
    if (!before) return tellOf(map, map.unitAt(event));
    pressed.set(event.pointerId, event);
    const other = [...pressed.values()].find(own => own !== event);
    /** @type {(a: PointerEvent, b: PointerEvent) => number} */
    const apart = (a, b) => Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY);
    travelled += apart(event, before);
    if (other) zoomAt(map.pointAt(other), (apart(event, other) || 1) / (apart(before, other) || 1));
    else if (travelled > 4) move(before.clientX - event.clientX, before.clientY - event.clientY);
  });
  canvas.addEventListener('pointerleave', () => tellOf(map, -1));
  canvas.addEventListener('click', event => {
    if (travelled > 4) return;
    // The card above the map changes its height, and the map must stay under the pointer.
    const { top } = canvas.getBoundingClientRect();
    update({ level: data.levels.indexOf(map.figures().level), unit: map.unitAt(event) });
    scrollBy(0, canvas.getBoundingClientRect().top - top);
  });
  canvas.addEventListener('dblclick', event => zoomAt(map.pointAt(event), 2));
  canvas.addEventListener(
    'wheel',
    event => {
      if (!event.ctrlKey) return;
      event.preventDefault();
      zoomAt(map.pointAt(event), event.deltaY < 0 ? 1.25 : 0.8);
    },
    { passive: false },
  );
  canvas.addEventListener('keydown', event => {
    const step = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[
      event.key
    ];
    const factor = { '+': 2, '=': 2, '-': 0.5 }[event.key];
    if (event.ctrlKey || event.metaKey || event.altKey || !(step || factor)) return;
    event.preventDefault();
    if (step) move(60 * step[0], 60 * step[1]);
    if (factor) zoomBy(factor);
  });
  byId('zoom-in', HTMLElement).addEventListener('click', () => zoomBy(2));
  byId('zoom-out', HTMLElement).addEventListener('click', () => zoomBy(0.5));
  byId('zoom-reset', HTMLElement).addEventListener('click', () => look([]));
}

/**
 * Gives the figure of the unit that is pointed at, or else of the chosen one.
 * @param {AreaMap} map
 * @param {number} pointed
 */
function tellOf(map, pointed) {
  const [figures, layer, readout] = [map.figures(), map.layer(), byId('readout', HTMLElement)];
  const unit = pointed < 0 && figures === shown() ? state.unit : pointed;
  readout.classList.toggle('help', unit < 0);
  if (unit < 0) return readout.replaceChildren(say('map_help'));
  const figure = figures.fullText(layer.figure, unit) || say('no_estimate');
  readout.replaceChildren(
    `${unitName(figures.level, unit)}: ${figure} `,
    markTags(layer.marked ? figures.marks(unit) : []),
  );
}
