#include <smallarea/tables/espree.hpp>
#include <smallarea/tables/glsm.hpp>
#include <smallarea/workflow/espree.hpp>
#include <smallarea/workflow/spree.hpp>
#include <src/workflow/survey/survey_inputs.hpp>

namespace smallarea::detail::steps {
namespace {

void publish_table(session& run, const spree_request& asked, const table_fit& fitted,
                   const share_options& shares, fit_summary summary) {
  run.report(std::move(summary));
  if (*asked.cells) run.made.tables.emplace("cells", fitted_cells(fitted));
  estimates<double> results = spree(fitted, shares);
  if (!*asked.with_counts) results.extras.clear();
  run.publish(results, *asked.wide);
}

frame newer_table(session& run, const spree_request& asked, const seed_table& seed,
                  const table_setting& which) {
  return seed.matched(with_keys(run.tables().read(which), {*asked.area}), run.tell);
}

void run_glsm(session& run, const spree_request& asked, const seed_table& seed,
              const table_fit& plain, const share_options& shares,
              const table_fit_options& options) {
  const proportionality<double> found =
      *asked.glsm
          ? estimate_proportionality(
                plain, counts_in(newer_table(run, asked, seed, asked.observed), *asked.count),
                shares, options)
          : proportionality<double>{*asked.proportionality};
  const glsm_fit<double> scaled{plain, found.value, shares.outcome, options};
  fit_summary summary = summarise(scaled.fit());
  summary.model = "Generalised linear structural model";
  summary.parameters.push_back({"proportionality", found.value, found.se});
  summary.on_boundary = found.on_boundary;
  warn_all(summary, summarise(plain).findings);
  warn_all(summary, found.findings);
  publish_table(run, asked, scaled.fit(), shares, std::move(summary));
}

}  // namespace

template <>
void perform(session& run, const spree_request& asked) {
  const bool observed = !asked.margins.given();
  if (*asked.glsm) forbid({&asked.proportionality}, "with {glsm}, which estimates it");
  if (*asked.glsm && !asked.observed.given())
    reject("{glsm} needs {observed = FILE}, a survey's table by area and outcome");
  if (observed != asked.margin.given() || asked.observed.given() != (observed || *asked.glsm))
    reject("spree needs either {margins = FILE}, or {observed = FILE} with {margin}");
  seed_table seed{run.tables().source(asked.table), *asked.count, run.tell};
  const frame newer = newer_table(run, asked, seed, observed ? asked.observed : asked.margins);
  const std::vector<margin_totals> given =
      observed ? std::vector{counts_in(newer, *asked.count)} : read_margins(newer);
  const share_options shares = chosen_shares(asked, seed);
  if (std::ranges::count(seed.counts.names(), shares.outcome) == 0) {
    const auto source = std::ranges::find_if(given, [&](const margin_totals& totals) {
      return std::ranges::count(totals.names(), shares.outcome) > 0;
    });
    if (source == given.end())
      reject("neither the table nor the margins have the outcome ", in_quotes(shares.outcome));
    forbid({&asked.glsm, &asked.proportionality}, "as the table lacks the outcome");
    run.note("synthetic-estimates", "The table lacks the outcome, so the estimates are synthetic.");
    seed.counts =
        seed.counts.split_by(shares.outcome, source->levels(source->dimension(shares.outcome)));
  }
  const table_fit_options options = chosen_fitting(run, asked, seed);
  const table_fit fitted =
      observed ? table_fit{seed.counts, given[0], chosen_margins(asked.margin, seed), options}
               : table_fit{seed.counts, given, options};
  if (*asked.glsm || asked.proportionality.given())
    return run_glsm(run, asked, seed, fitted, shares, options);
  publish_table(run, asked, fitted, shares, summarise(fitted));
}

namespace {

/// Unless they are named, replicates may go by any of the usual names.
std::string replicate_stem(const text_setting& count, const frame& head) {
  std::string stem = *count;
  for (const char* const usual : {"rep", "replicate"}) {
    if (!count.given() && head.has(message(usual, '1'))) stem = usual;
  }
  return stem;
}

frame margins_table(const espree_results& results) {
  row_table table{"the margins", {"margin", "categories", "total", "se", "cv", "table_total"}, 2};
  for (const estimate<double>& row : results.margins)
    table.add(row.level, row.area, row.value, row.se, row.cv(), row.population);
  return std::move(table).finish();
}

}  // namespace

template <>
void perform(session& run, const espree_request& asked) {
  if (asked.y.given() != asked.line.given())
    reject("{y} and {line} go together, to work out who in the survey is poor");
  if (*asked.variance_method == design_variance::poisson)
    reject("espree does not take {variance_method = poisson}; leave it out");
  const table_source source = run.tables().source(asked.table);
  const seed_table seed{source, replicate_stem(asked.count, source.head()), run.tell};
  const espree_options options{chosen_shares(asked, seed),
                               chosen_margins(asked.margin, seed),
                               chosen_fitting(run, asked, seed),
                               run.workers(),
                               run.progress(),
                               *asked.census_variance,
                               *asked.textbook && !*asked.calibrate};
  std::vector<std::string> used;
  for (const std::vector<std::string>& names : options.margins) append(used, names);
  if (asked.y.given()) std::erase(used, options.report.outcome);
  append(used, named({*asked.y, *asked.size}));
  append(used, line_columns(asked.line));
  const frame rows = with_keys(run.tables().read(asked.survey), seed.counts.names());
  reject_total_row(rows, rows.has(*asked.area) ? *asked.area : "", *asked.y);
  const designed_survey read =
      design_survey(run, rows, asked, *asked.size, used, *asked.drop_missing);

  espree_survey survey{
      read.design,
      {},
      asked.size.given() ? per_row<double>{read.numbers(*asked.size, number_rule::non_negative, 0)}
                         : per_row<double>{},
      read.subset};
  if (asked.y.given()) {
    const vector<double> lines = expand_rows(line_in(read.rows, single_line(asked.line)), "espree",
                                             "line", read.rows.rows(), number_rule::positive);
    survey.columns.push_back(
        {options.report.outcome,
         (read.numbers(*asked.y, number_rule::finite, 0).array() < lines.array())
             .cast<int>()
             .eval()});
  }
  const frame keys = seed.matched(read.filled(), run.tell);
  for (const std::string& name : seed.counts.names()) {
    if (keys.has(name) && is_complete(keys.at(name)))
      survey.columns.push_back({name, checked_labels(keys, name, run.tell)});
  }
  const std::optional<ready_replicates> replicates =
      chosen_replicates(run, asked, read, *asked.seed);
  espree_results results = replicates ? espree(seed.counts, survey, options, *replicates)
                                      : espree(seed.counts, survey, options);
  run.report(results.fit);
  if (!is_calibrated(results)) {
    const drift_assessment drift = assess_drift(results, seed.counts, survey, options.report);
    run.tell_all(drift.findings);
    if (*asked.calibrate)
      results = calibrated(std::move(results), drift, seed.counts, options.report);
  }
  if (*asked.margin_totals) run.made.tables.emplace("margin_totals", margins_table(results));
  run.publish(results, *asked.wide);
}

}  // namespace smallarea::detail::steps
