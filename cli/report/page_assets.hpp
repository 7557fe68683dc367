#pragma once

#include <string_view>

// The report's style and script. Everything is drawn without the script, which only switches
// indicator, sorts tables and saves figures.
namespace smallarea::cli {

inline constexpr std::string_view page_style = R"css(
body { font: 15px/1.45 system-ui, sans-serif; color: #222; max-width: 1100px; margin: 0 auto; padding: 0 20px 40px; }
h2 { margin: 1.4em 0 0.5em; font-size: 1.25em; }
nav { position: sticky; top: 0; z-index: 1; padding: 8px 0; background: #fff; border-bottom: 1px solid #ddd; }
select { font: inherit; }
.figures { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(100%, 420px), 1fr)); gap: 12px 28px; }
figure { margin: 0; break-inside: avoid; }
figure svg { display: block; width: 100%; }
figure button { font-size: 12px; }
use:hover { stroke: #000; stroke-width: 1.5; }
.rows { max-height: 440px; overflow: auto; margin: 16px 0; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
.rows table { width: 100%; }
th, td { padding: 3px 10px; text-align: right; border-bottom: 1px solid #e4e4e4; }
th:first-child, td:first-child { text-align: left; }
td + td { white-space: nowrap; }
figure[data-name^=trace] { grid-column-start: 1; }
.figures > div { overflow-x: auto; }
.rows th { position: sticky; top: 0; background: #f1f1f1; }
th button { all: unset; cursor: pointer; }
th button:focus-visible { outline: 2px solid #0072b2; }
th[aria-sort=ascending]::after { content: ' \25B2'; }
th[aria-sort=descending]::after { content: ' \25BC'; }
.unreliable { background: #fdf3e0; }
.warning { padding: 6px 12px; border-left: 4px solid #d46a27; background: #fdf3e0; }
@media print {
  nav, figure button { display: none; }
  body { font-size: 10pt; }
  .figures { grid-template-columns: 1fr 1fr; }
  .rows { max-height: none; overflow: visible; }
  .rows th { position: static; }
  h2 { break-after: avoid; }
  tr { break-inside: avoid; }
}
)css";

inline constexpr std::string_view page_script = R"js(
const choice = document.getElementById('indicator');
function show() {
  document.querySelectorAll('section.indicator').forEach((part, i) => { part.hidden = i !== choice.selectedIndex; });
}
choice.addEventListener('change', show);
show();

function sortBy(heading) {
  const sign = heading.getAttribute('aria-sort') === 'ascending' ? -1 : 1;
  for (const other of heading.parentNode.cells) other.removeAttribute('aria-sort');
  heading.setAttribute('aria-sort', sign > 0 ? 'ascending' : 'descending');
  const body = heading.closest('table').tBodies[0];
  const collator = new Intl.Collator(undefined, {numeric: true});
  const rows = [...body.rows].map(row => ({row, cell: row.cells[heading.cellIndex]}));
  rows.sort(({cell: a}, {cell: b}) => {
    if (!a.textContent || !b.textContent) return !a.textContent - !b.textContent;
    return sign * (a.dataset.value ? a.dataset.value - b.dataset.value : collator.compare(a.textContent, b.textContent));
  });
  body.append(...rows.map(entry => entry.row));
}

function save(figure) {
  const copy = figure.querySelector('svg').cloneNode(true);
  if (copy.querySelector('use')) copy.prepend(document.querySelector('#shapes defs').cloneNode(true));
  const link = document.createElement('a');
  link.href = URL.createObjectURL(new Blob([new XMLSerializer().serializeToString(copy)], {type: 'image/svg+xml'}));
  link.download = figure.dataset.name + '.svg';
  link.click();
}

document.addEventListener('click', ({target}) => {
  if (target.closest('.rows th')) sortBy(target.closest('th'));
  if (target.matches('figure button')) save(target.closest('figure'));
});
)js";

}  // namespace smallarea::cli
