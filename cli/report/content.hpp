#pragma once

#include <cli/files/json_file.hpp>
#include <cli/report/area_map.hpp>
#include <cli/report/phrases.hpp>
#include <smallarea/results/estimates.hpp>

namespace smallarea::cli {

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
};

/// One indicator's estimates at one level.
using estimate_rows = std::vector<const estimate<double>*>;

/// One indicator at the level of the figures, and how its values are written. All text is plain.
struct indicator_view {
  indicator_view(const report_content& own_content, std::string own_name);

  /// Such as "fgt0", without any line.
  [[nodiscard]] std::string family() const { return name.substr(0, name.find('@')); }
  [[nodiscard]] bool is_poverty() const;
  [[nodiscard]] bool is_headcount() const;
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
  std::string subject;  ///< Such as "Poverty rate".
  std::string title;    ///< The same with any period.
  estimate_rows rows;
  std::map<std::string, const estimate<double>*> direct;
  bool category = false;  ///< Of an outcome, as `spree` has them.
  bool share = false;     ///< It is shown as a percentage.
};

/// The indicators that the level of the figures has, and then any others, which have no rows there.
std::vector<indicator_view> indicator_views(const report_content& content);

/// An area's name on the map with its region, or with its label if that has no name; or else the
/// label.
std::string area_name(const report_content& content, const std::string& label);

}  // namespace smallarea::cli
