#include <src/report/page.hpp>

namespace smallarea::app {
namespace {

// The build wraps these files as string literals. Without its scripts the page still shows the
// first indicator whole, with its first map.
constexpr std::string_view page_style =
#include "page.css.inc"
    ;
/// Switches indicator, sorts tables and saves figures.
constexpr std::string_view page_script =
#include "page.js.inc"
    ;
/// Makes the map interactive.
constexpr std::string_view map_script =
#include "map.js.inc"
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

void write_figures(std::ostream& out, const phrasebook& say, const std::vector<figure>& figures) {
  out << "<div class='figures'>\n";
  for (const figure& own : figures)
    out << "<figure data-name='" << escaped(own.name) << "'>" << own.svg()
        << "<button class='save'>" << escaped(say("save")) << "</button></figure>\n";
  out << "</div>\n";
}

/// JSON that cannot end its script element.
std::string embedded(const json_value& data) {
  std::string text;
  for (const char c : data.dump(-1, ' ', false, json_value::error_handler_t::replace))
    c == '<' ? text += "\\u003c" : text += c;
  return text;
}

/// The shapes are written once. The script gives them each layer's colours.
void write_map_panel(std::ostream& out, const report_content& content, const area_map& map,
                     const std::vector<indicator_view>& views) {
  const phrasebook& say = content.say;
  json_value data{{"names", json_value::array()},
                  {"labels", json_value::array()},
                  {"layers", json_value::array()}};
  for (const area_map::place& own : map.places()) {
    data["names"].push_back(area_name(content, own.label));
    data["labels"].push_back(own.label);
  }
  std::vector<choropleth> first;
  out << "<figure id='map-panel'>";
  for (std::size_t k = 0; k < views.size(); ++k) {
    const std::vector<choropleth> layers = choropleths_of(views[k], map);
    if (k == 0) first = layers;
    out << "<div class='layers' role='radiogroup' aria-label='" << escaped(say("map_of")) << "' "
        << owned_by(k) << '>';
    for (const choropleth& layer : layers) {
      out << "<label><input type='radio' name='layer" << k << "' value='" << data["layers"].size()
          << (&layer == layers.data() ? "' checked>" : "'>") << "<span>" << escaped(layer.label)
          << "</span></label>";
      data["layers"].push_back({{"name", layer.name},
                                {"title", layer.title},
                                {"colours", layer.colours},
                                {"classes", layer.classes},
                                {"values", layer.values},
                                {"legend", layer.legend}});
    }
    out << "</div>\n";
  }
  out << "<div class='tools'><input id='search' type='search' list='matches' autocomplete='off' "
         "placeholder='"
      << escaped(say("search")) << "' aria-label='" << escaped(say("search")) << "' data-none='"
      << escaped(say("no_match")) << "'><datalist id='matches'></datalist>"
      << "<button id='zoom-in' aria-label='" << escaped(say("zoom_in"))
      << "'>+</button><button id='zoom-out' aria-label='" << escaped(say("zoom_out"))
      << "'>&minus;</button><button id='zoom-reset'>" << escaped(say("zoom_reset"))
      << "</button><button class='save'>" << escaped(say("save")) << "</button></div>\n"
      << "<figcaption id='map-title'>" << escaped(first[0].title) << "</figcaption>\n"
      << "<svg id='map' xmlns='http://www.w3.org/2000/svg' viewBox='0 0 " << area_map::width << ' '
      << map.height()
      << "' tabindex='0' role='img' aria-labelledby='map-title' aria-describedby='readout'>"
      << map_body(content, map, first[0], false)
      << "<path id='chosen' fill='none' pointer-events='none'/></svg>\n"
      << "<svg id='legend' viewBox='0 0 " << area_map::width << ' ' << choropleth::legend_height
      << "' font-size='12'>" << first[0].legend
      << "</svg>\n<p id='readout' aria-live='polite' class='help'>" << escaped(say("map_help"))
      << "</p></figure>\n"
      << "<script id='map-data' type='application/json'>" << embedded(data) << "</script>\n";
}

void write_first_screen(std::ostream& out, const report_content& content,
                        const std::vector<indicator_view>& views) {
  out << "<header><h1>" << escaped(content.title) << "</h1><label"
      << (views.size() == 1 ? " hidden" : "") << '>' << escaped(content.say("indicator"))
      << " <select id='indicator'>";
  for (const indicator_view& view : views) out << "<option>" << escaped(view.subject);
  out << "</select></label></header>\n<main><div class='top" << (content.map ? "" : " plain")
      << "'>\n";
  const auto write_cards = [&](const char* kind, std::string (*card)(const indicator_view&)) {
    for (std::size_t k = 0; k < views.size(); ++k)
      out << "<section class='" << kind << "' " << owned_by(k) << '>' << card(views[k])
          << "</section>\n";
  };
  write_cards("overall", overall_card);
  if (content.map) write_map_panel(out, content, *content.map, views);
  write_cards("extremes", extremes_card);
  write_cards("trust", trust_card);
  out << "</div>\n";
}

/// A long list of areas is folded away behind the start of its message.
void write_notices(std::ostream& out, const report_content& content) {
  if (content.notices.empty()) return;
  out << "<section id='findings'><h2>" << escaped(content.say("findings")) << "</h2>\n";
  for (const std::string& notice : content.notices) {
    const std::size_t mark =
        notice.size() > 300 && notice.starts_with("Areas ") ? notice.find(": ") : std::string::npos;
    if (mark == std::string::npos) {
      // One that starts with a column's name keeps that name's case.
      out << (notice.starts_with('\'') ? "<p class='warning named' lang='en'>"
                                       : "<p class='warning' lang='en'>")
          << escaped(notice) << "</p>\n";
    } else {
      out << "<details class='warning' lang='en'><summary>" << escaped(notice.substr(0, mark))
          << "</summary>" << escaped(notice.substr(mark + 2)) << "</details>\n";
    }
  }
  out << "</section>\n";
}

void write_account(std::ostream& out, const report_content& content) {
  if (!content.fit || !content.fit->contains("account")) return;
  out << "<section id='account'><h2>" << escaped(content.say("account")) << "</h2>\n";
  for (const json_value& paragraph : content.fit->at("account")) {
    const auto text = paragraph.get<std::string>();
    const std::size_t topic = text.find(". ") + 1;
    out << "<p lang='en'><b>" << escaped(text.substr(0, topic)) << "</b>"
        << escaped(text.substr(topic)) << "</p>\n";
  }
  out << "<p><code>" << escaped(content.fit->at("settings").value("formula", ""))
      << "</code></p></section>\n";
}

}  // namespace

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
    out << "<section class='indicator' " << owned_by(k) << "><h2>"
        << escaped(say("layer_title", {views[k].title, say("all_areas")})) << "</h2>\n";
    write_figures(out, say, indicator_plots(views[k]));
    write_estimate_tables(out, views[k]);
    out << "</section>\n";
  }
  if (content.fit) {
    out << "<section id='fit'><h2>" << escaped(say("fit")) << "</h2><p lang='en'>"
        << escaped(
               say("variant", {content.fit->value("model", ""), content.fit->value("method", "")}))
        << "</p>\n";
    write_fit_tables(out, say, *content.fit);
    write_figures(out, say, fit_plots(content));
    out << "</section>\n";
  }
  out << "</main><script>" << page_script << (content.map ? map_script : "")
      << "show();</script>\n";
}

std::vector<figure> report_figures(const report_content& content) {
  std::vector<figure> all = fit_plots(content);
  for (const indicator_view& view : indicator_views(content)) {
    std::ranges::move(indicator_plots(view), std::back_inserter(all));
    if (!content.map || view.rows.empty()) continue;
    for (const choropleth& layer : choropleths_of(view, *content.map))
      all.push_back(draw_map(content, *content.map, layer));
  }
  return all;
}

}  // namespace smallarea::app
