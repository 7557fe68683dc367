#pragma once

#include <cli/report/content.hpp>
#include <cli/report/markup.hpp>

namespace smallarea::cli {

/// One colouring of the map.
struct choropleth {
  std::string name;   ///< For its file.
  std::string label;  ///< Of its button.
  std::string title;
  std::vector<std::string> colours{};  ///< Of each class, and last of the areas that have none.
  std::vector<int> classes{};          ///< Each area's.
  std::vector<std::string> values{};   ///< Each area's, as text.
  std::string legend{};                ///< SVG, as wide as the map and `legend_height` high.

  static constexpr double legend_height = 42;
};

/// All that the inputs allow for an indicator, beginning with its estimates.
std::vector<choropleth> choropleths_of(const indicator_view& view, const area_map& map);

/// The areas' paths, coloured, and the regions' borders. Each path has its area's name and value if
/// `titled`.
std::string map_body(const report_content& content, const area_map& map, const choropleth& layer,
                     bool titled);

/// The map as a figure of its own.
figure draw_map(const report_content& content, const area_map& map, const choropleth& layer);

}  // namespace smallarea::cli
