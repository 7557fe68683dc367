#pragma once

#include <smallarea/mcmc/draws.hpp>
#include <smallarea/results/constrained.hpp>
#include <smallarea/results/intervals.hpp>

namespace smallarea {

/// Posterior means, standard deviations and intervals, with the draws behind them.
///
/// The draws have a column for each row. It is called such as "fgt0[A1]" at the first level, and
/// "fgt0.region[R1]" at a further one. A period follows the indicator, as in "fgt0:2020[A1]".
template <real_scalar Real>
struct drawn_estimates : estimates<Real> {
  smallarea::draws<Real> draws{};
};

/// How to go from a posterior's parameters to estimates.
struct posterior_options {
  /// By default equal-tailed, but HPD for the GB2 model.
  std::optional<interval_kind> interval{};
  /// For what the chains do not draw: unsampled areas' effects and households' own errors.
  std::uint64_t seed = default_seed;
  smallarea::executor executor{};
  progress_callback progress{};
};

/// The areas' true values, from their draws.
template <real_scalar Real>
ensemble<Real> ensemble_of(const draws<Real>& areas) {
  const vector<Real> means = areas.values.colwise().mean().transpose();
  const vector<Real> averages = areas.values.rowwise().mean().array() - means.mean();
  Real squares = 0;
  for (index_t area = 0; area < means.size(); ++area)
    squares += ((areas.values.col(area) - averages).array() - means[area]).square().sum();
  return {means, squares / Real(areas.count())};
}

/// Constrained hierarchical Bayes: spreads out each indicator's estimates at the first level, which
/// vary less than the true values do. Each period is taken by itself.
template <real_scalar Real>
[[nodiscard]] drawn_estimates<Real> constrained(drawn_estimates<Real> results) {
  for (const std::vector<estimate<Real>*>& rows : detail::ensemble_rows<Real>(results)) {
    const estimate<Real>& first = *rows[0];
    ensemble<Real> areas =
        ensemble_of(results.draws.of(detail::indicator_in(first.indicator, first.period)));
    for (index_t area = 0; area < areas.means.size(); ++area) areas.means[area] = rows[area]->value;
    if (!areas.means.allFinite()) continue;
    detail::constrain_rows(rows, areas, detail::range_of<Real>(results.facts(first.indicator)),
                           results);
  }
  return results;
}

namespace detail {

/// Completes a table from a column of draws for each row. A row's estimate is its draws' mean,
/// unless it is already `known`.
template <real_scalar Real>
drawn_estimates<Real> summarise_draws(estimates<Real> table, matrix<Real> values, index_t chains,
                                      const posterior_options& options, bool known = false) {
  drawn_estimates<Real> results{std::move(table), {std::move(values), {}, chains}};
  for (const estimate<Real>& row : results.rows) {
    results.draws.names.push_back(message(indicator_in(row.indicator, row.period),
                                          row.level == results.rows[0].level ? "" : '.' + row.level,
                                          '[', row.area, ']'));
  }
  options.executor.for_each(std::ssize(results.rows), [&](index_t i) {
    estimate<Real>& row = results.rows[i];
    const vector<double> column = results.draws.values.col(i).template cast<double>();
    if (!known) row.value = static_cast<Real>(column.mean());
    if (column.size() < 2 || !column.allFinite()) return;
    row.se = static_cast<Real>(sqrt(variance_of(as_span(column))));
    const interval ends = sorted_interval(
        sorted_copy(as_span(column)), options.interval.value_or(interval_kind::equal_tailed), 0.95);
    row.lower = static_cast<Real>(ends.lower);
    row.upper = static_cast<Real>(ends.upper);
  });
  return results;
}

/// Standard normal draws for something that the chains left out, keyed by its label.
template <real_scalar Real>
vector<Real> label_normals(std::uint64_t seed, stream_purpose purpose, std::string_view label,
                           index_t count) {
  vector<Real> values(count);
  random_stream{seed, {purpose, hash_text(label)}}.fill_normal(
      std::span<Real>{values.data(), static_cast<std::size_t>(count)});
  return values;
}

}  // namespace detail
}  // namespace smallarea
