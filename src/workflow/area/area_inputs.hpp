#pragma once

#include <smallarea/area_level/detail/effect_layout.hpp>
#include <smallarea/area_level/share_model.hpp>
#include <smallarea/checks/area_checks.hpp>
#include <smallarea/frames/adjacency.hpp>
#include <smallarea/workflow/model_requests.hpp>
#include <src/workflow/tables/covariate_range.hpp>
#include <src/workflow/tables/inputs.hpp>
#include <src/workflow/tables/stored_estimates.hpp>

// Tables with a row for each area and period.
namespace smallarea::detail::steps {

/// Such a table, by the positions of its areas and periods. Throws input_error if a pair repeats.
struct panel {
  panel(frame table, const std::string& area_key, const std::string& time_key);
  [[nodiscard]] std::string name(int own_area, int period) const {
    return area_in(areas.labels()[own_area], periods.labels()[period]);
  }

  frame rows;
  key_set areas;
  key_set periods;
  std::vector<int> area_of;
  std::vector<int> period_of;
  std::string area;
  std::string time;
  std::map<std::pair<int, int>, int> row_at{};
};

/// A table of areas, repeated for each period of the `direct` estimates.
frame in_every_period(const frame& areas, const std::string& time, const frame& direct);

/// Adds the periods that areas lack, if each `used` column depends on the area alone or on the
/// period alone. Otherwise they have no covariates, and so get no estimate.
frame completed_panel(session& run, const panel& given, const std::vector<std::string>& used);

/// For each row of one panel its row in another, or -1, given how their `areas` match. It adds
/// those whose area is there, but not their period, to the `lost`.
std::vector<int> match_periods(session& run, const panel& own, const panel& known,
                               const key_match& areas, std::vector<std::string>& lost);

// What the area-level commands read: direct estimates, their variances, and area covariates.

struct area_input {
  frame everywhere;  ///< A row for each area, or for each area and period.
  key_set areas;
  model_columns columns;
  matrix<double> covariates;
  vector<double> direct;  ///< NaN for an unsampled area.
  vector<double> variance;
  fay_herriot_options<double> options;
  vector<double> variance_df{};  ///< If they are given.
  /// If the direct estimates are the shares of categories: all their rows. The rest is then of the
  /// first share.
  std::optional<frame> shares{};

  [[nodiscard]] fay_herriot<double> model() const {
    return {direct, variance, covariates, options};
  }
};

/// The columns that only some of the commands name.
struct further_columns {
  std::string population{};
  std::string time{};
  std::string variance_df{};
  std::vector<std::string> beside_covariates{};
  bool textbook = true;         ///< Neither smooth nor transform without being asked.
  std::string repeat_advice{};  ///< For an area that has two rows.
};

/// `adjust` may change the formula, given the table that its covariates are in.
area_input read_areas(session& run, const area_request& asked, const further_columns& further = {},
                      const std::function<formula(const formula&, const frame&)>& adjust = {});

// Which areas adjoin, from a list of pairs, a square matrix or a map.

/// A map or a matrix may have further areas. A list of pairs may not, since it shows no other sign
/// of wrong codes.
neighbours<double> read_neighbours(session& run, const table_setting& from,
                                   const text_setting& map_key, const output_setting& pairs,
                                   const std::string& area, const key_set& areas,
                                   spatial_effects kind);

// Checks of the area-level commands' data and results.

/// The checks that need no fit.
void check_areas(session& run, const area_input& input);

/// With the coefficients of the fit that the run has reported.
void check_changes(session& run, const fay_herriot<double>& model, const text_setting& time);

/// Says what the estimates are of, if the direct ones do not. Those that all lie in [0, 1] are
/// probably rates, whatever they are called.
void describe_results(session& run, const area_input& input, estimates<double>& results);

area_input read_structured_areas(session& run, const area_estimates_request& asked,
                                 const std::string& variance_df = {});

area_effects<double> chosen_effects(session& run, const area_estimates_request& asked,
                                    const area_input& input, const fay_herriot<double>& model);

// Direct estimates whose sampling errors are correlated.

/// The covariances between each area's periods, by the rows of the input.
std::vector<row_covariance<double>> read_period_covariances(session& run, const table_setting& from,
                                                            const area_input& input);

/// The model of an input that has shares.
share_model<double> read_shares(session& run, const area_estimates_request& asked,
                                const area_input& input);

}  // namespace smallarea::detail::steps
