#include <src/workflow/area/area_inputs.hpp>
#include <src/workflow/tables/outcome_inputs.hpp>

namespace smallarea::detail::steps {
namespace {

/// An unsampled area is judged against the sampled ones, and a sampled one against the rest of
/// them.
void check_area_covariates(session& run, const area_input& input) {
  std::vector<index_t> sampled;
  for (index_t row = 0; row < input.direct.size(); ++row) {
    if (!std::isnan(input.direct[row])) sampled.push_back(row);
  }
  constexpr std::size_t least_values = 6;
  constexpr double wild = 20;  // Times the range of the others.
  if (sampled.size() < least_values) return;
  matrix<double> usual = input.covariates(sampled, Eigen::indexing::all);
  for (index_t j = 0; j < usual.cols(); ++j) {
    const std::set<double> distinct(usual.col(j).begin(), usual.col(j).end());
    if (distinct.size() < least_values) continue;
    const double low = *std::next(distinct.begin());
    const double high = *std::next(distinct.rbegin());
    for (double& value : usual.col(j))
      value = std::max(value - high, low - value) > wild * (high - low) ? low : value;
  }
  run.tell_any(check_area_rows({usual, input.options.names}, input.covariates, input.options.areas,
                               input.everywhere.name()));
}

// What fh and hb-fh read beyond the plain model: periods, larger areas, neighbours, and errors in
// the covariates.

/// Each covariate that is an estimate, and the column of its variances.
std::vector<std::pair<std::string, std::string>> uncertain_names(const list_setting& asked) {
  std::vector<std::pair<std::string, std::string>> pairs;
  for (const std::string& item : *asked) {
    const std::size_t mark = item.rfind('=');
    if (mark == std::string::npos || mark == 0 || mark + 1 == item.size())
      reject(asked.mention(), " is ", in_quotes(item),
             "; expected a covariate and the column of its variances, as in {covariate_variance = "
             "income=income_var}");
    pairs.emplace_back(trim(item.substr(0, mark)), trim(item.substr(mark + 1)));
  }
  return pairs;
}

/// An error in a covariate would also be in any other term that is made from it.
index_t uncertain_column(const area_input& input, const std::string& name) {
  const frame& table = input.everywhere;
  const auto sources = [&](const std::string& term) {
    std::set<index_t> positions;
    for (const std::string& own : formula{"~ " + term}.covariate_columns())
      positions.insert(table.position(own));
    return positions;
  };
  const std::string wanted = table.has(name) ? formula_name(name) : name;
  const std::set<index_t> own = sources(wanted);
  std::vector<model_term> users;
  for (model_term& term : input.columns.terms()) {
    if (std::ranges::any_of(sources(term.name), [&](index_t j) { return own.contains(j); }))
      users.push_back(std::move(term));
  }
  const auto is_wanted = [&](const std::string& term) {
    const std::vector<std::string> columns = formula{"~ " + term}.covariate_columns();
    return term == formula{"~ " + wanted}.terms().at(0) ||
           (table.has(name) && term == formula_name(columns.at(0)));
  };
  if (users.size() != 1 || users[0].columns.size() != 1 || !is_wanted(users[0].name) ||
      input.options.names[users[0].columns[0]].size() > users[0].name.size())
    reject(
        "{covariate_variance} names ", in_quotes(name),
        ", which must be a number that is one term of the formula and in no other. The terms are ",
        join_quoted(input.columns.formula().terms()));
  return users[0].columns[0];
}

void tell_of_smoothing(session& run, const area_estimates_request& asked,
                       const fay_herriot_options<double>& options) {
  if (*options.smooth && !*asked.smooth)
    run.note(
        "variances-smoothed",
        message(
            "The sampling variances are smoothed by the sample sizes in ",
            in_quotes(*asked.sample_size),
            options.transformation == area_transformation::arcsin ? ", on the arcsine scale" : ""));
}

/// Says how the periods are taken, unless they are plain numbers or years.
void tell_of_periods(session& run, const fay_herriot_options<double>& options) {
  const std::vector<std::string>& names = options.periods.names();
  if (counts_time(names) && std::ranges::is_sorted(names, natural_less)) return;
  std::vector<std::string> steps;
  for (const int time : options.period_times) steps.push_back(std::to_string(time));
  run.note("period-order", message("The periods are taken in the order ", join_quoted(names, 12),
                                   ", at the steps ", join(steps, 12)));
}

/// A period's own coefficient needs direct estimates in it.
void require_sampled_periods(const area_input& input, const std::string& time) {
  const labels& periods = input.options.periods;
  std::vector<std::string> sampled;
  for (index_t row = 0; row < periods.size(); ++row) {
    if (!std::isnan(input.direct[row])) sampled.push_back(periods[row]);
  }
  const std::vector<std::string> empty = labels_missing(periods.names(), sampled);
  for (const model_term& term : input.columns.terms()) {
    const std::vector<std::string> columns = formula{"~ " + term.name}.covariate_columns();
    if (!empty.empty() && std::ssize(term.columns) >= std::max<index_t>(periods.groups() - 1, 2) &&
        columns.size() == 1 &&
        input.everywhere.position(columns[0]) == input.everywhere.position(time))
      reject(
          "no area has a direct estimate in ", join_quoted(empty), ", so ", term.name,
          " cannot give it a level. Use a trend in the formula instead, or leave the period out");
  }
}

}  // namespace

void check_areas(session& run, const area_input& input) {
  check_area_covariates(run, input);
  run.tell_any(check_sampling_variances(input.direct, input.variance, input.options));
}

void check_changes(session& run, const fay_herriot<double>& model, const text_setting& time) {
  std::vector<double> coefficients;
  for (const parameter_summary& found : run.made.fit.value().coefficients)
    coefficients.push_back(found.estimate);
  run.tell_any(check_shared_change(model, to_vector<double>(coefficients), formula_name(*time)));
}

void describe_results(session& run, const area_input& input, estimates<double>& results) {
  const std::string& name = input.options.indicator;
  const bool stated = input.options.facts || (name != "mean" && built_in_facts(name));
  const bool rates = !(input.direct.array() < 0 || input.direct.array() > 1).any() &&
                     (!input.options.facts || input.options.facts->range != indicator_range::any);
  std::vector<std::string> outside;
  for (const estimate<double>& row : results.rows) {
    if (rates && (row.value < 0 || row.value > 1)) outside.push_back(area_in(row.area, row.period));
  }
  const std::string response = input.columns.formula().response();
  const std::string title =
      name == "mean" && response != "mean" && response != "estimate" ? title_of(response) : "";
  if (!stated && rates && outside.empty()) {
    results.described[name] = indicator_facts::of_rate(title);
  } else if (!stated && !title.empty()) {
    results.described.emplace(name, results.facts(name)).first->second.title = title;
  }
  if (outside.empty()) return;
  run.tell({"rate-outside-range",
            "the direct estimates all lie in [0, 1], but these areas' estimates do not: " +
                join_quoted(outside) +
                ". For a rate, use {transform = arcsin}, or {indicator = fgt0} to cut them to that "
                "range",
            {{"count", outside.size()}}});
}

area_input read_structured_areas(session& run, const area_estimates_request& asked,
                                 const std::string& variance_df) {
  if (!asked.neighbours.given())
    forbid({&asked.map_key, &asked.neighbour_pairs, &asked.spatial}, "without {neighbours}");
  if (!asked.time.given())
    forbid({&asked.time_effects, &asked.base_period, &asked.sampling_correlation},
           "without {time}");
  if (asked.covariances.given()) forbid({&asked.sampling_correlation}, "with {covariances}");
  further_columns further{*asked.population, *asked.time,
                          variance_df,       named({*asked.within}),
                          *asked.textbook,   ". If the rows are periods, add {time}"};
  const std::vector<std::pair<std::string, std::string>> uncertain =
      uncertain_names(asked.covariate_variance);
  for (const auto& [name, variances] : uncertain) further.beside_covariates.push_back(variances);
  area_input input = read_areas(run, asked, further);
  fay_herriot_options<double>& options = input.options;
  if (input.shares) {
    forbid(
        {&asked.time, &asked.neighbours, &asked.within, &asked.covariate_variance, &asked.transform,
         &asked.effective_size, &asked.variance, &asked.se, &asked.constrained},
        "for the shares of categories");
    options.transformation = area_transformation::none;
  } else {
    forbid({&asked.ratios}, "unless the direct estimates are the shares of categories");
    if (!asked.time.given())
      forbid({&asked.covariances}, "without {time} or the shares of categories");
  }
  options.base_period = *asked.base_period;
  tell_of_smoothing(run, asked, options);
  if (asked.time.given()) {
    tell_of_periods(run, options);
    require_sampled_periods(input, *asked.time);
    options.sampling_correlation = asked.sampling_correlation.given()
                                       ? asked.sampling_correlation.optional()
                                       : options.sampling_correlation;
    if (asked.covariances.given()) {
      options.covariances = read_period_covariances(run, asked.covariances, input);
      options.sampling_correlation.reset();
    }
  }
  if (asked.within.given()) {
    options.within = checked_labels(input.everywhere, *asked.within, run.tell);
    options.within_level = *asked.within;
  }
  if (!uncertain.empty())
    options.covariate_variances =
        matrix<double>::Zero(input.covariates.rows(), input.covariates.cols());
  std::set<index_t> seen;
  for (const auto& [name, variances] : uncertain) {
    const index_t j = uncertain_column(input, name);
    if (!seen.insert(j).second)
      reject("{covariate_variance} names ", in_quotes(name), " twice; give it once");
    options.covariate_variances.col(j) =
        input.everywhere.numbers(variances, number_rule::non_negative);
  }
  return input;
}

area_effects<double> chosen_effects(session& run, const area_estimates_request& asked,
                                    const area_input& input, const fay_herriot<double>& model) {
  area_effects<double> effects{std::nullopt, *asked.spatial, *asked.time_effects};
  if (asked.neighbours.given())
    effects.neighbours =
        read_neighbours(run, asked.neighbours, asked.map_key, asked.neighbour_pairs, *asked.area,
                        input.areas, *asked.spatial);
  const area_data<double>& data = access::data(model);
  if (asked.time.given() && !asked.time_effects.given() && sampled_in(data, data.periods) == 2) {
    effects.time = time_effects::independent;
    run.note("two-periods",
             "Two periods cannot show an autoregression, so the periods' effects are independent");
  }
  if (asked.within.given() &&
      data.groups() < data.within.groups() * std::max<index_t>(data.periods.groups(), 1))
    run.note("larger-areas-left-out",
             "A larger area gets an estimate of its own only if each of its areas has one, and a "
             "population ({population})");
  if (data.groups() > 0 && std::ranges::any_of(run.made.findings, [](const finding& found) {
        return found.code == "rows-dropped" || found.code == "areas-without-covariates";
      }))
    run.tell({"larger-areas-partial",
              "some areas were left out, so the estimate of any larger area that they lie in "
              "describes only the rest of it. Give them covariates to have it whole"});
  return effects;
}

}  // namespace smallarea::detail::steps
