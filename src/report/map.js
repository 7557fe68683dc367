const data = JSON.parse(byId('map-data').textContent);
const map = byId('map'), shapes = [...byId('areas').children], search = byId('search'), readout = byId('readout');
const whole = {width: map.viewBox.baseVal.width, height: map.viewBox.baseVal.height};
const help = readout.textContent;
let layer, chosen = -1, view = {x: whole.width / 2, y: whole.height / 2, zoom: 1};

function tell(area) {
  readout.textContent = area < 0 ? help : data.names[area] + ': ' + layer.values[area];
  readout.className = area < 0 ? 'help' : '';
}

function paint() {
  layer = data.layers[document.querySelector('.layers:not([hidden]) :checked').value];
  shapes.forEach((shape, area) => shape.setAttribute('fill', layer.colours[layer.classes[area]]));
  byId('map-title').textContent = layer.title;
  byId('legend').innerHTML = layer.legend;
  tell(chosen);
}

function look(x, y, zoom) {
  zoom = Math.min(Math.max(zoom, 1), 60);
  const width = whole.width / zoom, height = whole.height / zoom;
  const within = (value, size, most) => Math.min(Math.max(value, size / 2), most - size / 2);
  view = {x: within(x, width, whole.width), y: within(y, height, whole.height), zoom};
  map.setAttribute('viewBox', [view.x - width / 2, view.y - height / 2, width, height].join(' '));
  map.classList.toggle('zoomed', zoom > 1);
}
const zoomBy = factor => look(view.x, view.y, view.zoom * factor);

function choose(area, travel) {
  chosen = area;
  byId('chosen').setAttribute('d', area < 0 ? '' : shapes[area].getAttribute('d'));
  tell(area);
  if (!travel || area < 0) return;
  const box = shapes[area].getBBox();
  if (box.width > 0) look(box.x + box.width / 2, box.y + box.height / 2, Math.min(whole.width / box.width / 5, whole.height / box.height / 5, 12));
}

// Case and accents do not matter. A whole name or label comes first, and then one that begins so.
const fold = text => text.normalize('NFD').replace(/\p{M}/gu, '').toLowerCase().trim();
const keys = data.names.map((name, area) => [fold(name), fold(data.labels[area])]);
function matches(wanted) {
  const tests = [key => key === wanted, key => key.startsWith(wanted), key => key.includes(wanted)];
  return wanted ? [...new Set(tests.flatMap(test => keys.flatMap((own, area) => own.some(test) ? [area] : [])))] : [];
}
function suggest() {
  byId('matches').replaceChildren(...matches(fold(search.value)).slice(0, 20).map(area => new Option('', data.names[area])));
}
function find() {
  const found = matches(fold(search.value));
  choose(found[0] ?? -1, true);
  if (search.value && !found.length) readout.textContent = search.dataset.none;
  const labels = new Set(found.map(area => data.labels[area]));
  for (const row of document.querySelectorAll('.drawn tbody tr')) row.hidden = found.length > 0 && !labels.has(row.cells[0].textContent);
  for (const table of document.querySelectorAll('.drawn')) table.classList.toggle('long', !found.length && table.querySelector('tbody').rows.length > 200);
}

function saveMap() {
  const make = (name, attributes, ...children) => {
    const made = document.createElementNS(map.namespaceURI, name);
    for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
    made.append(...children);
    return made;
  };
  const copies = parent => [...parent.children].map(child => child.cloneNode(true));
  const drawing = make('svg', {y: 28, ...whole, viewBox: map.getAttribute('viewBox')}, ...copies(map));
  for (const part of drawing.querySelectorAll('[stroke-width]')) part.setAttribute('stroke-width', part.getAttribute('stroke-width') / view.zoom);
  download(make('svg', {viewBox: `0 0 ${whole.width} ${whole.height + 76}`, 'font-family': 'sans-serif', 'font-size': 12},
    make('rect', {width: '100%', height: '100%', fill: '#fff'}),
    make('text', {x: 4, y: 16, 'font-size': 14, 'font-weight': 'bold'}, layer.title), drawing,
    make('g', {transform: `translate(0 ${whole.height + 32})`}, ...copies(byId('legend')))), layer.name);
}

const areaOf = target => target.parentNode === byId('areas') ? +target.id.slice('shape'.length) : -1;
let drag = null, dragged = false;
map.addEventListener('pointerdown', event => { drag = {left: event.clientX, top: event.clientY, ...view}; dragged = false; });
addEventListener('pointerup', () => { drag = null; });
map.addEventListener('pointermove', event => {
  if (!drag) return tell(areaOf(event.target) < 0 ? chosen : areaOf(event.target));
  const right = event.clientX - drag.left, down = event.clientY - drag.top, scale = map.getScreenCTM().a;
  dragged ||= Math.hypot(right, down) > 4;
  if (dragged) look(drag.x - right / scale, drag.y - down / scale, view.zoom);
});
map.addEventListener('pointerleave', () => tell(chosen));
map.addEventListener('click', ({target}) => { if (!dragged) choose(areaOf(target), false); });
function zoomAt(event, factor) {
  const point = new DOMPoint(event.clientX, event.clientY).matrixTransform(map.getScreenCTM().inverse());
  look(point.x + (view.x - point.x) / factor, point.y + (view.y - point.y) / factor, view.zoom * factor);
}
map.addEventListener('dblclick', event => zoomAt(event, 2));
map.addEventListener('wheel', event => {
  if (!event.ctrlKey) return;
  event.preventDefault();
  zoomAt(event, event.deltaY < 0 ? 1.25 : 0.8);
}, {passive: false});
map.addEventListener('keydown', event => {
  const step = {ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1]}[event.key];
  const factor = {'+': 2, '=': 2, '-': 0.5}[event.key];
  if (event.ctrlKey || event.metaKey || event.altKey || !(step || factor)) return;
  event.preventDefault();
  factor ? zoomBy(factor) : look(view.x + 60 * step[0] / view.zoom, view.y + 60 * step[1] / view.zoom, view.zoom);
});
byId('zoom-in').addEventListener('click', () => zoomBy(2));
byId('zoom-out').addEventListener('click', () => zoomBy(0.5));
byId('zoom-reset').addEventListener('click', () => { search.value = ''; find(); zoomBy(0); });
search.addEventListener('input', () => search.value ? suggest() : find());
search.addEventListener('change', find);
document.querySelector('.tools .save').addEventListener('click', saveMap);
document.addEventListener('shown', paint);
document.addEventListener('change', ({target}) => { if (target.matches('.layers input')) paint(); });
document.addEventListener('click', ({target}) => {
  if (!target.dataset.shape) return;
  choose(+target.dataset.shape, true);
  map.scrollIntoView({block: 'nearest'});
});
