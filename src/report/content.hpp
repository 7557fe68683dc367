#pragma once

#include <smallarea/frames/key_matcher.hpp>
#include <smallarea/results/estimates.hpp>
#include <src/files/json_file.hpp>
#include <src/report/area_map.hpp>
#include <src/report/phrases.hpp>

namespace smallarea::app {

/// The units of one level of the estimates. Those of the drawn level include the map's areas that
/// have none.
struct report_level {
  /// A unit's name with its region, or with its label if that has no name; or else the label.
  [[nodiscard]] std::string called(const phrasebook& say, int unit) const;

  std::string name;
  key_set units{};
  std::vector<std::string> names{};  ///< The map's, or empty text.
  std::vector<std::string> regions{};
  std::vector<int>
      unit_of_shape{};  ///< -1 for a shape in none. It is empty if the level has no map.
};

/// A warning, as it may be published.
struct report_notice {
  std::string code;
  std::string message;
  std::string column{};
};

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
  std::vector<report_level> levels{};  ///< The drawn one comes first.
  std::vector<report_notice> notices{};
  phrasebook say{};
  int min_sample = 0;
  std::set<std::pair<std::string, std::string>> withheld{};  ///< Levels and units under that.
  std::set<std::pair<std::string, std::string>> extrapolated{};
};

std::vector<report_level> levels_of(const report_content& content);

/// What a reader must know of a figure, as bits.
enum figure_mark : std::uint8_t {
  unsampled_mark = 1,
  extrapolated_mark = 2,
  unreliable_mark = 4,
  withheld_mark = 8,
  no_error_mark = 16
};
/// Each bit's phrase. A map shows the first three.
inline constexpr std::array mark_phrases{"flag_unsampled", "flag_extrapolated", "flag_unreliable",
                                         "flag_withheld", "flag_no_se"};
inline constexpr int mapped_marks = 3;

/// Half the width of an estimate's 95% interval, or else 1.96 standard errors; or NaN. The page has
/// no other measure of precision, since a skewed interval and a standard error can seem to
/// disagree.
double margin_of(const estimate<double>& row);
/// That over 1.96 times the estimate, which for a normal interval is the coefficient of variation.
inline double cv_of(const estimate<double>& row) {
  return margin_of(row) / 1.96 / std::abs(row.value);
}

/// One indicator's estimates at one level.
using estimate_rows = std::vector<const estimate<double>*>;

/// One indicator at one level, by default the drawn one, and how its values are written. All text
/// is plain.
struct indicator_view {
  indicator_view(const report_content& own_content, std::string own_name, std::size_t position = 0);

  /// Such as "fgt0", without any line.
  [[nodiscard]] std::string family() const { return name.substr(0, name.find('@')); }
  [[nodiscard]] bool is_poverty() const;
  /// It is a share of people or households, so that it gives their number.
  [[nodiscard]] bool is_headcount() const;
  /// The areas' figures, weighted by population, give the whole's.
  [[nodiscard]] bool averages() const;
  /// A rate that is known to within this is reliable, however low it is.
  static constexpr double small_margin = 0.05;
  [[nodiscard]] bool reliable(const estimate<double>& row) const;
  [[nodiscard]] int marks(const estimate<double>& row) const;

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
  const report_level& level;
  std::string name;
  indicator_facts facts;
  std::string subject;  ///< Such as "Poverty rate".
  std::string title;    ///< The same with any period.
  estimate_rows rows;
  std::map<std::string, const estimate<double>*> direct;  ///< Only at the drawn level.

  bool share = false;  ///< It is shown as a percentage.
};

/// The indicators that the level of the figures has, and then any others, which have no rows there.
std::vector<indicator_view> indicator_views(const report_content& content);

/// The page's own title, which names the first indicator if that is an outcome's rate.
std::string usual_title(const report_content& content);

}  // namespace smallarea::app
