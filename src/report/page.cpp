#include <src/report/choropleth.hpp>
#include <src/report/page.hpp>

namespace smallarea::app {
namespace {

// The build wraps these files as string literals. Without its script the page still shows the first
// indicator's first screen, with its map.
constexpr std::string_view page_style =
#include "page.css.inc"
    ;
/// Its parts share one scope, and the last one starts it.
constexpr std::string_view page_script =
#include "data.js.inc"
#include "saving.js.inc"
#include "search.js.inc"
#include "state.js.inc"
// These use the ones above.
#include "card.js.inc"
#include "gestures.js.inc"
#include "map.js.inc"
#include "table.js.inc"
// And this uses them all.
#include "page.js.inc"
    ;

/// The attributes of what belongs to one indicator.
std::string owned_by(std::size_t indicator) {
  return message("data-indicator='", indicator, indicator == 0 ? "'" : "' hidden");
}

std::vector<figure> indicator_plots(const indicator_view& view) {
  if (view.rows.empty()) return {};
  std::vector<figure> figures{draw_ranking(view)};
  std::ranges::move(draw_against_direct(view), std::back_inserter(figures));
  if (std::optional<figure> boxes = draw_regions(view)) figures.push_back(std::move(*boxes));
  return figures;
}

std::vector<figure> fit_plots(const report_content& content) {
  if (!content.fit) return {};
  return draw_fit_plots(content.say, content.fit->value("plots", json_value::object()));
}

std::string button(const phrasebook& say, const char* id, const char* phrase) {
  return message("<button id='", id, "'>", escaped(say(phrase)), "</button>");
}

void write_figures(std::ostream& out, const phrasebook& say, const std::vector<figure>& figures) {
  out << "<div class='figures'>\n";
  for (const figure& own : figures)
    out << "<figure data-name='" << escaped(own.name) << "'>" << own.svg()
        << "<button class='save control'>" << escaped(say("save")) << "</button></figure>\n";
  out << "</div>\n";
}

/// JSON that cannot end its script element.
std::string embedded(const json_value& data) {
  std::string text;
  for (const char c : data.dump(-1, ' ', false, json_value::error_handler_t::replace))
    c == '<' ? text += "\\u003c" : text += c;
  return text;
}

/// The shapes are written once, with the first map's colours. The script takes them from there, and
/// draws on a canvas.
void write_map_panel(std::ostream& out, const indicator_view& view, const area_map& map) {
  const phrasebook& say = view.say;
  const choropleth first = choropleths_of(view).at(0);
  out << "<figure id='map-panel'><div id='layers' class='control' role='radiogroup' aria-label='"
      << escaped(say("map_of")) << "'></div>\n"
      << "<div class='tools control'><button id='zoom-in' aria-label='" << escaped(say("zoom_in"))
      << "'>+</button><button id='zoom-out' aria-label='" << escaped(say("zoom_out"))
      << "'>&minus;</button>" << button(say, "zoom-reset", "zoom_reset")
      << button(say, "save-map", "save")
      << "<label><input type='checkbox' id='marks' autocomplete='off' checked> "
      << escaped(say("show_marks")) << "</label></div>\n"
      << "<p id='map-title'>" << escaped(first.title) << "</p>\n<svg id='shapes' viewBox='0 0 "
      << area_map::width << ' ' << map.height() << "' role='img' aria-labelledby='map-title'>"
      << map_body(view, map, first, false) << "</svg>\n"
      << "<canvas id='map' tabindex='0' role='img' aria-labelledby='map-title' "
         "aria-describedby='readout'></canvas>\n"
      << "<p id='readout' aria-live='polite' class='help control'></p><ul id='legend'>"
      << legend_list(say, first) << "</ul></figure>\n";
}

void write_finder(std::ostream& out, const phrasebook& say) {
  const std::string words = escaped(say("search"));
  out << "<div id='finder'><noscript><p class='aside'>" << escaped(say("needs_script"))
      << "</p></noscript>"
      << "<div class='control'><input id='search' type='search' role='combobox' autocomplete='off' "
         "aria-autocomplete='list' aria-expanded='false' aria-controls='matches' placeholder='"
      << words << "' aria-label='" << words
      << "'><p id='found' role='status' class='aside'></p><ul id='matches' role='listbox' "
         "aria-label='"
      << words << "' hidden></ul></div><div id='card' aria-live='polite'></div></div>\n";
}

void write_first_screen(std::ostream& out, const report_content& content,
                        const std::vector<indicator_view>& views) {
  const phrasebook& say = content.say;
  out << "<header><h1>" << escaped(content.title) << "</h1><label class='control'"
      << (views.size() == 1 ? " hidden" : "") << '>' << escaped(say("indicator"))
      << " <select id='indicator' autocomplete='off'>";
  for (const indicator_view& view : views) out << "<option>" << escaped(view.subject);
  out << "</select></label><label class='control' hidden>" << escaped(say("level"))
      << " <select id='level' autocomplete='off'></select></label></header>\n<main><div class='top"
      << (content.map ? "" : " plain") << "'>\n";
  const auto write_cards = [&](const char* kind, std::string (*card)(const indicator_view&)) {
    for (std::size_t k = 0; k < views.size(); ++k)
      out << "<section class='" << kind << "' " << owned_by(k) << '>' << card(views[k])
          << "</section>\n";
  };
  write_cards("overall", overall_card);
  write_finder(out, say);
  if (content.map) write_map_panel(out, views[0], *content.map);
  write_cards("extremes", extremes_card);
  write_cards("trust", trust_card);
  out << "</div>\n";
}

/// The script fills it.
void write_table_frame(std::ostream& out, const report_content& content) {
  const phrasebook& say = content.say;
  out << "<section id='every-area'><h2 id='table-title'>" << escaped(say("all_areas"))
      << "</h2><p class='aside'>"
      << escaped(say("table_note", {say("percent", {say.number(100 * content.highest_cv)})}))
      << "</p>\n<div class='tools control'>" << button(say, "download", "download")
      << button(say, "copy", "copy")
      << "<button id='more'></button><span id='told' role='status'></span></div>"
      << "<div id='rows' tabindex='0' role='region' "
         "aria-labelledby='table-title'></div></section>\n";
}

}  // namespace

std::string level_heading(const phrasebook& say, const std::string& level) {
  return say.has("level:" + level) ? say("level:" + level) : level;
}

void write_report(std::ostream& out, const report_content& content) {
  const phrasebook& say = content.say;
  const std::vector<indicator_view> views = indicator_views(content);
  out << "<!doctype html>\n<html lang='" << escaped(say("language"))
      << "'><meta charset='utf-8'><meta name='viewport' content='width=device-width, "
         "initial-scale=1'>\n<title>"
      << escaped(content.title) << "</title>\n<style>" << page_style
      << "</style>\n<script>document.documentElement.className = 'live';</script>\n<body>";
  write_first_screen(out, content, views);
  write_notices(out, content);
  write_account(out, content);
  for (std::size_t k = 0; k < views.size(); ++k) {
    out << "<section class='plots' " << owned_by(k) << "><h2>" << escaped(views[k].title)
        << "</h2>\n";
    write_figures(out, say, indicator_plots(views[k]));
    out << "</section>\n";
  }
  write_table_frame(out, content);
  if (content.fit) {
    out << "<section id='fit'><h2>" << escaped(say("fit")) << "</h2><p lang='en'>"
        << escaped(
               say("variant", {content.fit->value("model", ""), content.fit->value("method", "")}))
        << "</p>\n";
    write_fit_tables(out, say, *content.fit);
    write_figures(out, say, fit_plots(content));
    out << "</section>\n";
  }
  out << "</main><script id='data' type='application/json'>" << embedded(page_data(content, views))
      << "</script>\n<script id='script'>'use strict';" << page_script << "</script>\n";
}

std::vector<figure> report_figures(const report_content& content) {
  std::vector<figure> all = fit_plots(content);
  for (const indicator_view& view : indicator_views(content)) {
    std::ranges::move(indicator_plots(view), std::back_inserter(all));
    if (!content.map || view.rows.empty()) continue;
    for (const choropleth& layer : choropleths_of(view))
      all.push_back(draw_map(view, *content.map, layer));
  }
  return all;
}

}  // namespace smallarea::app
