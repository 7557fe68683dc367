#include <src/report/choropleth.hpp>

namespace smallarea::app {
namespace {

/// A square of a colour, with marks that show on it.
std::string tile(const std::string& colour, int marks) {
  const bool dark = std::stoi(colour.substr(3, 2), nullptr, 16) < 0x80;
  std::string body = message("<path d='M0,0h8v8H0z' fill='", colour, "'/>");
  for (int bit = 0; bit < mapped_marks; ++bit) {
    if ((marks & (1 << bit)) != 0)
      body += message("<path d='", mark_paths[bit], "' stroke='", dark ? "#fff" : "#000",
                      "' stroke-opacity='0.55' stroke-width='", bit == 2 ? 1.2 : 0.6, "'/>");
  }
  return body;
}

/// Each class, and each mark that some unit has: its words, and its tile.
std::vector<std::pair<std::string, std::string>> legend_entries(const phrasebook& say,
                                                                const choropleth& layer) {
  std::vector<std::pair<std::string, std::string>> entries;
  for (std::size_t k = 0; k < layer.colours.size(); ++k)
    entries.emplace_back(layer.ranges[k], tile(layer.colours[k], 0));
  const int used = std::reduce(layer.marks.begin(), layer.marks.end(), 0, std::bit_or{});
  for (int bit = 0; bit < mapped_marks; ++bit) {
    if ((used & (1 << bit)) != 0)
      entries.emplace_back(say(mark_phrases[bit]), tile("#ffffff", 1 << bit));
  }
  return entries;
}

std::string swatch(const std::string& body, std::string_view place) {
  return message("<svg ", place, " width='14' height='14' viewBox='0 0 8 8'>", body,
                 "<path d='M0,0h8v8H0z' fill='none' stroke='#555' stroke-width='0.6'/></svg>");
}

}  // namespace

std::string map_body(const indicator_view& view, const area_map& map, const choropleth& layer,
                     bool titled) {
  std::string body = message("<g id='areas' stroke='#555' stroke-linejoin='round' stroke-width='",
                             map.places().size() > 500 ? 0.1 : 0.3, "'>\n");
  std::set<std::pair<int, int>> patterns;
  for (std::size_t shape = 0; shape < map.places().size(); ++shape) {
    const int unit = view.level.unit_of_shape[shape];
    const int own = layer.classes[unit];
    const int marks = layer.marks.empty() ? 0 : layer.marks[unit];
    if (marks != 0) patterns.emplace(own, marks);
    body += message("<path id='shape", shape, "' d='", map.paths()[shape], "' fill='",
                    marks == 0 ? layer.colours[own] : message("url(#m", own, marks, ')'));
    body += !titled ? "'/>\n"
                    : message("'><title>", escaped(view.level.called(view.say, unit)), ": ",
                              escaped(layer.values[unit]), "</title></path>\n");
  }
  body += "</g><defs>";
  for (const auto& [own, marks] : patterns)
    body += message("<pattern id='m", own, marks,
                    "' width='6' height='6' viewBox='0 0 8 8' patternUnits='userSpaceOnUse'>",
                    tile(layer.colours[own], marks), "</pattern>");
  return message(body,
                 "</defs><path id='borders' fill='none' stroke='#222' stroke-width='0.7' "
                 "stroke-linejoin='round' d='",
                 map.borders(), "'/>");
}

std::string legend_list(const phrasebook& say, const choropleth& layer) {
  std::string items;
  for (const auto& [words, body] : legend_entries(say, layer))
    items += message("<li>", swatch(body, "aria-hidden='true'"), escaped(words));
  return items;
}

figure draw_map(const indicator_view& view, const area_map& map, const choropleth& layer) {
  constexpr std::size_t columns = 3;
  constexpr double line = 20;
  const std::vector<std::pair<std::string, std::string>> entries = legend_entries(view.say, layer);
  const std::size_t lines = (entries.size() + columns - 1) / columns;
  figure made{message(layer.name, '-', view.name), layer.title, area_map::width,
              map.height() + 40 + line * static_cast<double>(lines),
              message("<g transform='translate(0 28)'>", map_body(view, map, layer, true), "</g>")};
  for (std::size_t k = 0; k < entries.size(); ++k) {
    const std::size_t row = k / columns;
    const double x = 6 + area_map::width / columns * static_cast<double>(k % columns);
    const double y = map.height() + 36 + line * static_cast<double>(row);
    made.body += swatch(entries[k].second, message("x='", pixel(x), "' y='", y, '\''));
    made.add_text(x + 19, y + 11, entries[k].first, "font-size='11'");
  }
  return made;
}

}  // namespace smallarea::app
