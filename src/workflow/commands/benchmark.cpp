#include <smallarea/results/benchmark.hpp>
#include <smallarea/workflow/benchmark.hpp>
#include <src/workflow/tables/stored_estimates.hpp>

namespace smallarea::detail::steps {
namespace {

/// The figures of one indicator at one level, and whose they are.
struct target_table {
  key_set names;
  vector<double> values;
  vector<double> errors;  ///< Their standard errors, or 0.
};

target_table targets_in(const frame& file, key_set names, const std::string& column) {
  const vector<double> errors = file.has("se")
                                    ? file.numbers_or_nan("se", number_rule::non_negative)
                                    : vector<double>::Zero(file.rows()).eval();
  return {std::move(names), file.numbers(column), errors.array().isNaN().select(0, errors)};
}

target_table read_targets(session& run, const benchmark_request& asked, const std::string& level,
                          const std::string& period) {
  frame file = with_keys(
      rows_alongside(run, run.tables().read(asked.targets), level, period, asked.period), {level});
  if (file.has("target")) {
    if (level == "all" && file.rows() == 1)
      return targets_in(file, key_set{file.name(), {"all"}}, "target");
    if (level == "all")
      reject(file.name(), " has several targets. Name the column of their regions with {region}");
    unique_labels(file, level, run.tell);
    return targets_in(file, keys_of(file, level), "target");
  }
  if (!file.has("indicator"))
    reject(file.name(),
           " has no column 'target', and is no table of estimates. Name the column of targets, as "
           "in {rename = ",
           file.columns().back(), "=target}");
  file = with_rate_called(file, *asked.indicator);
  const labels indicators = file.labels("indicator");
  const std::optional<std::string> own = stored_levels{file}.find(level);
  file = rows_at(
      rows_where(file, [&](index_t row) { return own && indicators[row] == *asked.indicator; }),
      own.value_or(""));
  if (!indicators.find(*asked.indicator))
    reject(file.name(), " has no ", *asked.indicator, ", but ", join_quoted(indicators.names()),
           ". Make it with that indicator, or give the figure as {target}");
  if (file.rows() == 0)
    reject(file.name(), " has no ", *asked.indicator, " at the level ", in_quotes(level),
           ". Make it with {levels = ", level, '}');
  unique_labels(file, "area", run.tell);
  return targets_in(file, keys_of(file, "area"), "estimate");
}

/// `file` has a row for each area, spelt as the `estimated` ones are.
std::vector<benchmark_target<double>> regional_targets(session& run, const benchmark_request& asked,
                                                       const frame& file, const labels& areas,
                                                       const key_set& estimated,
                                                       const std::string& period) {
  const target_table given = read_targets(run, asked, *asked.region, period);
  const labels regions =
      respelt(file, *asked.region, key_matcher{given.names}, run.tell).labels(*asked.region);
  std::vector<benchmark_target<double>> targets;
  for (index_t k = 0; k < given.values.size(); ++k)
    targets.push_back({given.values[k], {}, given.errors[k]});
  for (index_t row = 0; row < file.rows(); ++row) {
    if (const int region = given.names.find(regions[row]);
        region >= 0 && estimated.find(areas[row]) >= 0)
      targets[region].areas.push_back(areas[row]);
  }
  for (std::size_t region = 0; region < targets.size(); ++region) {
    if (targets[region].areas.empty())
      reject("the region ", in_quotes(given.names.labels()[region]),
             " has a target but no estimated area in ", file.name());
  }
  return targets;
}

}  // namespace

template <>
void perform(session& run, const benchmark_request& asked) {
  if (asked.target.given() == asked.targets.given())
    reject("benchmark needs either {target} or {targets}");
  if (asked.target.given()) forbid({&asked.region}, "with {target}");
  if (!asked.areas.given()) forbid({&asked.area}, "without {areas}");
  if (asked.areas.given() != (asked.region.given() || asked.population.given()))
    reject("{areas = FILE} goes with {region} or {population}, which name its columns");
  const frame stored =
      with_rate_called(rows_in_period(run, run.tables().read(asked.estimates), asked.period, false),
                       *asked.indicator);
  if (!stored.has("period")) forbid({&asked.period}, "by estimates that have no periods");
  estimates<double> results = read_estimates(stored);
  const std::string period = results.rows.empty() ? "" : results.rows[0].period;
  const stored_levels levels{stored};
  const std::optional<std::string> by_area =
      asked.area.given() ? levels.find(*asked.area) : std::nullopt;
  const std::string level = asked.level.given() ? levels.named(*asked.level)
                            : by_area           ? *by_area
                                                : levels.finest();
  std::stable_partition(results.rows.begin(), results.rows.end(),
                        [&](const estimate<double>& row) { return row.level == level; });

  benchmark_options<double> options{.indicator = *asked.indicator,
                                    .targets = {},
                                    .method = *asked.method,
                                    .rates = *asked.rates,
                                    .totals = *asked.totals,
                                    .textbook = *asked.textbook};
  if (asked.areas.given()) {
    const std::string key = asked.area.optional().value_or(level);
    const frame given = with_keys(run.tables().read(asked.areas), {key});
    unique_labels(given, key, run.tell);
    const frame file = respelt(given, key, key_matcher{levels.areas(level)}, run.tell);
    const labels areas = file.labels(key);
    if (asked.population.given()) {
      const vector<double> people = file.numbers(*asked.population, number_rule::positive);
      for (index_t row = 0; row < file.rows(); ++row) options.population[areas[row]] = people[row];
    }
    key_set estimated;
    for (const estimate<double>& row : results.rows) {
      if (row.level == level && row.indicator == options.indicator) estimated.add(row.area);
    }
    if (asked.region.given())
      options.targets = regional_targets(run, asked, file, areas, estimated, period);
  }
  if (asked.target.given()) options.targets = {{*asked.target}};
  if (asked.targets.given() && !asked.region.given()) {
    const target_table whole = read_targets(run, asked, "all", period);
    options.targets = {{whole.values[0], {}, whole.errors[0]}};
  }
  run.publish(benchmarked(results, options), *asked.wide);
}

}  // namespace smallarea::detail::steps
