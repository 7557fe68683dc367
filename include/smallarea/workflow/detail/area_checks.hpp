#pragma once

#include <smallarea/workflow/detail/area_inputs.hpp>
#include <smallarea/workflow/detail/covariate_range.hpp>

// Checks of the area-level commands' data and results.
namespace smallarea::detail::steps {

inline double median_of(std::vector<double> values) {
  std::nth_element(values.begin(), values.begin() + std::ssize(values) / 2, values.end());
  return values[values.size() / 2];
}

/// Two PSUs that happen to agree give a variance near 0, and the model then takes the estimate as
/// exact.
inline void check_variances(session& run, const area_input& input) {
  const fay_herriot_options<double>& options = input.options;
  if (options.smooth || options.effective_size.given()) return;
  const bool rates = !(input.direct.array() < 0 || input.direct.array() > 1).any();
  std::vector<index_t> rows;
  std::vector<double> effects;
  for (index_t row = 0; row < input.direct.size(); ++row) {
    const double y = input.direct[row];
    // The variance that one household has, but for a constant.
    const double simple = rates                                                ? y * (1 - y)
                          : options.transformation == area_transformation::log ? y * y
                                                                               : 1;
    if (const double effect = input.variance[row] * options.sample_size[row] / simple;
        satisfies(effect, number_rule::positive)) {
      rows.push_back(row);
      effects.push_back(effect);
    }
  }
  if (rows.size() < 5) return;
  // Without sample sizes, only what no difference in them could explain is suspect.
  const double least = median_of(effects) * (options.sample_size.given() ? 0.02 : 1e-4);
  std::vector<std::string> areas;
  for (std::size_t k = 0; k < rows.size(); ++k) {
    if (effects[k] < least) areas.push_back(row_name(options, rows[k]));
  }
  if (areas.empty()) return;
  run.tell(
      {"variance-too-small",
       message("these areas' sampling variances are under a fiftieth of what the others' imply, as "
               "happens when a few PSUs agree by chance, so their intervals are far too short: ",
               join_quoted(areas), ". Use {smooth}"),
       {{"count", areas.size()}}});
}

/// An unsampled area is judged against the sampled ones, and a sampled one against the rest of
/// them.
inline void check_area_covariates(session& run, const area_input& input) {
  std::vector<index_t> sampled;
  for (index_t row = 0; row < input.direct.size(); ++row) {
    if (!std::isnan(input.direct[row])) sampled.push_back(row);
  }
  if (sampled.size() < 6) return;
  matrix<double> usual = input.covariates(sampled, Eigen::all);
  for (index_t j = 0; j < usual.cols(); ++j) {
    const std::set<double> distinct(usual.col(j).begin(), usual.col(j).end());
    if (distinct.size() < 6) continue;
    const double low = *std::next(distinct.begin());
    const double high = *std::next(distinct.rbegin());
    for (double& value : usual.col(j))
      value = std::max(value - high, low - value) > 20 * (high - low) ? low : value;
  }
  if (const std::optional<finding> found =
          check_area_rows({usual, input.options.names}, input.covariates, input.options.areas,
                          input.everywhere.name()))
    run.tell(*found);
}

/// The checks that need no fit.
inline void check_areas(session& run, const area_input& input) {
  check_area_covariates(run, input);
  check_variances(run, input);
}

/// Direct estimates that all lie in [0, 1] are probably rates, whatever they are called.
inline void check_area_rates(session& run, const area_input& input,
                             const smallarea::estimates<double>& results) {
  if (input.options.indicator == "mean" && input.columns.formula().response() != "mean")
    run.made.fit.value().settings.emplace_back("response", input.columns.formula().response());
  if ((input.direct.array() < 0 || input.direct.array() > 1).any()) return;
  std::vector<std::string> outside;
  for (const estimate<double>& row : results.rows) {
    if (row.value < 0 || row.value > 1) outside.push_back(area_in(row.area, row.period));
  }
  if (outside.empty()) return;
  run.tell({"rate-outside-range",
            "the direct estimates all lie in [0, 1], but these areas' estimates do not: " +
                join_quoted(outside) +
                ". For a rate, use {transform = arcsin}, or {indicator = fgt0} to cut them to that "
                "range",
            {{"count", outside.size()}}});
}

}  // namespace smallarea::detail::steps
