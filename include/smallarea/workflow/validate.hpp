#pragma once

#include <smallarea/workflow/shared_settings.hpp>

namespace smallarea::workflow {

struct validate_request final : request, transform_settings, deprivation_settings, run_settings {
  table_setting population{{"population", "FILE", "A row for each household, with its welfare",
                            option_role::main_table, true}};
  text_setting formula = detail::declared::formula();
  text_setting area = detail::declared::area();
  lines_setting line = detail::declared::line(". Without one, the response is 0 or 1");
  list_setting methods{{"methods", "LIST",
                        "Any of auto, direct, fh, ell, eb, hb, gb2, multilevel, logit and hb-logit",
                        option_role::none, true}};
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
  number_setting informative{{"informative", "S",
                              "A household's chance of being sampled is exp(S) times as high for "
                              "each normal score of welfare"}};
  flag_setting weighted{{"weighted", "", "Give the unit-level methods the sample's weights"}};
  text_setting cluster = detail::declared::cluster();
  text_setting alpha = detail::declared::alpha();
  choice_setting<variance_form> alpha_form = detail::declared::alpha_form();
  flag_setting robust = detail::declared::robust();
  flag_setting calibrate = detail::declared::calibrate();
  flag_setting unsampled_psus = detail::declared::unsampled_psus();
  flag_setting constrained = detail::declared::constrained();
  text_setting interval{{"interval", "NAME", "The kind of interval, for the methods that have it"}};
  list_setting indicators = detail::declared::indicators();
  text_setting size = detail::declared::size();

  [[nodiscard]] command_facts command() const override {
    return {"validate", "Try methods on samples from a population whose welfare is known", false};
  }

 private:
  option_list own_options() override {
    return listed({{&population,  &formula,    &area,        &line,      &methods,
                    &samples,     &fraction,   &psu,         &strata,    &psu_households,
                    &replicates,  &unlinked,   &informative, &weighted,  &cluster,
                    &alpha,       &alpha_form, &robust,      &calibrate, &unsampled_psus,
                    &constrained, &interval,   &indicators,  &size},
                   transform_settings::listing(),
                   deprivation_settings::listing(),
                   run_settings::listing()});
  }
  SMALLAREA_WORKFLOW void perform(detail::steps::session& run) const override;
};

}  // namespace smallarea::workflow

#if defined(SMALLAREA_DEFINES_RUNS)
#include <smallarea/frames/study_frame.hpp>
#include <smallarea/study/methods.hpp>
#include <smallarea/workflow/detail/binary_inputs.hpp>
#include <smallarea/workflow/detail/study_methods.hpp>

namespace smallarea::detail::steps {

/// The options that pass to the methods' own commands. Each must be one that some method has.
inline std::vector<std::pair<std::string, std::string>> passed_options(
    const validate_request& asked) {
  const std::vector<std::string>& names = *asked.methods;
  const auto has_any = [&](const std::vector<std::string>& users) {
    return std::ranges::find_first_of(names, users) != names.end();
  };
  for (const std::string& name : names) {
    if (name != "direct" && name != "fh" && !unit_method(name))
      reject("there is no method ", in_quotes(name),
             "; choose from auto, direct, fh, ell, eb, hb, gb2, multilevel, logit and hb-logit");
  }
  if (!has_any({"auto", "eb", "hb", "gb2", "logit", "hb-logit"}))
    forbid({&asked.unlinked}, "by these methods");
  if (!has_any({"auto", "eb", "ell", "hb", "logit", "hb-logit"}))
    forbid({&asked.weighted}, "by these methods");
  if (!has_any({"auto", "ell", "eb", "hb", "gb2", "multilevel", "logit", "hb-logit"}))
    forbid({&asked.replicates}, "by these methods");
  if (has_any({"multilevel"}) && !asked.psu.given()) reject("the method multilevel needs {psu}");
  std::vector<std::pair<std::string, std::string>> passed;
  for (const option* own : std::initializer_list<const option*>{
           &asked.transform, &asked.shift, &asked.lambda, &asked.cluster, &asked.alpha,
           &asked.alpha_form, &asked.robust, &asked.calibrate, &asked.unsampled_psus,
           &asked.constrained, &asked.interval, &asked.deprivations, &asked.deprivation_weights,
           &asked.cutoff}) {
    if (!own->given()) continue;
    const bool used = std::ranges::any_of(names, [&](const std::string& name) {
      if (name == "direct")
        return own == &asked.interval &&
               (own->text() == "wilson" || own->text() == "t" || own->text() == "normal");
      return name == "fh"
                 ? own == &asked.constrained || own == &asked.robust || own == &asked.calibrate
                 : set_option(*unit_method(name), own->name, own->text());
    });
    if (!used) forbid({own}, "by these methods");
    passed.emplace_back(own->name, own->text());
  }
  return passed;
}

inline std::vector<study_method<double>> chosen_study_methods(
    const validate_request& asked, const unit_survey& file,
    std::vector<std::pair<std::string, std::string>> options, warning_counts& warnings) {
  std::string model = file.model.response() + (file.model.has_intercept() ? " ~ 1" : " ~ 0");
  for (const std::string& term : file.model.terms()) model += " + " + term;
  options.emplace_back("formula", model);
  for (const option* own : std::initializer_list<const option*>{
           &asked.area, &asked.line, &asked.indicators, &asked.size, &asked.psu}) {
    if (own->given()) options.emplace_back(own->name, own->text());
  }
  const direct_interval interval = *asked.interval == "t"        ? direct_interval::t
                                   : *asked.interval == "normal" ? direct_interval::normal
                                                                 : direct_interval::wilson;
  std::vector<study_method<double>> methods;
  for (const std::string& name : *asked.methods) {
    study_method<double>& own = methods.emplace_back(
        study_method<double>{name, workflow_method{name, file.rows, options, *asked.replicates,
                                                   !*asked.unlinked, *asked.weighted, warnings}});
    if (name == "direct")
      own.run = [=](const study_replicate<double>& sample) {
        return study_direct(sample, interval);
      };
    if (name != "fh") continue;
    fh_request flags;
    flags.constrained = *asked.constrained;
    flags.calibrate = *asked.calibrate;
    flags.robust = *asked.robust;
    own.run = [flags, &warnings](const study_replicate<double>& sample) {
      return study_fh(sample, flags, warnings);
    };
  }
  return methods;
}

/// What each household's chance of being sampled is proportional to; nothing if all are alike.
inline std::vector<double> chosen_measure(const number_setting& informative,
                                          const vector<double>& welfare) {
  if (!informative.given()) return {};
  if (abs(*informative) > 3)
    reject(as_given(informative),
           " would leave some households no chance; give a number from -3 to 3");
  std::vector<double> measure = ranks_of(std::vector<double>(welfare.begin(), welfare.end()));
  for (double& own : measure)
    own = exp(*informative * normal_quantile((own - 0.5) / static_cast<double>(welfare.size())));
  return measure;
}

/// The population is its own census. Its households are put stratum after stratum.
inline unit_survey read_known_population(session& run, const validate_request& asked) {
  if (asked.line.given()) require_plain_response(*asked.formula);
  unit_columns names{.formula = *asked.formula,
                     .area = *asked.area,
                     .drop_missing = *asked.drop_missing,
                     .cluster = *asked.cluster,
                     .size = *asked.size,
                     .others = {*asked.psu, *asked.strata}};
  append(names.others, line_columns(asked.line));
  append(names.others, deprivation_columns(asked, *asked.formula, asked.line, asked.indicators));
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

inline bool models_welfare(const std::string& method) {
  return method != "direct" && method != "fh" && !is_logistic(method);
}

/// The logistic methods give only a rate. Without a line, that is all that a study scores.
inline std::vector<indicator> scored_indicators(const validate_request& asked) {
  const std::vector<std::string>& names = *asked.methods;
  if (asked.deprivations.given()) {
    if (!std::ranges::all_of(names, is_logistic))
      reject("only the methods logit and hb-logit take {deprivations}");
    return pattern_indicators(poverty_counting{rule_of(asked)});
  }
  if (!asked.line.given()) {
    if (const auto method = std::ranges::find_if(names, models_welfare); method != names.end())
      reject_as("option-needed", "validate needs {line = Z} for the method ", *method);
    if (asked.indicators.text() != "rate") forbid({&asked.indicators}, "without {line}");
    return {mean_called("rate")};
  }
  std::vector<indicator> chosen = chosen_indicators(asked.indicators, asked.line);
  if (std::ranges::any_of(names, is_logistic) &&
      std::ranges::count(chosen, "fgt0", &indicator::name) == 0)
    reject("the logistic methods give only fgt0; add it to {indicators}");
  return chosen;
}

/// What stands for welfare in the study's truth. For deprivations it is the number of their
/// pattern.
inline vector<double> known_welfare(const validate_request& asked, const unit_survey& file) {
  if (asked.deprivations.given()) {
    matrix<double> outcomes = checked_deprivations(file, asked);
    for (index_t k = 0; k < outcomes.cols(); ++k) outcomes.col(k) *= 1 << k;
    return outcomes.rowwise().sum();
  }
  if (!asked.line.given()) return checked_outcome(file, file.model);
  const auto needs_scale = [](const std::string& method) {
    return models_welfare(method) && method != "auto";
  };
  return file.welfare(std::ranges::any_of(*asked.methods, needs_scale)
                          ? chosen_transformation(asked)
                          : transformation<double>{});
}

inline void show_averages(session& run, const study_results& results) {
  text_table rows{{"", "Bias", "Absolute", "Root MSE", "Coverage", "Poorest tenth", "Width",
                   "MSE ratio", "Rank correlation"}};
  for (const method_accuracy& row : results.averages) {
    rows.push_back({row.method + ' ' + row.indicator, format_number(row.bias, 3),
                    format_number(row.absolute_error, 3), format_number(std::sqrt(row.mse), 3),
                    format_number(row.coverage, 3), format_number(row.coverage_poorest, 3),
                    format_number(row.width, 3), format_number(row.mse_ratio, 3),
                    format_number(row.rank_correlation, 3)});
  }
  run.show("Averages over areas and samples:", rows);
}

inline void run_validate(session& run, const validate_request& asked) {
  const std::vector<std::pair<std::string, std::string>> passed = passed_options(asked);
  if (!asked.psu.given()) forbid({&asked.strata, &asked.psu_households}, "without {psu}");
  const poverty_line line = single_line(asked.line);
  const std::vector<indicator> indicators = scored_indicators(asked);
  const unit_survey file = read_known_population(run, asked);
  const frame& rows = file.rows;
  warning_counts warnings;
  const std::vector<study_method<double>> methods =
      chosen_study_methods(asked, file, passed, warnings);
  const known_population<double> population{
      known_welfare(asked, file),
      file.columns.covariates(rows),
      file.key(*asked.area),
      expand_rows(line_in(rows, line), "validate", "line", rows.rows(), number_rule::positive),
      asked.size.given() ? rows.numbers(*asked.size, number_rule::positive) : vector<double>{},
      file.columns.names()};
  const study_options options{*asked.samples, indicators, *asked.seed, run.workers(),
                              run.progress()};
  const std::vector<double> measure = chosen_measure(asked.informative, population.welfare);
  study_results results =
      asked.psu.given()
          ? validate(
                population, methods, options,
                two_stage_sampling{checked_labels(rows, *asked.psu, run.tell),
                                   asked.strata.given() ? rows.labels(*asked.strata) : labels{},
                                   *asked.fraction, *asked.psu_households, measure})
          : validate(population, methods, options, within_area_sampling{*asked.fraction, measure});
  const auto not_given = [&](const method_accuracy& row) {
    return is_logistic(row.method) && asked.line.given() && row.indicator != "fgt0";
  };
  std::erase_if(results.areas, not_given);
  std::erase_if(results.averages, not_given);
  show_averages(run, results);
  if (!warnings.rows().empty()) run.show("Samples on which a method warned:", warnings.rows());
  run.tell_all(results.findings);
  run.made.table = to_frame(results);
}

}  // namespace smallarea::detail::steps

SMALLAREA_WORKFLOW void smallarea::workflow::validate_request::perform(
    detail::steps::session& run) const {
  detail::steps::run_validate(run, *this);
}
#endif
