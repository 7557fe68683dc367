const byId = id => document.getElementById(id);
const choice = byId('indicator');
function show() {
  for (const part of document.querySelectorAll('[data-indicator]')) part.hidden = +part.dataset.indicator !== choice.selectedIndex;
  document.dispatchEvent(new Event('shown'));
}
choice.addEventListener('change', show);

function sortBy(heading) {
  const sign = heading.getAttribute('aria-sort') === 'ascending' ? -1 : 1;
  for (const other of heading.parentNode.cells) other.removeAttribute('aria-sort');
  heading.setAttribute('aria-sort', sign > 0 ? 'ascending' : 'descending');
  const body = heading.closest('table').tBodies[0];
  const collator = new Intl.Collator(undefined, {numeric: true});
  const column = heading.cellIndex;
  const rows = [...body.rows].map(row => ({row, text: row.cells[column].textContent, value: row.cells[column].dataset.value}));
  rows.sort((a, b) => {
    if (!a.text || !b.text) return !a.text - !b.text;
    return sign * (a.value ? a.value - b.value : collator.compare(a.text, b.text));
  });
  body.replaceChildren();
  for (const {row} of rows) body.append(row);
}

function download(svg, name) {
  const link = document.createElement('a');
  link.href = URL.createObjectURL(new Blob([new XMLSerializer().serializeToString(svg)], {type: 'image/svg+xml'}));
  link.download = name + '.svg';
  link.click();
}

document.addEventListener('click', ({target}) => {
  if (target.closest('.rows th')) sortBy(target.closest('th'));
  if (target.matches('.more')) target.parentNode.classList.remove('long');
  if (target.matches('.figures .save')) download(target.previousElementSibling, target.parentNode.dataset.name);
});
addEventListener('beforeprint', () => { for (const part of document.querySelectorAll('details')) part.open = true; });
