#include <src/workflow/auto/auto_steps.hpp>

namespace smallarea::detail::steps {
namespace {

/// A direct estimate from fewer households than this has too rough a standard error to judge by.
constexpr index_t supporting_sample = 50;

}  // namespace

std::string scale_name(model_trial::family scale) {
  using family = model_trial::family;
  return scale == family::log         ? "log"
         : scale == family::log_shift ? "log-shift"
         : scale == family::box_cox   ? "box-cox"
                                      : "none";
}

std::string model_name(const model_trial& trial) {
  return message(
      trial.scale == model_trial::family::none ? "untransformed" : scale_name(trial.scale),
      trial.unequal_variances ? ", unequal variances" : "", trial.robust ? ", robust" : "");
}

frame covariates_table(const candidate_pool& pool, const std::vector<std::string>& chosen) {
  row_table table{
      "the covariates",
      {"term", "column", "outcome", "survey_mean", "census_mean", "survey_sd", "census_sd", "z"},
      3};
  const auto outcome = [&](const std::string& name) {
    return std::ranges::count(chosen, name) > 0 ? "chosen" : "not needed";
  };
  const auto add_alone = [&](const std::string& name, const char* result) {
    constexpr std::optional<double> none;
    table.add(name, name, result, none, none, none, none, none);
  };
  for (const candidate_term& term : pool.terms) {
    const char* const result = !term.fault.empty() ? "set aside"
                               : term.of_areas     ? "shrunk"
                                                   : outcome(term.name);
    if (term.compared.empty()) add_alone(term.name, result);
    for (const covariate_comparison& own : term.compared)
      table.add(term.name, own.name, result, own.survey_mean, own.census_mean, own.survey_sd,
                own.census_sd, own.z);
  }
  for (const std::string& name : pool.shrunk) {
    if (std::ranges::count(pool.terms, name, &candidate_term::name) == 0) add_alone(name, "shrunk");
  }
  return std::move(table).finish();
}

frame candidates_table(const model_choice& contest, bool logistic_used) {
  row_table table{"the candidates", {"model", "outcome", "score", "line_score", "z"}, 2};
  const auto add = [&](const std::string& name, const model_trial& trial, bool chosen) {
    const bool scored = trial.failure.empty();
    table.add(name,
              chosen   ? "chosen"
              : scored ? "not chosen"
                       : "failed: " + trial.failure,
              trial.score, trial.line_score, scored ? trial.z : not_a_number<double>());
  };
  for (const model_trial& trial : contest.trials)
    add(model_name(trial), trial, &trial == &contest.chosen());
  add("logistic", contest.logistic, logistic_used);
  return std::move(table).finish();
}

std::string account_of_covariates(const candidate_pool& pool,
                                  const std::vector<std::string>& chosen) {
  std::vector<std::string> aside;
  for (const candidate_term& term : pool.terms) {
    if (!term.fault.empty()) aside.push_back(term.name);
  }

  return message(
      "Covariates. The formula offers ", counted(std::ssize(pool.terms), "term"), ". ",
      aside.empty()
          ? "None differs between the survey and the census"
          : "Set aside, as lacking in the survey or the census or differing between them: " +
                join(aside, 30),
      ". A stepwise search kept ", chosen.size(), " of the ",
      counted(std::ssize(pool.kept()), "household term"), ". ",
      pool.shrunk.empty()
          ? "There are no covariates of whole areas."
          : message("The model also has ", counted(std::ssize(pool.shrunk), "area mean"),
                    " from the census, with shrunken coefficients."));
}

std::string account_of_model(const model_choice& contest, bool by_psu) {
  const model_trial& chosen = contest.chosen();
  const model_trial& plainest = contest.trials.front();
  if (!chosen.failure.empty())
    return "The model of welfare. The survey is too small to compare models, so this is the "
           "simplest: " +
           model_name(chosen) + '.';
  const std::string text = message(
      "The model of welfare. Each of ", contest.trials.size(),
      " candidates was fitted to four fifths of ", by_psu ? "the PSUs of " : "", contest.households,
      " households, and scored on the rest, five times over. The choice is ",
      in_quotes(model_name(chosen)));
  if (&chosen == &plainest) return text + ", the simplest, since no other was clearly better.";
  if (!plainest.failure.empty()) return text + ", the simplest that could be fitted and did well.";
  return message(
      text, ". Its error was ", format_number(100 * (1 - chosen.score / plainest.score), 2),
      "% lower than that of the simplest, ", in_quotes(model_name(plainest)), ", which is ",
      format_number(0 - plainest.z, 2), " standard errors; and no other was clearly better.");
}

std::string account_of_rate(const model_choice& contest, bool logistic_used) {
  const double z = contest.logistic.z;
  if (logistic_used)
    return message(
        "The poverty rate. A logistic model told who is poor better, by ", format_number(z, 2),
        " standard errors, so the rates are its own. Each poverty gap is that rate times "
        "the gap of the poor under the model of welfare, so the two agree.");
  return message(
      "The poverty rate. A logistic model ",
      is_finite(z) && !contest.prefers_logistic ? "was not clearly better" : "could not be used",
      ", so every indicator comes from the model of welfare.");
}

std::string account_of_direct(session& run, const std::vector<pair_group>& groups, bool by_psu) {
  constexpr double significance = 0.005;
  std::string text = "Against the survey alone.";
  std::vector<std::string> names;
  names.reserve(groups.size());
  for (const pair_group& group : groups) names.push_back(group[0].first.indicator);
  const std::string name = leading_indicator(names);
  const std::string subject = name == "fgt0"   ? "the poverty rate"
                              : name == "rate" ? "the rate"
                                               : name;
  const bool share = run.made.estimates.facts(name).range == indicator_range::share;
  const auto figure = [&](double value, int digits) {
    return share ? format_number(100 * value, digits) + '%' : format_number(value, digits);
  };
  for (pair_group group : groups) {
    const estimate<double> first = group[0].first;
    if (first.indicator != name) continue;
    std::erase_if(group,
                  [](const estimate_pair& pair) { return pair.other.n < supporting_sample; });
    const agreement found = agreement_of(group);
    const index_t scored = found.tested;
    const index_t beyond = found.differing;
    if (first.level == "all" && !group.empty()) {
      text += message(" Overall, ", subject, " is ", figure(first.value, 3),
                      ", and the survey's own ", figure(group[0].other.value, 3),
                      " (standard error ", figure(group[0].other.se.value_or(0), 2), ").");
      continue;
    }
    if (scored == 0) continue;
    const std::string count = message(beyond, " of the ", scored, " units of ",
                                      in_quotes(first.level), " that have ", supporting_sample,
                                      " sampled households differ from the survey's own figure by "
                                      "over 1.96 standard errors, where chance would give 1 in 20");
    text += ' ' + count + '.';
    if (beyond > 1 && 10 * beyond > scored && found.p_value < significance)
      run.tell({"direct-disagrees",
                message(count, ". ", by_psu ? "" : "If the survey has PSUs, give {psu}. Otherwise ",
                        by_psu ? "Add" : "add", " what tells them apart to {formula}"),
                {{"count", beyond}}});
  }
  return text;
}

}  // namespace smallarea::detail::steps
