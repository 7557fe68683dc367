// What the page shows. All of it is in the address, so that Back works and a link can be shared.

/**
 * @typedef {object} State
 * @property {number} indicator
 * @property {number} level
 * @property {number} unit The chosen one, or -1.
 * @property {string} map A layer's name. An indicator that lacks it shows its first.
 * @property {boolean} marks
 * @property {string} sort A column's name, after a minus if the highest come first.
 * @property {number[]} view The map's middle and its zoom, or nothing for the whole map.
 */

/** @returns {State} */
function stateInAddress() {
  const given = new URLSearchParams(location.hash.slice(1));
  /** @type {(all: {name: string}[], key: string) => number} */
  const position = (all, key) =>
    Math.max(
      all.findIndex(own => own.name === given.get(key)),
      0,
    );
  const level = position(data.levels, 'level');
  const view = (given.get('view') ?? '').split('_').map(parseFloat);
  return {
    indicator: position(data.indicators, 'indicator'),
    level,
    unit: given.has('area') ? data.levels[level].labels.indexOf(given.get('area') ?? '') : -1,
    map: given.get('map') ?? '',
    marks: given.get('marks') !== 'no',
    sort: given.get('sort') ?? '',
    view: view.length === 3 && view.every(Number.isFinite) ? view : [],
  };
}

let state = stateInAddress();

/** The figures that are shown. */
const shown = () => Figures.of(state.indicator, state.level);

function address() {
  const level = data.levels[state.level];
  const parts = Object.entries({
    indicator: state.indicator > 0 ? data.indicators[state.indicator].name : '',
    level: state.level > 0 ? level.name : '',
    area: level.labels[state.unit] ?? '',
    map: state.map,
    marks: state.marks ? '' : 'no',
    sort: state.sort,
    view: state.view.map(value => value.toFixed(2)).join('_'),
  });
  return new URL(`#${new URLSearchParams(parts.filter(([, value]) => value))}`, location.href).href;
}

let addressTimer = 0;

/**
 * Changes the state. Moving the map is no step for Back to undo.
 * @param {Partial<State>} changes
 */
function update(changes) {
  const isStep = Object.keys(changes).some(key => key !== 'view');
  const record = () => history.replaceState(null, '', address());
  clearTimeout(addressTimer);
  if (isStep) record();
  state = { ...state, ...changes };
  if (isStep) history.pushState(null, '', address());
  // Browsers limit how often the address may change.
  else addressTimer = setTimeout(record, 200);
  document.dispatchEvent(new Event('state'));
}

/**
 * Has a part of the page drawn now, and again whenever what it depends on has changed.
 * @param {(keyof State)[]} keys
 * @param {() => void} draw
 */
function follow(keys, draw) {
  let drawn = '';
  const check = () => {
    const now = JSON.stringify(keys.map(key => state[key]));
    if (now !== drawn) draw();
    drawn = now;
  };
  document.addEventListener('state', check);
  check();
}

addEventListener('popstate', () => {
  clearTimeout(addressTimer);
  state = stateInAddress();
  document.dispatchEvent(new Event('state'));
});
