#include <smallarea/frames/study_frame.hpp>
#include <smallarea/workflow/validate.hpp>
#include <src/workflow/commands/study_methods.hpp>
#include <src/workflow/unit/binary_inputs.hpp>

namespace smallarea::detail::steps {
namespace {

using app::modelled;

const app::command_entry& method_called(const std::string& name) {
  const app::command_entry* const found = app::find_command(name);
  if (found == nullptr || found->study.models == modelled::nothing)
    reject("there is no method ", in_quotes(name), "; choose from ", app::study_methods());
  return *found;
}

modelled modelled_by(const std::string& method) { return method_called(method).study.models; }
bool is_logistic(const std::string& method) { return modelled_by(method) == modelled::rate; }
bool needs_scale(const std::string& method) { return modelled_by(method) == modelled::welfare; }
bool models_welfare(const std::string& method) {
  return needs_scale(method) || modelled_by(method) == modelled::welfare_on_any_scale;
}

/// The options that pass to the methods' own commands. Each must be one that some method has.
std::vector<std::pair<std::string, std::string>> passed_options(const validate_request& asked) {
  const std::vector<std::string>& names = *asked.methods;
  bool links = false;
  bool weights = false;
  bool of_households = false;
  for (const std::string& name : names) {
    const app::study_facts& facts = method_called(name).study;
    links = links || facts.links_sample;
    weights = weights || (facts.weights != app::weights_taken::never && !facts.needs_psus);
    of_households = of_households || models_welfare(name) || is_logistic(name);
  }
  if (!links) forbid({&asked.unlinked}, "by these methods");
  if (!weights) forbid({&asked.weighted}, "by these methods");
  if (!of_households) forbid({&asked.replicates}, "by these methods");
  for (const std::string& name : names) {
    if (method_called(name).study.needs_psus && !asked.psu.given())
      reject("the method ", name, " needs {psu}");
  }
  std::vector<std::pair<std::string, std::string>> passed;
  for (const option* own : std::initializer_list<const option*>{
           &asked.transform, &asked.shift, &asked.lambda, &asked.cluster, &asked.alpha,
           &asked.alpha_form, &asked.robust, &asked.calibrate, &asked.unsampled_psus,
           &asked.constrained, &asked.interval, &asked.deprivations, &asked.deprivation_weights,
           &asked.cutoff, &asked.effects, &asked.shrunk, &asked.textbook}) {
    if (!own->given()) continue;
    const bool used = std::ranges::any_of(names, [&](const std::string& name) {
      if (modelled_by(name) == modelled::sample_alone)
        return own == &asked.textbook ||
               (own == &asked.interval &&
                (own->text() == "wilson" || own->text() == "t" || own->text() == "normal"));
      return modelled_by(name) == modelled::direct_estimates
                 ? own == &asked.constrained || own == &asked.robust || own == &asked.calibrate ||
                       own == &asked.textbook
                 : set_option(*method_called(name).blank(), own->name, own->text());
    });
    if (!used) forbid({own}, "by these methods");
    passed.emplace_back(own->name, own->text());
  }
  return passed;
}

std::vector<study_method<double>> chosen_study_methods(
    const validate_request& asked, const unit_survey& file,
    std::vector<std::pair<std::string, std::string>> options, warning_counts& warnings) {
  std::string model = file.model.response() + (file.model.has_intercept() ? " ~ 1" : " ~ 0");
  for (const std::string& term : file.model.terms()) model += " + " + term;
  options.emplace_back("formula", model);
  for (const option* own : std::initializer_list<const option*>{
           &asked.area, &asked.line, &asked.indicators, &asked.size, &asked.psu, &asked.levels}) {
    if (own->given()) options.emplace_back(own->name, own->text());
  }
  const direct_interval interval = *asked.interval == "t"        ? direct_interval::t
                                   : *asked.interval == "normal" ? direct_interval::normal
                                                                 : direct_interval::wilson;
  std::vector<study_method<double>> methods;
  for (const std::string& name : *asked.methods) {
    study_method<double>& own = methods.emplace_back(study_method<double>{
        name, workflow_method{method_called(name), file.rows, options, *asked.replicates,
                              !*asked.unlinked, *asked.weighted, warnings}});
    if (modelled_by(name) == modelled::sample_alone)
      own.run = [interval, textbook = *asked.textbook](const study_replicate<double>& sample) {
        return study_direct(sample, interval, textbook);
      };
    if (modelled_by(name) != modelled::direct_estimates) continue;
    fh_request flags;
    flags.constrained = *asked.constrained;
    flags.calibrate = *asked.calibrate;
    flags.robust = *asked.robust;
    flags.textbook = *asked.textbook;
    own.run = [flags, &warnings](const study_replicate<double>& sample) {
      return study_fh(sample, flags, warnings);
    };
  }
  return methods;
}

/// What each household's chance of being sampled is proportional to; nothing if all are alike.
std::vector<double> chosen_measure(const number_setting& informative,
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
unit_survey read_known_population(session& run, const validate_request& asked) {
  if (asked.line.given()) require_plain_response(*asked.formula);
  unit_columns names{.formula = *asked.formula,
                     .area = *asked.area,
                     .drop_missing = *asked.drop_missing,
                     .cluster = *asked.cluster,
                     .size = *asked.size,
                     .others = {*asked.psu, *asked.strata}};
  append(names.others, line_columns(asked.line));
  append(names.others, further_levels(asked.levels, *asked.area));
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
        run,
        std::make_shared<const census_answers>(ask_census(
            {usable.rows}, {{*asked.area}, {}, plain_means(usable.area_means())}, run.workers())));
  return unit_survey{std::move(usable)};
}

/// The logistic methods give only a rate. Without a line, that is all that a study scores.
std::vector<indicator> scored_indicators(const validate_request& asked) {
  const std::vector<std::string>& names = *asked.methods;
  if (asked.deprivations.given()) {
    if (!std::ranges::all_of(names, is_logistic))
      reject("only the methods logit and hb-logit take {deprivations}");
    return pattern_indicators(outcome_counting{rule_of(asked)});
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
vector<double> known_welfare(const validate_request& asked, const unit_survey& file) {
  if (asked.deprivations.given()) {
    matrix<double> outcomes = checked_deprivations(file, asked);
    for (index_t k = 0; k < outcomes.cols(); ++k) outcomes.col(k) *= 1 << k;
    return outcomes.rowwise().sum();
  }
  if (!asked.line.given()) return checked_outcome(file, file.model);

  return file.welfare(std::ranges::any_of(*asked.methods, needs_scale)
                          ? chosen_transformation(asked, asked.textbook)
                          : transformation<double>{});
}

void show_averages(session& run, const study_results& results) {
  text_table rows{{"", "Bias", "Absolute", "Root MSE", "Coverage", "Poorest tenth", "Width",
                   "MSE ratio", "Rank correlation"}};
  std::vector<method_accuracy> all = results.averages;
  all.insert(all.end(), results.further.begin(), results.further.end());
  for (const method_accuracy& row : all) {
    rows.push_back(
        {message(row.method, ' ', row.indicator, row.level.empty() ? "" : ", ", row.level),
         format_number(row.bias, 3), format_number(row.absolute_error, 3),
         format_number(std::sqrt(row.mse), 3), format_number(row.coverage, 3),
         format_number(row.coverage_poorest, 3), format_number(row.width, 3),
         format_number(row.mse_ratio, 3), format_number(row.rank_correlation, 3)});
  }
  run.show("Averages over areas and samples:", rows);
}

}  // namespace

template <>
void perform(session& run, const validate_request& asked) {
  const std::vector<std::pair<std::string, std::string>> passed = passed_options(asked);
  if (!asked.psu.given()) forbid({&asked.strata, &asked.psu_households}, "without {psu}");
  const poverty_line line = single_line(asked.line);
  const std::vector<indicator> indicators = scored_indicators(asked);
  const unit_survey file = read_known_population(run, asked);
  const frame& rows = file.rows;
  warning_counts warnings;
  const std::vector<study_method<double>> methods =
      chosen_study_methods(asked, file, passed, warnings);
  known_population<double> population{
      known_welfare(asked, file),
      file.columns.covariates(rows),
      file.key(*asked.area),
      expand_rows(line_in(rows, line), "validate", "line", rows.rows(), number_rule::positive),
      asked.size.given() ? rows.numbers(*asked.size, number_rule::positive) : vector<double>{},
      file.columns.names()};
  for (const std::string& name : further_levels(asked.levels, *asked.area))
    population.levels.push_back(
        {rows.columns()[rows.position(name)], checked_labels(rows, name, run.tell)});
  if (has_overall(asked.levels))
    population.levels.push_back({"all", std::vector<std::string_view>(rows.rows(), "all")});
  const study_options options{*asked.samples, indicators, *asked.seed, run.workers(),
                              run.progress()};
  const std::vector<double> measure = chosen_measure(asked.informative, population.welfare);
  const auto study = [&]<sampling_scheme Scheme>(Scheme scheme) {
    return validate(population, methods, options,
                    leaving_out_areas<Scheme>{std::move(scheme), *asked.unsampled_areas});
  };
  study_results results =
      asked.psu.given()
          ? study(two_stage_sampling{checked_labels(rows, *asked.psu, run.tell),
                                     asked.strata.given() ? rows.labels(*asked.strata) : labels{},
                                     *asked.fraction, *asked.psu_households, measure})
          : study(within_area_sampling{*asked.fraction, measure});
  const auto not_given = [&](const method_accuracy& row) {
    return is_logistic(row.method) && asked.line.given() && row.indicator != "fgt0";
  };
  std::erase_if(results.areas, not_given);
  std::erase_if(results.averages, not_given);
  std::erase_if(results.further, not_given);
  show_averages(run, results);
  if (!warnings.rows().empty()) run.show("Samples on which a method warned:", warnings.rows());
  run.tell_all(results.findings);
  run.made.table = to_frame(results);
}

}  // namespace smallarea::detail::steps

smallarea::workflow::validate_request::validate_request() { methods.help += app::study_methods(); }
