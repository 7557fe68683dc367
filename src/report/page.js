// Ties the parts of the page to its state.

/** @param {AreaMap} map */
function startMap(map) {
  const marks = byId('marks', HTMLInputElement);
  follow(['indicator', 'level'], () =>
    byId('layers', HTMLElement).replaceChildren(
      ...map.figures().table.layers.map(layer => {
        const input = make('input', { type: 'radio', name: 'layer', value: layer.name });
        input.addEventListener('change', () => update({ map: layer.name }));
        return make('label', {}, input, make('span', {}, layer.label));
      }),
    ),
  );
  follow(['indicator', 'level', 'map', 'marks'], () => {
    for (const input of byId('layers', HTMLElement).querySelectorAll('input'))
      input.checked = input.value === map.layer().name;
    marks.checked = state.marks;
    byId('map-title', HTMLElement).textContent = map.layer().title;
    byId('legend', HTMLElement).replaceChildren(
      ...map.legend().map(own => make('li', {}, own.picture, own.words)),
    );
  });
  follow(['indicator', 'level', 'map', 'unit'], () => tellOf(map, -1));

  // Several changes within a frame are drawn once.
  let frame = 0;
  const redraw = () => {
    cancelAnimationFrame(frame);
    frame = requestAnimationFrame(() => map.draw());
  };
  follow(['indicator', 'level', 'map', 'marks', 'unit', 'view'], redraw);
  new ResizeObserver(redraw).observe(map.canvas);
  addEventListener('beforeprint', () => map.draw(3));
  marks.addEventListener('change', () => update({ marks: marks.checked }));
  byId('save-map', HTMLElement).addEventListener('click', () =>
    saveDrawing(map.drawing(), `${map.layer().name}-${shown().indicator.name}`),
  );
  startGestures(map);
}

function startMenus() {
  const [indicator, level] = [
    byId('indicator', HTMLSelectElement),
    byId('level', HTMLSelectElement),
  ];
  data.levels.forEach((own, k) => {
    if (own.name !== 'all' || k === 0) level.add(new Option(own.heading, `${k}`));
  });
  level.parentElement?.toggleAttribute('hidden', level.length < 2);
  indicator.addEventListener('change', () => update({ indicator: indicator.selectedIndex }));
  level.addEventListener('change', () => update({ level: +level.value, unit: -1 }));
  follow(['indicator', 'level'], () => {
    indicator.selectedIndex = state.indicator;
    level.value = `${state.level}`;
    for (const part of document.querySelectorAll('[data-indicator]')) {
      part.toggleAttribute('hidden', part.getAttribute('data-indicator') !== `${state.indicator}`);
    }
  });
}

function startPage() {
  const map = document.getElementById('map') ? new AreaMap() : undefined;

  /** @type {(level: number, unit: number) => void} */
  const choose = (level, unit) => {
    const units = data.levels[level].unitOfShape;
    const shapes = map?.shapes.filter((shape, k) => units[k] === unit && shape.d) ?? [];
    update({
      level,
      unit,
      ...(map && shapes.length > 0 && { view: map.limited(map.viewOf(shapes)) }),
    });
    const { top, bottom } = byId('finder', HTMLElement).getBoundingClientRect();
    if (top < 0 || bottom > innerHeight) byId('finder', HTMLElement).scrollIntoView();
  };

  startMenus();
  if (map) startMap(map);
  startSearch(choose);
  startTable(choose);
  follow(['indicator', 'level', 'unit'], drawCard);
  document.addEventListener('click', event => {
    if (!(event.target instanceof HTMLElement)) return;
    const { dataset, previousElementSibling: drawing, parentElement } = event.target;
    if (dataset.unit) choose(0, +dataset.unit);
    if (event.target.matches('.save') && drawing)
      saveDrawing(drawing, parentElement?.dataset.name ?? '');
    // The address holds the state, so a link within the page must leave it alone.
    if (event.target.matches('a[href="#findings"]')) {
      event.preventDefault();
      byId('findings', HTMLElement).scrollIntoView();
    }
  });
  addEventListener('beforeprint', () => {
    for (const part of document.querySelectorAll('details')) part.open = true;
  });
}

startPage();
