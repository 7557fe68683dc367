#pragma once

#include <smallarea/workflow/shared_settings.hpp>

namespace smallarea::workflow {

struct validate_request final : request, transform_settings, run_settings {
  validate_request() { line.required = true; }

  table_setting population{{"population", "FILE", "A row for each household, with its welfare",
                            option_role::main_table, true}};
  text_setting formula = detail::declared::formula();
  text_setting area = detail::declared::area();
  lines_setting line = detail::declared::line();
  list_setting methods{
      {"methods", "LIST", "Any of direct, fh, ell, eb, hb and gb2", option_role::none, true}};
  whole_setting samples{{"samples", "L", "Samples to draw"}, 100, 1, 1'000'000};
  number_setting fraction{
      {"fraction", "F", "The share to sample of each area, or of each stratum's PSUs"},
      number_rule::finite,
      0.3};
  text_setting psu{{"psu", "COL", "Sample in two stages, with these PSUs", option_role::key}};
  text_setting strata{{"strata", "COL", "The PSUs' strata", option_role::key}};
  whole_setting psu_households{{"psu_households", "N", "To sample in each PSU"}, 10, 1};
  whole_setting replicates{
      {"replicates", "B", "Bootstrap replicates or posterior draws for each sample"},
      200,
      2,
      1'000'000};
  flag_setting unlinked{
      {"unlinked", "",
       "Predict the sampled households too, as if they could not be found in the census"}};
  list_setting indicators = detail::declared::indicators();
  text_setting size = detail::declared::size();

  [[nodiscard]] command_facts command() const override {
    return {"validate", "Try methods on samples from a population whose welfare is known", false};
  }

 private:
  option_list own_options() override {
    return listed({{&population, &formula, &area, &line, &methods, &samples, &fraction, &psu,
                    &strata, &psu_households, &replicates, &unlinked, &indicators, &size},
                   transform_settings::listing(),
                   run_settings::listing()});
  }
  SMALLAREA_WORKFLOW void perform(detail::steps::session& run) const override;
};

}  // namespace smallarea::workflow

#if defined(SMALLAREA_DEFINES_RUNS)
#include <smallarea/frames/study_frame.hpp>
#include <smallarea/study/methods.hpp>
#include <smallarea/workflow/detail/indicator_inputs.hpp>
#include <smallarea/workflow/detail/unit_inputs.hpp>

namespace smallarea::detail::steps {

inline std::vector<study_method<double>> chosen_study_methods(const validate_request& asked) {
  const std::vector<std::string>& names = *asked.methods;
  const auto used_by = [&](const std::vector<std::string>& users,
                           std::initializer_list<const option*> options) {
    if (std::ranges::find_first_of(names, users) == names.end())
      forbid(options, "by these methods");
  };
  used_by({"ell", "eb", "hb"}, {&asked.transform, &asked.shift, &asked.lambda});
  used_by({"eb", "hb", "gb2"}, {&asked.unlinked});
  used_by({"ell", "eb", "hb", "gb2"}, {&asked.replicates});
  const study_method_options<double> options{chosen_transformation(asked), *asked.replicates,
                                             !*asked.unlinked};
  std::vector<study_method<double>> methods;
  methods.reserve(names.size());
  for (const std::string& name : names) methods.push_back(standard_method(name, options));
  return methods;
}

/// The population is its own census. Its households are put stratum after stratum.
inline unit_survey read_known_population(session& run, const validate_request& asked) {
  require_plain_response(*asked.formula);
  unit_columns names{.formula = *asked.formula,
                     .area = *asked.area,
                     .drop_missing = *asked.drop_missing,
                     .size = *asked.size,
                     .others = {*asked.psu, *asked.strata}};
  append(names.others, line_columns(asked.line));
  unit_rows usable{run, asked.population, names};
  if (asked.strata.given()) {
    std::vector<index_t> order;
    for (const std::vector<index_t>& members :
         checked_labels(usable.rows, *asked.strata, run.tell).members())
      order.insert(order.end(), members.begin(), members.end());
    usable.keys = usable.rows = usable.rows.select(order);
  }
  if (!usable.area_means().empty())
    usable.add_area_means(
        run, std::make_shared<const census_answers>(ask_census(
                 {usable.rows}, {{*asked.area}, {}, usable.area_means()}, run.workers())));
  return unit_survey{std::move(usable)};
}

inline void show_averages(session& run, const study_results& results) {
  text_table rows{
      {"", "Bias", "Absolute", "Root MSE", "Coverage", "MSE ratio", "Rank correlation"}};
  for (const method_accuracy& row : results.averages) {
    rows.push_back({row.method + ' ' + row.indicator, format_number(row.bias, 3),
                    format_number(row.absolute_error, 3), format_number(std::sqrt(row.mse), 3),
                    format_number(row.coverage, 3), format_number(row.mse_ratio, 3),
                    format_number(row.rank_correlation, 3)});
  }
  run.show("Averages over areas and samples:", rows);
}

inline void run_validate(session& run, const validate_request& asked) {
  const std::vector<study_method<double>> methods = chosen_study_methods(asked);
  if (!asked.psu.given()) forbid({&asked.strata, &asked.psu_households}, "without {psu}");
  const poverty_line line = single_line(asked.line);
  const unit_survey file = read_known_population(run, asked);
  const frame& rows = file.rows;
  const bool transforms = std::ranges::any_of(methods, [](const study_method<double>& own) {
    return own.name != "direct" && own.name != "fh";
  });
  const known_population<double> population{
      file.welfare(transforms ? chosen_transformation(asked) : transformation<double>{}),
      file.columns.covariates(rows),
      file.key(*asked.area),
      expand_rows(line_in(rows, line), "validate", "line", rows.rows(), number_rule::positive),
      asked.size.given() ? rows.numbers(*asked.size, number_rule::positive) : vector<double>{},
      file.columns.names()};
  const study_options options{*asked.samples, chosen_indicators(asked.indicators, asked.line),
                              *asked.seed, run.workers(), run.progress()};
  const study_results results =
      asked.psu.given()
          ? validate(
                population, methods, options,
                two_stage_sampling{checked_labels(rows, *asked.psu, run.tell),
                                   asked.strata.given() ? rows.labels(*asked.strata) : labels{},
                                   *asked.fraction, *asked.psu_households})
          : validate(population, methods, options, within_area_sampling{*asked.fraction});
  show_averages(run, results);
  run.tell_all(results.findings);
  run.made.table = to_frame(results);
}

}  // namespace smallarea::detail::steps

SMALLAREA_WORKFLOW void smallarea::workflow::validate_request::perform(
    detail::steps::session& run) const {
  detail::steps::run_validate(run, *this);
}
#endif
