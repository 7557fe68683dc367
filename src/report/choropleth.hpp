#pragma once

#include <src/report/content.hpp>

namespace smallarea::app {

/// One colouring of the map.
struct choropleth {
  std::string name;   ///< Such as "cv". It is the same for each indicator.
  std::string label;  ///< Of its button.
  std::string title;
  /// What the page's script shows as a unit's figure: "value", "count", "cv", "margin", "direct" or
  /// "chance", or "value:" or "change:" and a period.
  std::string figure;
  std::vector<std::string> colours{};  ///< Of each class, and last of the units that have none.
  std::vector<std::string> ranges{};   ///< The same in words.
  std::vector<int> classes{};          ///< Each unit's.
  std::vector<std::string> values{};   ///< Each unit's, as text.
  std::vector<int>
      marks{};  ///< Each unit's that a map shows; empty if they are not of this figure.
};

/// All that the inputs allow for an indicator, beginning with its estimates.
std::vector<choropleth> choropleths_of(const indicator_view& view);

/// The shapes' paths, coloured and marked, and the regions' borders. Each path has its unit's name
/// and value if `titled`.
std::string map_body(const indicator_view& view, const area_map& map, const choropleth& layer,
                     bool titled);

/// The classes and the marks, as a list in HTML.
std::string legend_list(const phrasebook& say, const choropleth& layer);

/// The map as a figure of its own.
figure draw_map(const indicator_view& view, const area_map& map, const choropleth& layer);

/// The strokes of each mark, in a tile that is 8 wide.
inline constexpr std::array<const char*, mapped_marks> mark_paths{
    "M-1,1 1,-1M0,8 8,0M7,9 9,7", "M-1,7 1,9M0,0 8,8M7,-1 9,1", "M1.5,4h1.2M5.5,0h1.2M5.5,8h1.2"};

}  // namespace smallarea::app
