#pragma once

#include <smallarea/census/detail/map_calibration.hpp>
#include <smallarea/census/detail/prediction.hpp>
#include <smallarea/posterior/detail/posterior_summary.hpp>
#include <smallarea/posterior/drawn_estimates.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// A table, and draws of its rows' true values with a column for each.
template <real_scalar Real>
struct drawn_map {
  census_results<estimates<Real>> table;
  matrix<Real> values;
};

/// Works out indicators that follow from others, in the estimates and in their draws.
template <real_scalar Real>
using derived_rows = std::function<void(drawn_map<Real>&)>;

/// Runs a prediction in which the first job's sets each give one draw of each indicator. `estimate`
/// gives a row its value.
template <real_scalar Real>
drawn_map<Real> draw_map(census_prediction<Real>& prediction, const census_scan<Real>& scan,
                         const std::vector<census_job<Real>>& jobs,
                         welfare_model<Real>& pseudo_model,
                         const row_completer<Real>& estimate_row) {
  const index_t sets = jobs[0].model->sets();
  matrix<Real> values;
  index_t columns = 0;
  const auto complete = [&](estimate<Real>& row, const indicator& which,
                            const domain_values<Real>& value) {
    const value_range<Real> range = prediction.range(which);
    if (columns == 0) values.resize(sets, prediction.most_rows());
    for (index_t set = 0; set < sets; ++set)
      values(set, columns) = range.clamp(static_cast<Real>(value[0][set]));
    ++columns;
    estimate_row(row, which, value);
    row.value = range.clamp(row.value);
  };
  census_results<estimates<Real>> table = prediction.run(scan, jobs, pseudo_model, complete);
  values.conservativeResize(sets, columns);
  return {std::move(table), std::move(values)};
}

/// Calibrates a map, unless the textbook's is wanted, and then derives any rows. It adds the
/// columns model_se and extrapolated; `unlike` are areas to mark in that, beside those whose
/// covariates were cut.
template <real_scalar Real>
void finish_map(drawn_map<Real>& map, const census_prediction<Real>& prediction, std::uint64_t seed,
                const executor& workers, const derived_rows<Real>& derive = {},
                std::vector<std::string> unlike = {}) {
  std::vector<estimate<Real>>& rows = map.table.rows;
  if (!prediction.calibrates() || rows.empty()) return derive ? derive(map) : void();
  const auto add_model_se = [&](const drawn_map<Real>& plain) {
    extra_column<Real> errors{"model_se", {}};
    for (index_t i = 0; i < std::ssize(rows); ++i) {
      const Real mse = (plain.values.col(i).array() - plain.table.rows[i].value).square().mean();
      errors.values.push_back(is_finite(mse) ? std::optional<Real>{sqrt(mse)} : std::nullopt);
    }
    map.table.extras.push_back(std::move(errors));
  };
  if (map.values.rows() > 0 && !derive) add_model_se(map);
  if (map.values.rows() > 0 && derive) {
    drawn_map<Real> plain{{{rows}, {}}, map.values};
    derive(plain);
    add_model_se(plain);
  }

  const prediction_options<Real>& asked = prediction.options();
  const census_areas& census = prediction.areas();
  const auto in_double = [&](const per_row<Real>& given) {
    vector<double> own(prediction.survey().areas.size());
    for (index_t row = 0; row < own.size(); ++row) own[row] = static_cast<double>(given[row]);
    return given.given() ? per_row<double>{own} : per_row<double>{};
  };
  calibration_options options{{in_double(asked.survey.line)},
                              in_double(asked.survey.size),
                              asked.effects.cluster_size,
                              seed,
                              workers,
                              asked.census_of_places};
  for (const per_row<Real>& line : asked.survey.more_lines)
    options.lines.push_back(in_double(line));
  std::vector<std::pair<std::string, std::string>> units;
  vector<double> values(std::ssize(rows));
  for (std::size_t i = 0; i < rows.size(); ++i) {
    values[static_cast<index_t>(i)] = static_cast<double>(rows[i].value);
    if (i % census.indicators.size() == 0) units.emplace_back(rows[i].level, rows[i].area);
  }
  const auto calibrate = [&](matrix<double>& drawn) {
    const fit_summary found = calibrate_map<double>(prediction.survey().described(), census,
                                                    options, {units, values, drawn});
    map.table.misfit_variances = found.diagnostics;
    warn_all(map.table, found.findings);
  };
  if constexpr (std::same_as<Real, double>) {
    calibrate(map.values);
  } else {
    matrix<double> drawn = map.values.template cast<double>();
    calibrate(drawn);
    map.values = drawn.cast<Real>();
  }

  for (const census_area& area : census.areas) {
    if (area.excess.size() > 0) unlike.push_back(area.label);
  }
  std::ranges::sort(unlike);
  extra_column<Real> marks{"extrapolated", {}};
  for (index_t i = 0; i < std::ssize(rows); ++i) {
    rows[i].value = Real(values[i]);
    marks.values.emplace_back(
        rows[i].level == rows[0].level && std::ranges::binary_search(unlike, rows[i].area) ? 1 : 0);
  }
  extra_column<Real> households{"households", {}};
  bool counts_people = false;
  for (index_t i = 0; i < std::ssize(rows); ++i) {
    households.values.emplace_back(Real(map.table.households[i]));
    counts_people = counts_people || rows[i].population != households.values.back();
  }
  if (counts_people) map.table.extras.push_back(std::move(households));
  map.table.extras.push_back(std::move(marks));
  if (derive) derive(map);
}

template <real_scalar Real>
census_results<drawn_estimates<Real>> as_posterior(drawn_map<Real> map, index_t chains,
                                                   const posterior_options& options) {
  census_results<drawn_estimates<Real>> found{
      summarise_draws<Real>(std::move(static_cast<estimates<Real>&>(map.table)),
                            std::move(map.values), chains, options, true),
      std::move(static_cast<census_findings&>(map.table))};
  // Where hardly anyone is poor, nearly every draw is 0 although the expectation is not.
  for (estimate<Real>& row : found.rows) {
    if (row.lower) row.lower = std::min(*row.lower, row.value);
    if (row.upper) row.upper = std::max(*row.upper, row.value);
  }
  return found;
}

/// The ends of an interval that holds a further draw 95 times in 100. It needs 39 draws.
template <real_scalar Real>
void set_percentile_interval(estimate<Real>& row, std::vector<Real> draws) {
  const double position = 0.025 * static_cast<double>(draws.size() + 1) - 1;
  if (position < 0) return;
  const auto below = static_cast<index_t>(position);
  std::partial_sort(draws.begin(), draws.begin() + below + 2, draws.end());
  std::partial_sort(draws.rbegin(), draws.rbegin() + below + 2, draws.rend() - below - 2,
                    std::greater<>{});
  const auto from_end = [&](const std::random_access_iterator auto& end) -> Real {
    return end[below] + Real(position - static_cast<double>(below)) * (end[below + 1] - end[below]);
  };
  row.lower = std::min(from_end(draws.begin()), row.value);
  row.upper = std::max(from_end(draws.rbegin()), row.value);
}

/// Each row's MSE is its draws' mean squared distance from it.
template <real_scalar Real>
census_results<bootstrap_estimates<Real>> as_bootstrap(drawn_map<Real> map,
                                                       const census_prediction<Real>& prediction,
                                                       const bootstrap_report& report) {
  const std::vector<indicator>& indicators = prediction.areas().indicators;
  for (index_t i = 0; i < std::ssize(map.table.rows) && map.values.rows() > 0; ++i) {
    estimate<Real>& row = map.table.rows[i];
    const Real mse = (map.values.col(i).array() - row.value).square().mean();
    if (!is_finite(mse)) continue;
    set_mse(row, mse, prediction.range(indicators[i % std::ssize(indicators)]));
    if (prediction.options().interval == eb_interval::conditional)
      set_percentile_interval<Real>(row, {map.values.col(i).begin(), map.values.col(i).end()});
  }
  return {{std::move(static_cast<estimates<Real>&>(map.table)), report},
          std::move(static_cast<census_findings&>(map.table))};
}

/// The second job of posterior_map(). It doubles the cost, and the draws' own mean is within 1/60
/// of a standard error with 4,000 of them, so a large census goes without.
template <real_scalar Real>
census_job<Real> averaging_job(welfare_model<Real>& model, double most_households = small_census) {
  return {&model, census_job<Real>::mode::expect_mean, 0, {}, false, most_households, true};
}

/// A map whose estimates are its draws' means. If there is a second job, the additive indicators'
/// estimates average its values instead, which leaves the households' own noise out of them. If
/// there is an `observe`, the further jobs are for it alone.
template <real_scalar Real>
drawn_map<Real> posterior_map(census_prediction<Real>& prediction, const census_scan<Real>& scan,
                              const std::vector<census_job<Real>>& jobs,
                              welfare_model<Real>& pseudo_model,
                              const row_completer<Real>& observe = {}) {
  const auto average = [&](estimate<Real>& row, const indicator& which,
                           const domain_values<Real>& value) {
    const bool by_last = which.is_additive() && !observe &&
                         prediction.all_households() <= jobs.back().most_households;
    const std::vector<wide<Real>>& own = by_last ? value.back() : value.front();
    const index_t count = std::min(jobs[0].model->sets(), std::ssize(own));
    row.value = static_cast<Real>(std::accumulate(own.begin(), own.begin() + count, wide<Real>(0)) /
                                  wide<Real>(count));
    if (observe) observe(row, which, value);
  };
  return draw_map<Real>(prediction, scan, jobs, pseudo_model, average);
}

/// The whole of a Bayesian prediction.
template <real_scalar Real>
census_results<drawn_estimates<Real>> predict_draws(
    census_prediction<Real>& prediction, const census_scan<Real>& scan,
    const std::vector<census_job<Real>>& jobs, welfare_model<Real>& pseudo_model, index_t chains,
    const posterior_options& options, const derived_rows<Real>& derive = {}) {
  drawn_map<Real> map = posterior_map(prediction, scan, jobs, pseudo_model);
  finish_map(map, prediction, options.seed, options.executor, derive);
  return as_posterior(std::move(map), chains, options);
}

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
