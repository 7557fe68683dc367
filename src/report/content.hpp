#pragma once

#include <smallarea/results/estimates.hpp>
#include <src/files/json_file.hpp>
#include <src/report/area_map.hpp>
#include <src/report/phrases.hpp>

namespace smallarea::app {

struct report_content {
  std::string title{};
  /// Of one period. The first row has the level of the figures, and the indicator to show first.
  estimates<double> results;
  double highest_cv;               ///< Above it an estimate is flagged.
  estimates<double> direct{};      ///< At that level.
  estimates<double> direct_all{};  ///< For the whole population.
  estimates<double>
      periods{};  ///< That level's rows in all of them, with changes and their errors.
  std::map<std::string, double> chances{};  ///< That the first indicator is above the standard.
  double standard;
  std::optional<area_map> map{};
  std::optional<json_value> fit{};
  std::vector<std::string> notices{};
  phrasebook say{};
  int min_sample = 0;
  std::set<std::pair<std::string, std::string>> withheld{};  ///< Levels and units under that.
};

/// One indicator's estimates at one level.
using estimate_rows = std::vector<const estimate<double>*>;

/// One indicator at the level of the figures, and how its values are written. All text is plain.
struct indicator_view {
  indicator_view(const report_content& own_content, std::string own_name);

  /// Such as "fgt0", without any line.
  [[nodiscard]] std::string family() const { return name.substr(0, name.find('@')); }
  [[nodiscard]] bool is_poverty() const;
  /// It is a share of people or households, so that it gives their number.
  [[nodiscard]] bool is_headcount() const;
  /// The areas' figures, weighted by population, give the whole's.
  [[nodiscard]] bool averages() const;
  [[nodiscard]] bool reliable(const estimate<double>& row) const;

  [[nodiscard]] std::string text(double value) const;
  /// The same for a round number, with just the digits that it has.
  [[nodiscard]] std::string round_text(double value) const;
  /// A difference or a standard error, which for a share is in points.
  [[nodiscard]] std::string gap_text(double value) const;
  /// The interval, or nothing.
  [[nodiscard]] std::string range_text(const estimate<double>& row) const;
  /// The estimate with its interval.
  [[nodiscard]] std::string full_text(const estimate<double>& row) const;
  /// The same after the area's name.
  [[nodiscard]] std::string describe(const estimate<double>& row) const;

  const report_content& content;
  const phrasebook& say;
  std::string name;
  indicator_facts facts;
  std::string subject;  ///< Such as "Poverty rate".
  std::string title;    ///< The same with any period.
  estimate_rows rows;
  std::map<std::string, const estimate<double>*> direct;

  bool share = false;  ///< It is shown as a percentage.
};

/// The indicators that the level of the figures has, and then any others, which have no rows there.
std::vector<indicator_view> indicator_views(const report_content& content);

/// The page's own title, which names the first indicator if that is an outcome's rate.
std::string usual_title(const report_content& content);

/// An area's name on the map with its region, or with its label if that has no name; or else the
/// label.
std::string area_name(const report_content& content, const std::string& label);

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

}  // namespace smallarea::app
