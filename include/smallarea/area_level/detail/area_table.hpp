#pragma once

#include <map>
#include <smallarea/area_level/fay_herriot_options.hpp>
#include <smallarea/results/estimates.hpp>

namespace smallarea::detail {

/// A weighted sum of a model's rows.
template <real_scalar Real>
using row_sum = std::vector<std::pair<index_t, Real>>;

/// A row for each sum.
template <real_scalar Real, real_matrix Rows>
Rows summed(const std::vector<row_sum<Real>>& sums, const Rows& rows) {
  Rows result = Rows::Zero(std::ssize(sums), rows.cols());
  for (index_t k = 0; k < result.rows(); ++k) {
    for (const auto& [row, weight] : sums[k]) result.row(k) += weight * rows.row(row);
  }
  return result;
}

/// The weights of as many sums, from the `first`, as a strip has columns.
template <real_matrix Strip, real_scalar Real>
Strip sum_columns(const std::vector<row_sum<Real>>& sums, index_t first, index_t rows) {
  Strip columns = Strip::Zero(rows, Strip::ColsAtCompileTime);
  for (index_t k = first; k < std::min(first + columns.cols(), std::ssize(sums)); ++k) {
    for (const auto& [row, weight] : sums[k]) columns(row, k - first) += weight;
  }
  return columns;
}

// Where an area-level model's rows go in its table of estimates, and what is derived from them.

template <real_scalar Real>
struct area_table {
  /// With no estimates yet: the model's rows by area and period, and then any larger areas'.
  estimates<Real> table{};
  std::vector<index_t> place{};  ///< Of each of the model's rows.
  /// What gives those larger areas, and then the changes between periods.
  std::vector<row_sum<Real>> sums{};
  std::vector<index_t> changed{};  ///< The table's row for each change.

  [[nodiscard]] index_t groups() const { return std::ssize(sums) - std::ssize(changed); }

  /// Fills in the sums, from the estimates of the model's rows. Their MSEs may be empty.
  void fill_sums(estimates<Real>& results, const vector<Real>& mse,
                 const value_range<Real>& range) const {
    vector<Real> own(std::ssize(place));
    for (index_t row = 0; row < own.size(); ++row) own[row] = results.rows[place[row]].value;
    const vector<Real> values = summed(sums, own);
    for (index_t k = 0; k < groups(); ++k) {
      estimate<Real>& row = results.rows[own.size() + k] = table.rows[own.size() + k];
      row.value = values[k];
      if (mse.size() > 0) set_mse(row, mse[k], range);
    }
    fill_changes(results, values, mse);
  }

  /// The same for the changes alone, given every sum's value.
  void fill_changes(estimates<Real>& results, const vector<Real>& values,
                    const vector<Real>& mse) const {
    if (changed.empty()) return;
    const std::vector<std::optional<Real>> blank(results.rows.size());
    results.extras = {{"change", blank}, {"change_se", blank}};
    for (index_t k = groups(); k < values.size(); ++k) {
      results.extras[0].values[changed[k - groups()]] = values[k];
      if (mse.size() > 0) results.extras[1].values[changed[k - groups()]] = sqrt(mse[k]);
    }
  }
};

template <real_scalar Real>
std::string row_name(const fay_herriot_options<Real>& options, index_t row) {
  return area_in(options.areas[row], options.periods.empty() ? "" : options.periods[row]);
}

/// The rows of each group in each period, both in natural order.
inline std::map<std::pair<int, int>, std::vector<index_t>> rows_by_period(const labels& groups,
                                                                          const labels& periods) {
  std::map<std::pair<int, int>, std::vector<index_t>> members;
  for (index_t row = 0; row < groups.size(); ++row)
    members[{groups.codes()[row], periods.empty() ? 0 : periods.codes()[row]}].push_back(row);
  return members;
}

/// Adds a row for each larger area and period, if all its parts have populations.
template <real_scalar Real>
void add_groups(area_table<Real>& laid, const fay_herriot_options<Real>& options) {
  std::vector<index_t> parts(options.within.groups());
  std::vector<int> group_of(options.areas.groups(), -1);
  for (index_t row = 0; row < options.within.size(); ++row) {
    const int group = options.within.codes()[row];
    const int before = std::exchange(group_of[options.areas.codes()[row]], group);
    if (before < 0) ++parts[group];
    if (before >= 0 && before != group) {
      reject("the area ", in_quotes(options.areas[row]), " lies in both ",
             in_quotes(options.within.names()[before]), " and ", in_quotes(options.within[row]),
             ". Give it one larger area in all its periods");
    }
  }
  for (const auto& [key, rows] : rows_by_period(options.within, options.periods)) {
    estimate<Real> whole = laid.table.rows[laid.place[rows[0]]];
    whole.level = options.within_level;
    whole.area = options.within[rows[0]];
    whole.n = 0;
    Real people = 0;
    row_sum<Real> shares;
    for (const index_t row : rows) {
      const estimate<Real>& part = laid.table.rows[laid.place[row]];
      whole.n = whole.n && part.n ? std::optional{*whole.n + *part.n} : std::nullopt;
      if (part.population) people += shares.emplace_back(row, *part.population).second;
    }
    if (std::ssize(shares) < parts[key.first] || !(people > 0)) continue;
    for (std::pair<index_t, Real>& share : shares) share.second /= people;
    whole.population = people;
    laid.table.rows.push_back(std::move(whole));
    laid.sums.push_back(std::move(shares));
  }
}

/// Adds the change of each row of the table that has an earlier one to compare with.
template <real_scalar Real>
void add_changes(area_table<Real>& laid, const labels& periods, const std::string& base_period) {
  const std::optional<index_t> base = periods.find(base_period);
  if (!base && !base_period.empty())
    reject("there is no period ", in_quotes(base_period), " to measure changes from; there are ",
           join_quoted(periods.names()));
  std::vector<row_sum<Real>> terms(laid.place.size());
  for (index_t row = 0; row < std::ssize(laid.place); ++row) terms[laid.place[row]] = {{row, 1}};
  terms.insert(terms.end(), laid.sums.begin(), laid.sums.end());
  const std::vector<estimate<Real>>& rows = laid.table.rows;
  for (index_t first = 0, end = 0; first < std::ssize(rows); first = end) {
    std::map<index_t, index_t> row_in;
    for (; end < std::ssize(rows) && rows[end].area == rows[first].area &&
           rows[end].level == rows[first].level;
         ++end)
      row_in[periods.find(rows[end].period).value_or(0)] = end;
    for (const auto& [period, row] : row_in) {
      const auto earlier = row_in.find(base.value_or(period - 1));
      if (earlier == row_in.end() || earlier->second == row) continue;
      row_sum<Real>& change = laid.sums.emplace_back(terms[row]);
      for (const auto& [own, weight] : terms[earlier->second]) change.emplace_back(own, -weight);
      laid.changed.push_back(row);
    }
  }
}

/// `position` is negative for an unsampled row.
template <real_scalar Real>
area_table<Real> lay_out_areas(const fay_herriot_options<Real>& options,
                               const std::vector<index_t>& position) {
  const labels& periods = options.periods;
  area_table<Real> laid;
  laid.place.assign(options.areas.codes().begin(), options.areas.codes().end());
  if (!periods.empty()) {
    for (index_t next = 0; const auto& [key, rows] : rows_by_period(options.areas, periods)) {
      if (rows.size() > 1)
        reject("fay_herriot: the area ", in_quotes(row_name(options, rows[0])), " has ",
               rows.size(), " rows; give one row for each area and period");
      laid.place[rows[0]] = next++;
    }
  }
  laid.table.rows.resize(position.size());
  if (options.facts) laid.table.described[options.indicator] = *options.facts;
  for (index_t area = 0; area < std::ssize(position); ++area) {
    estimate<Real>& row = laid.table.rows[laid.place[area]];
    row = {.level = options.level, .area = options.areas[area], .indicator = options.indicator};
    if (!periods.empty()) row.period = periods[area];
    if (options.sample_size.given() && is_finite(options.sample_size[area])) {
      row.n = std::llround(static_cast<double>(options.sample_size[area]));
    } else if (position[area] < 0) {
      row.n = 0;
    }
    if (options.population.given() && is_finite(options.population[area]))
      row.population = options.population[area];
  }
  if (!options.within.empty() && options.within_level == options.level)
    reject("the areas and the larger areas are both called ", in_quotes(options.level),
           "; name two different levels");
  add_groups(laid, options);
  if (!periods.empty()) add_changes(laid, periods, options.base_period);
  return laid;
}

}  // namespace smallarea::detail
