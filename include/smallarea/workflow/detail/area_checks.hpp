#pragma once

#include <boost/math/special_functions/beta.hpp>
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

/// The periods' effects are each area's own, so a change that all areas share is shrunk away unless
/// the formula has it. It shows as a mean, over the areas, of their residuals' changes. Each period
/// is compared with the one before, and the last with the first.
inline void check_shared_change(session& run, const area_input& input,
                                const area_data<double>& data) {
  const index_t periods = data.periods.groups();
  if (periods == 0) return;
  vector<double> coefficients(input.covariates.cols());
  for (index_t j = 0; j < coefficients.size(); ++j)
    coefficients[j] = run.made.fit.value().coefficients[j].estimate;
  const vector<double> residuals =
      data.response - vector<double>(input.covariates * coefficients)(data.rows);
  std::vector<std::vector<index_t>> sampled(periods, std::vector<index_t>(data.areas.groups(), -1));
  for (index_t i = 0; const index_t row : data.rows)
    sampled[data.periods.codes()[row]][data.areas.codes()[row]] = i++;
  const double usual = median_of({data.variance.begin(), data.variance.end()});
  std::vector<std::string> found;
  for (index_t t = 1; t < periods + (periods > 2 ? 1 : 0); ++t) {
    const std::array<index_t, 2> pair{t < periods ? t - 1 : 0, std::min(t, periods - 1)};
    std::vector<double> changes;
    for (index_t area = 0; area < data.areas.groups(); ++area) {
      const index_t from = sampled[pair[0]][area];
      const index_t to = sampled[pair[1]][area];
      if (from >= 0 && to >= 0)
        changes.push_back((residuals[to] - residuals[from]) /
                          (data.variance[from] + data.variance[to] + 2 * usual));
    }
    const auto freedom = static_cast<double>(changes.size()) - 1;
    if (freedom < 3 || !(variance_of(changes) > 0)) continue;
    const double t_squared = square(mean_of(changes)) * (freedom + 1) / variance_of(changes);
    if (boost::math::ibeta(freedom / 2, 0.5, freedom / (freedom + t_squared)) <
        0.02 / static_cast<double>(periods))
      found.push_back(
          message(data.periods.names()[pair[0]], " to ", data.periods.names()[pair[1]]));
  }
  if (found.empty()) return;
  run.tell({"shared-change",
            message("the areas share a change that the formula lacks, from ", join(found),
                    ". The changes are then understated, and their standard errors too small. Add "
                    "factor(",
                    formula_name(run.find("time")->text()), ") to the formula"),
            {{"count", found.size()}}});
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
