#pragma once

#include <smallarea/tables/census_variance.hpp>
#include <smallarea/workflow/model_requests.hpp>

namespace smallarea::workflow {

struct espree_request final : table_request, design_settings, run_settings {
  espree_request() : table_request{"The pseudo-census of eb, ell, hb or gb2", 0.0001} {}

  text_setting count{{"count", "NAME", "What its count columns' names begin with"}, "count"};
  table_setting survey = detail::declared::survey();
  list_setting margin{{"margin", "LIST",
                       "The survey's margins to meet, such as poor:roof,poor:urban",
                       option_role::none, true}};
  text_setting y{{"y", "COL",
                  "With a line, gives the survey the outcome: 1 if this is below the line, else 0",
                  option_role::column}};
  flag_setting calibrate = detail::declared::calibrate();
  lines_setting line = detail::declared::line();
  text_setting size = detail::declared::size();
  choice_setting<smallarea::census_variance> census_variance{
      {"census_variance", "NAME", "How to find the pseudo-census's part of the variance"},
      {smallarea::census_variance::replication, smallarea::census_variance::linearisation}};
  output_setting margin_totals{
      {"margin_totals", "FILE", "The survey's margins, with their standard errors"}};

  [[nodiscard]] command_facts command() const override {
    return {"espree", "Update a poverty map with a later survey, with standard errors"};
  }

 private:
  option_list own_options() override {
    return table_request::listing(listed(
        {{&count, &survey, &margin, &y, &line, &size, &calibrate, &census_variance, &margin_totals},
         design_settings::listing(),
         run_settings::listing()}));
  }
  SMALLAREA_WORKFLOW void perform(detail::steps::session& run) const override;
};

}  // namespace smallarea::workflow

#if defined(SMALLAREA_DEFINES_RUNS)
#include <smallarea/tables/espree.hpp>
#include <smallarea/workflow/detail/drift.hpp>
#include <smallarea/workflow/detail/survey_inputs.hpp>
#include <smallarea/workflow/detail/table_inputs.hpp>

namespace smallarea::detail::steps {

/// Unless they are named, replicates may go by any of the usual names.
inline std::string replicate_stem(const text_setting& count, const frame& head) {
  std::string stem = *count;
  for (const char* const usual : {"rep", "replicate"}) {
    if (!count.given() && head.has(message(usual, '1'))) stem = usual;
  }
  return stem;
}

inline frame margins_table(const espree_results& results) {
  row_table table{"the margins", {"margin", "categories", "total", "se", "cv", "table_total"}, 2};
  for (const estimate<double>& row : results.margins)
    table.add(row.level, row.area, row.value, row.se, row.cv(), row.population);
  return std::move(table).finish();
}

inline void run_espree(session& run, const espree_request& asked) {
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
                               *asked.census_variance};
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
  check_drift(run, results, seed.counts, survey, options.report, *asked.calibrate);
  if (*asked.margin_totals) run.made.tables.emplace("margin_totals", margins_table(results));
  run.publish(results, *asked.wide);
}

}  // namespace smallarea::detail::steps

SMALLAREA_WORKFLOW void smallarea::workflow::espree_request::perform(
    detail::steps::session& run) const {
  detail::steps::run_espree(run, *this);
}
#endif
