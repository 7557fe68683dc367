#pragma once

#include <smallarea/survey/detail/direct_covariances.hpp>
#include <smallarea/survey/detail/pooled_variance.hpp>
#include <smallarea/survey/detail/replicate_variance.hpp>

namespace smallarea::detail {

/// Checks the arguments, and returns the rows that count, in ascending order of the variable.
template <real_scalar Real>
std::vector<index_t> direct_rows(const survey_design<Real>& design, const vector<Real>& y,
                                 const direct_options<Real>& options) {
  constexpr std::string_view name = "direct";
  const index_t rows = design.rows();
  require_length(name, "variable", y.size(), rows);
  if (!options.subset.empty()) require_length(name, "subset", std::ssize(options.subset), rows);
  check_rows(options.line, name, "line", rows, number_rule::positive);
  check_rows(options.size, name, "size", rows, number_rule::non_negative);
  check_rows(options.denominator, name, "denominator", rows, number_rule::finite);
  const bool has_ratio =
      std::ranges::count(options.indicators, indicator::family::ratio, &indicator::kind) > 0;
  if (has_ratio != options.denominator.given()) {
    reject(name, ": the indicator 'ratio' and a denominator ({denominator}) go together");
  }
  std::vector<index_t> used;
  for (const index_t row : access::data(design).order) {
    if ((!options.subset.empty() && !options.subset[row]) || options.size[row] == 0) continue;
    require(name, "variable", row, y[row], number_rule::finite);
    used.push_back(row);
  }
  if (used.empty()) reject(name, ": no row is left to estimate from");
  for (const indicator& which : options.indicators) {
    if (!which.is_additive() && which.kind() != indicator::family::total &&
        which.kind() != indicator::family::ratio && design.weights().minCoeff() < 0)
      reject(which.name(),
             " is not defined with negative weights. Calibrate with bounds on the weights, or "
             "leave it out");
  }
  std::ranges::stable_sort(used, {}, [&](index_t row) { return y[row]; });
  return used;
}

template <real_scalar Real>
void add_domains(std::vector<survey_domain<Real>>& domains, const std::string& level,
                 const labels& groups, const labels& periods, index_t rows,
                 const std::vector<index_t>& used) {
  require_length("direct", level, groups.size(), rows);
  if (!periods.empty()) require_length("direct", "periods", periods.size(), rows);
  std::vector<std::map<int, std::vector<index_t>>> members(groups.groups());
  for (const index_t row : used)
    members[groups.codes()[row]][periods.empty() ? 0 : periods.codes()[row]].push_back(row);
  for (index_t group = 0; group < groups.groups(); ++group) {
    for (auto& [period, own] : members[group])
      domains.push_back({level,
                         groups.names()[group],
                         std::move(own),
                         {},
                         periods.empty() ? "" : periods.names()[period]});
  }
}

/// Each area's population, summed over any post-strata, in the order of its labels' names.
template <real_scalar Real>
vector<Real> area_populations(const population_counts<Real>& known) {
  require_length("population", "counts", known.counts.size(), known.areas.size());
  require_all("population", "counts", known.counts, number_rule::non_negative);
  vector<Real> totals = vector<Real>::Zero(known.areas.groups());
  for (index_t row = 0; row < known.counts.size(); ++row)
    totals[known.areas.codes()[row]] += known.counts[row];
  for (index_t area = 0; area < totals.size(); ++area) {
    if (totals[area] == 0)
      reject("the population of the area ", in_quotes(known.areas.names()[area]),
             " is 0; correct it");
  }
  return totals;
}

/// True if the whole survey, which the pooling of variances needs as the last domain, is not
/// reported.
template <real_scalar Real>
bool pools_apart(const direct_options<Real>& options) {
  return !options.textbook && (!options.overall || !options.periods.empty());
}

template <real_scalar Real>
std::vector<survey_domain<Real>> direct_domains(const labels& areas, index_t rows,
                                                const std::vector<index_t>& used,
                                                const direct_options<Real>& options) {
  std::vector<survey_domain<Real>> domains;
  add_domains(domains, options.level, areas, options.periods, rows, used);
  if (const labels& known = options.population.areas; !known.empty()) {
    reject_near_matches(areas.names(), "the survey", known.names(), "the populations");
    const vector<Real> totals = area_populations(options.population);
    for (survey_domain<Real>& domain : domains) {
      const std::optional<index_t> found = known.find(domain.label);
      if (!found) reject("the area ", in_quotes(domain.label), " has no known population; add it");
      domain.population = totals[*found];
    }
  }
  for (const level& further : options.levels)
    add_domains(domains, further.name, further.groups, options.periods, rows, used);
  if (options.overall)
    add_domains(domains, "all", std::vector<std::string_view>(rows, "all"), options.periods, rows,
                used);
  if (pools_apart(options)) domains.push_back({"", "all", used});
  return domains;
}

/// The facts of the mean of a 0/1 variable, and of its ratio to another that is 1 wherever it is.
template <real_scalar Real>
void describe_rates(estimates<Real>& table, const vector<Real>& y, const std::vector<index_t>& used,
                    const std::vector<indicator>& indicators, const direct_options<Real>& options) {
  const auto is_binary = [](const Real& value) { return value == 0 || value == 1; };
  if (!std::ranges::all_of(used, [&](index_t row) { return is_binary(y[row]); })) return;
  const bool within = std::ranges::all_of(used, [&](index_t row) {
    return is_binary(options.denominator[row]) && options.denominator[row] >= y[row];
  });
  for (const indicator& which : indicators) {
    if (which.kind() == indicator::family::mean)
      table.described[which.name()] = indicator_facts::of_rate("");
    if (which.kind() == indicator::family::total)
      table.described[which.name()] = {"", indicator_range::any, aggregation::sum};
    if (which.kind() == indicator::family::ratio && within)
      table.described[which.name()] = {"", indicator_range::share, aggregation::none};
  }
}

template <real_scalar Real>
direct_table<Real> run_direct(const survey_design<Real>& design, const vector<Real>& y,
                              const labels& areas, const direct_options<Real>& options,
                              const variance_plan<Real>& plan) {
  const std::vector<indicator> indicators =
      resolve_indicators(options.indicators, options.line.given() ? 1 : 0);
  const std::vector<index_t> used = direct_rows(design, y, options);
  const std::vector<survey_domain<Real>> domains =
      direct_domains(areas, design.rows(), used, options);
  std::vector<domain_statistic<Real>> statistics;
  for (const survey_domain<Real>& domain : domains) {
    for (const indicator& which : indicators) statistics.emplace_back(which, domain, y, options);
  }
  const auto values_with = [&](const vector<Real>& weights) -> vector<Real> {
    vector<Real> values(std::ssize(statistics));
    for (index_t k = 0; k < values.size(); ++k) values[k] = statistics[k].value(weights);
    return values;
  };
  const vector<Real>& weights = design.weights();
  const vector<Real> values = values_with(weights);
  replicate_variances<Real> replicated;
  if (const std::optional<replicate_weights<Real>>& sets = plan.replicates) {
    replicated = replicate_variance<Real>(
        values, sets->scale, sets->centre_on_estimate, options.executor,
        [&](index_t r) { return values_with(sets->weights(r)); }, options.covariances);
  }

  direct_table<Real> table;
  describe_rates(table, y, used, indicators, options);
  if (options.covariances) table.errors.resize(values.size());
  const total_variance<Real> variance_of{access::data(design), plan.poisson};
  extra_column<Real> effects{"deff", std::vector<std::optional<Real>>(values.size())};
  const bool replacement = !weights_count_population(weights);
  std::array<label_index, 5> flagged;
  auto& [undefined, exact, incomplete, no_formula, all_lonely] = flagged;
  for (index_t k = 0; k < values.size(); ++k) {
    const survey_domain<Real>& domain = domains[k / std::ssize(indicators)];
    const indicator& which = indicators[k % std::ssize(indicators)];
    Real people = 0;
    for (const index_t row : domain.rows) people += weights[row] * options.size[row];
    estimate<Real>& row =
        table.rows.emplace_back(estimate<Real>{.level = domain.level,
                                               .area = domain.label,
                                               .indicator = which.name(),
                                               .value = values[k],
                                               .n = std::ssize(domain.rows),
                                               .population = domain.population.value_or(people),
                                               .period = domain.period});
    const std::vector<Real> slopes = statistics[k].influence(weights);
    if (!is_finite(row.value) || (!plan.replicates && slopes.empty())) {
      is_finite(row.value) ? no_formula.add(which.name()) : undefined.add(domain.label);
      continue;
    }
    const Real of_total = plan.replicates
                              ? replicated.variance[k]
                              : variance_of(weighted_terms(weights, domain.rows, slopes));
    Real variance = plan.replicates ? of_total : statistics[k].finish_variance(of_total, weights);
    if (!plan.replicates && !is_finite(variance)) {
      all_lonely.add(domain.label);
      continue;
    }
    if (variance <= square<Real>(256 * epsilon<Real>() * row.value))
      variance = 0;  // Only rounding.

    if (plan.replicates && replicated.incomplete[k]) incomplete.add(domain.label);
    if (options.covariances && variance > 0)
      table.errors[k] =
          plan.replicates
              ? standard_error_terms<Real>{vector<Real>(replicated.deviations.col(k))}
              : standard_error_terms<Real>{weighted_terms(weights, domain.rows, slopes), of_total};
    // A known population or a negative weight can put a rate outside [0, 1]. The interval must
    // still hold it.
    value_range<Real> range =
        range_of(which, y[used.front()] < 0 ? Real(-infinity<Real>()) : Real(0));
    range = {std::min(range.low, row.value), std::max(range.high, row.value)};
    set_mse(row, variance, range);
    if (slopes.empty() || which.kind() == indicator::family::quantile) continue;
    const Real effect = variance / simple_variance(weights, domain.rows, slopes, replacement);
    if (is_finite(effect) && variance > 0) effects.values[k] = effect;
  }
  if (options.interval != direct_interval::normal)
    set_design_intervals(table, design, y, domains, indicators, options,
                         plan.replicates ? plan.replicates->count() - 1 : design.rows());
  if (!options.textbook) pool_variances(table, design, y, domains, indicators, options);
  if (pools_apart(options)) {
    table.rows.resize(table.rows.size() - indicators.size());
    effects.values.resize(table.rows.size());
    if (options.covariances) table.errors.resize(table.rows.size());
  }
  for (estimate<Real>& row : table.rows) {
    if (row.se == Real(0)) exact.add(row.area);
    if (!row.lower || !row.upper || !table.described.contains(row.indicator)) continue;
    const value_range<Real> range = range_of<Real>(table.facts(row.indicator));
    row.lower = std::min(range.clamp(*row.lower), row.value);
    row.upper = std::max(range.clamp(*row.upper), row.value);
  }
  if (options.design_effects) table.extras.push_back(std::move(effects));
  warn_of_areas(table, "indicator-undefined", undefined,
                "an indicator is undefined in these areas");
  warn_of_areas(table, "standard-error-zero", exact,
                message("a standard error is 0, which means that the sample has ",
                        options.textbook ? "one PSU or " : "",
                        "no variation, not that the estimate is exact, in"));
  warn_of_areas(table, "replicates-empty", incomplete,
                "replicates that leave no sample are left out, which understates the variance, in");
  warn_of_areas(table, "needs-replicates", no_formula,
                "these indicators get a standard error only from replicate weights");
  warn_of_areas(table, "only-lonely-psus", all_lonely,
                "every stratum has one PSU, so there is nothing to average and no standard error; "
                "{lonely_psu = adjust} gives one, in");
  return table;
}

}  // namespace smallarea::detail

namespace smallarea {

template <real_scalar Real>
struct direct_estimates : estimates<Real> {
  std::vector<sampling_covariance<Real>> covariances{};  ///< If the options ask for them.
};

namespace detail {

template <real_scalar Real>
direct_estimates<Real> with_covariances(direct_table<Real> table, const survey_design<Real>& design,
                                        bool poisson) {
  std::vector<sampling_covariance<Real>> covariances;
  if (!table.errors.empty())
    covariances = covariances_of(table, total_variance<Real>{access::data(design), poisson});
  return {std::move(static_cast<estimates<Real>&>(table)), std::move(covariances)};
}

}  // namespace detail

/// Design-based estimates of a variable in each sampled area, from that area's rows alone. The mean
/// of a variable that is 0 or 1 is described as a rate.
template <real_scalar Real, number_vector Vector, variance_method<Real> Method = linearisation>
direct_estimates<Real> direct(const survey_design<Real>& design, const Vector& variable,
                              const labels& areas,
                              const std::type_identity_t<direct_options<Real>>& options = {},
                              const Method& variance = {}) {
  const detail::variance_plan<Real> plan{design, variance};
  return detail::with_covariances(
      detail::run_direct(design, detail::to_vector<Real>(variable), areas, options, plan), design,
      plan.poisson);
}

}  // namespace smallarea
