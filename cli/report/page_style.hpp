#pragma once

#include <string_view>

namespace smallarea::cli {

inline constexpr std::string_view page_style = R"css(
* { box-sizing: border-box; }
[hidden] { display: none !important; }
body { font: 15px/1.4 system-ui, sans-serif; color: #222; background: #fff; max-width: 1280px; margin: 0 auto; padding: 0 20px 40px; overflow-wrap: break-word; }
header { display: flex; flex-wrap: wrap; gap: 4px 24px; align-items: center; justify-content: space-between; padding: 12px 0; border-bottom: 1px solid #ddd; }
h1 { margin: 0; font-size: 1.5em; min-width: 0; }
h2 { margin: 1.6em 0 0.5em; font-size: 1.25em; }
h3 { margin: 0 0 4px; font-size: 1em; }
a { color: inherit; }
select, input, button { font: inherit; color: inherit; max-width: 100%; }
:focus-visible, input:focus-visible + span { outline: 2px solid #0072b2; outline-offset: 1px; }
figure { margin: 0; break-inside: avoid; }
.aside, .help, small { color: #595959; }
#account p { max-width: 52em; overflow-wrap: anywhere; }
.warning { margin: 8px 0; padding: 4px 10px; border-left: 4px solid #d46a27; background: #fdf3e0; }
#findings p:not(.named)::first-letter { text-transform: uppercase; }

.top { display: grid; grid-template: 'overall map' auto 'extremes map' auto 'trust map' 1fr / minmax(0, 400px) minmax(0, 1fr); gap: 14px 36px; margin-top: 14px; }
.top.plain { grid-template: 'overall extremes trust' / minmax(0, 1fr) minmax(0, 1fr) minmax(0, 1fr); }
.overall { grid-area: overall; }
.extremes { grid-area: extremes; }
.trust { grid-area: trust; }
.top h2 { margin: 0; }
.top p { margin: 4px 0; }
.headline strong { font-size: 3em; line-height: 1.1; color: #9e3d1e; }
.extremes ol { margin: 0; padding: 0; list-style: none; }
.extremes li { display: flex; gap: 8px; align-items: baseline; padding: 3px 0; border-top: 1px solid #e4e4e4; }
.extremes li > :first-child { flex: 1; min-width: 0; padding: 0; border: 0; background: none; text-align: left; }
.extremes button { cursor: pointer; text-decoration: underline dotted #888; }
.extremes b, .extremes small { white-space: nowrap; }

#map-panel { grid-area: map; }
.layers, .tools { display: flex; flex-wrap: wrap; gap: 6px; margin-bottom: 8px; }
.layers label { position: relative; }
.layers input { position: absolute; opacity: 0; }
.layers span, .tools button, .save, #search { display: block; padding: 4px 10px; border: 1px solid #aaa; border-radius: 4px; background: #fff; font-size: 14px; }
.layers span, .tools button, .save { cursor: pointer; }
.layers :checked + span { background: #333; border-color: #333; color: #fff; }
#search { flex: 1; min-width: 130px; width: 0; }
#map-title { font-weight: bold; }
#map { display: block; width: 100%; max-height: max(320px, 100vh - 270px); touch-action: pan-y pinch-zoom; user-select: none; }
#map.zoomed { touch-action: none; cursor: grab; }
#map path { vector-effect: non-scaling-stroke; }
#areas { stroke-width: 0.3; stroke-opacity: 0.7; }
#borders { stroke-width: 1.2; }
#chosen { stroke: #0072b2; stroke-width: 3; }
#legend { display: block; width: min(100%, 560px); margin: 0 auto; overflow: visible; }
#readout { min-height: 1.4em; text-align: center; }

.figures { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(100%, 420px), 1fr)); gap: 12px 28px; margin: 12px 0; }
.figures svg { display: block; width: 100%; }
.figures > div { overflow-x: auto; }
figure[data-name^=trace] { grid-column-start: 1; }
.figures figure, .rows { content-visibility: auto; contain-intrinsic-size: auto 300px; }
.rows { max-height: 440px; overflow: auto; margin: 16px 0; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
.rows table { width: 100%; }
th, td { padding: 3px 10px; text-align: right; border-bottom: 1px solid #e4e4e4; }
tr > :first-child, .words1 tr > :nth-child(2), .words2 tr > :nth-child(-n+3) { text-align: left; }
td[data-value], td:last-child { white-space: nowrap; }
.rows th { position: sticky; top: 0; background: #f1f1f1; }
th button { padding: 0; border: 0; background: none; text-align: inherit; cursor: pointer; }
th[aria-sort=ascending]::after { content: ' \25B2'; }
th[aria-sort=descending]::after { content: ' \25BC'; }
.unreliable { background: #fdf3e0; }
.more { display: none; }

@media screen {
  .live .long tbody > :nth-child(n+201) { display: none; }
  .live .long .more { display: block; margin: 8px auto; }
}
@media screen and (max-width: 860px) {
  body { padding: 0 12px 24px; }
  h1 { font-size: 1.2em; }
  .top, .top.plain { grid-template: 'overall' 'map' 'extremes' 'trust' / minmax(0, 1fr); }
  .headline strong { font-size: 2.4em; }
  .layers { flex-wrap: nowrap; overflow-x: auto; white-space: nowrap; }
  .layers span, .tools button, #search { padding: 8px 12px; }
  .tools .save { display: none; }
  #legend { font-size: 16px; }
}
@media print {
  header label, .layers, .tools, .save, .help { display: none !important; }
  body { font-size: 9pt; padding: 0; }
  .top:not(.plain) { grid-template: 'overall extremes trust' 'map map map' / minmax(0, 1fr) minmax(0, 1fr) minmax(0, 1fr); gap: 10px 18px; }
  .extremes li { flex-wrap: wrap; gap: 0 6px; }
  #map { max-height: 150mm; }
  .figures { grid-template-columns: 1fr 1fr; }
  .figures figure, .rows { content-visibility: visible; max-height: none; overflow: visible; }
  .rows th { position: static; }
  th, td { padding: 1px 4px; }
  h2 { break-after: avoid; }
  tr { break-inside: avoid; }
}
)css";

}  // namespace smallarea::cli
