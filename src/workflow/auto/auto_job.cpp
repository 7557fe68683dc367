#include <smallarea/workflow/direct.hpp>
#include <smallarea/workflow/map.hpp>
#include <src/workflow/auto/auto_job.hpp>
#include <src/workflow/tables/outcome_inputs.hpp>
#include <src/workflow/unit/binary_inputs.hpp>
#include <src/workflow/unit/census_categories.hpp>

namespace smallarea::detail::steps {

auto_job::auto_job(session& own_run, const auto_request& own_request)
    : run{own_run},
      asked{own_request},
      census_{run.tables().parts(asked.census)},
      whole_survey_{run.tables().read_whole(asked.survey)},
      survey_{run.tables().computed().picked(whole_survey_)},
      pool_{screened()} {
  check_map(pool_.census_areas);
}

term_design<double> auto_job::design() const {
  const model_columns columns{formula_of("", pool_.kept()), pool_.survey.rows};
  return {columns.covariates(pool_.survey.rows), columns.terms()};
}

labels auto_job::psus() const {
  if (!asked.psu.given()) return {};
  const std::string key = psu_key(pool_.survey);
  return nest_labels(pool_.survey.key(*asked.area),
                     with_keys(pool_.survey.rows, {key}).labels(key));
}

void auto_job::adopt(const term_design<double>& terms, bool clustered) {
  terms_ = terms.names();
  run.made.formula = formula_of(pool_.survey.model.response(), terms_);
  cluster_ = clustered ? psu_key(pool_.survey) : "";
}

void auto_job::finish(std::vector<std::string> account) && {
  account.insert(account.begin(), account_of_covariates(pool_, terms_));
  account.push_back(message("Uncertainty. It comes from ", *asked.bootstrap, " replicates",
                            cluster_.empty() ? "" : " of a model with an effect for each PSU",
                            ". The map is corrected, and its intervals are widened, by as much as "
                            "the survey shows areas to differ from the model."));
  if (const std::vector<pair_group> pairs = against_direct(pool_.survey); !pairs.empty())
    account.push_back(account_of_direct(run, pairs, asked.psu.given()));

  result& made = run.made;
  for (const std::string& paragraph : account) made.account += paragraph + '\n';
  made.fit.value().settings.emplace_back("formula", made.formula);
  if (!pool_.shrunk.empty())
    made.fit.value().settings.emplace_back("shrunk", formula_of("", pool_.shrunk));
  made.tables.emplace("covariates", covariates_table(pool_, terms_));
  made.tables.emplace("commands", std::move(chain).finish());
  run.show(made.account);
}

formula auto_job::candidates() const {
  if (asked.line.given()) require_plain_response(*asked.formula, "; the scale is chosen for you");
  formula model = formula_for(run, *asked.formula, survey_, heads_of(census_));
  if (model.response().empty() || !model.has_intercept())
    reject(
        "{formula} needs the response on its left side and an intercept, as in 'welfare ~ a + b'");
  if (asked.size.given() && survey_.has(*asked.size) &&
      std::ranges::count(model.covariate_columns(), *asked.size) == 0) {
    std::vector<std::string> terms = model.terms();
    terms.push_back("log1p(" + formula_name(*asked.size) + ')');
    model = formula_of(model.response(), terms);
  }
  return model;
}

candidate_pool auto_job::screened() {
  const formula model = candidates();
  share_codes(census_, survey_, {model}, run.tell);
  std::ignore = single_line(asked.line);
  const std::vector<std::string> line = line_columns(asked.line);
  if (!line.empty() && !survey_.has(line[0]) && census_[0].head().has(line[0]))
    lines_ = lines_for_survey(run, survey_, census_, *asked.area, line[0]);
  unit_columns names{.formula = formula_of(model.response(), {}),
                     .area = *asked.area,
                     .drop_missing = *asked.drop_missing,
                     .weight = *asked.weight,
                     .size = *asked.size,
                     .others = {*asked.psu, *asked.strata}};
  append(names.others, line);
  const unit_rows usable{
      run, lines_ ? table_join{lines_->table, lines_->key, survey_}(survey_) : survey_, names};
  if (!line.empty() && !census_[0].head().has(line[0]))
    lines_ = lines_for_census(usable.rows, census_[0].head(), line[0]);
  if (lines_) {
    run.made.tables.emplace("lines", lines_->table);
    run.note("lines-carried", message("Only one file has the poverty line ", in_quotes(line[0]),
                                      ". It follows from ", in_quotes(lines_->key),
                                      ", by which it is carried to the other"));
  }
  return term_screening{run, usable, without_single_categories(run, model, usable.rows), census_}
      .screen(*asked.count);
}

void auto_job::check_map(const key_set& areas) const {
  if (!asked.psu.given()) forbid({&asked.cluster_size}, "without {psu}");
  if (!asked.map.given() && !asked.neighbours.given()) forbid({&asked.map_key}, "without {map}");
  if (!asked.map.given()) return;
  const auto alike = [&](const std::string& text) { return std::vector(areas.size(), text); };
  map_request matching;
  matching.estimates = frame{areas.source(),
                             {{"level", alike(*asked.area)},
                              {"area", areas.labels()},
                              {"indicator", alike("mean")},
                              {"estimate", alike("0")}}};
  matching.map = run.tables().opened(asked.map).at(0);
  chain.pass_on(matching, {"map_key"});
  std::ignore = chain.carry_out(matching, false);
}

std::string auto_job::psu_key(const unit_rows& survey) const {
  const std::string both = message(*asked.strata, ':', *asked.psu);
  const auto count = [&](const std::string& key) {
    return keys_of(survey.rows, message(*asked.area, ':', key)).size();
  };
  return asked.strata.given() && count(both) > count(*asked.psu) ? both : *asked.psu;
}

std::vector<std::string> auto_job::levels() const {
  std::vector<std::string> names = further_levels(asked.levels, *asked.area);
  names.emplace_back("all");
  return names;
}

auto_job::files auto_job::with_lines(files named) const {
  if (lines_) named.emplace(named.begin(), "join", "lines.csv=" + lines_->key);
  return named;
}

void auto_job::fill(census_request& own, effect_settings& shared) const {
  own.survey = whole_survey_;
  for (const table_source& part : census_) own.census.add(part);
  if (lines_) own.join.add(lines_->table, lines_->key);
  own.formula = run.made.formula;
  own.levels = levels();
  own.fill_missing = pool_.has_gaps;
  if (!pool_.shrunk.empty()) shared.shrunk = formula_of("", pool_.shrunk);
  if (asked.neighbours.given()) {
    shared.neighbours = run.tables().opened(asked.neighbours).at(0);
    chain.pass_on(own, {"map_key"});
  }
  if (!cluster_.empty()) {
    set_option(own, "cluster", cluster_);
    chain.pass_on(own, {"cluster_size"});
  }
  chain.pass_on(own, {"area", "where", "line", "size", "count", "weight", "census_excludes_sample",
                      "effects", "bootstrap", "drop_missing", "seed", "threads"});
}

labels outcome_categories(const auto_request& asked, const unit_rows& survey) {
  const std::string factor = factor_column(survey.model.response());
  const vector<double> values =
      factor.empty() ? checked_outcome(survey, survey.model) : vector<double>{};
  labels outcomes = factor.empty() ? labels{std::vector<int>(values.begin(), values.end())}
                                   : categories_in(survey.rows, factor, survey.tell);
  if (outcomes.groups() == 1)
    reject_as("outcome-constant", in_quotes(title_of(survey.model.response())), " is ",
              in_quotes(outcomes[0]), " in every row of ", survey.rows.name(),
              ", so there is nothing to map. Check the column");
  if (!factor.empty())
    std::ignore = category_indicators{outcomes.names(),
                                      chosen_categories(asked, survey.rows, factor, outcomes)};
  return outcomes;
}

void tell_of_step(session& run, const command_chain& chain, const std::vector<finding>& findings,
                  bool rates_replaced) {
  for (finding own : findings) {
    if (own.code == "unequal-variances" || own.code == "residuals-not-normal" ||
        (rates_replaced && (own.code == "map-moved" || own.code == "model-against-survey") &&
         own.indicator == "fgt0"))
      own.level = severity::note;
    if (own.code == "clusters-ignored")
      own.message = spell_options(own.message, [](std::string_view name, std::string_view value) {
        return name == "cluster"
                   ? std::optional{message("{psu", value.empty() ? "" : " = ", value, '}')}
                   : std::nullopt;
      });
    if (!own.option().empty() && chain.find(own.option()) == nullptr)
      for (std::string* const text : {&own.message, &own.summary})
        *text += text->empty() ? "" : " (an option of the commands that auto runs)";
    run.tell(own);
  }
}

std::vector<pair_group> auto_job::against_direct(const unit_rows& survey) {
  direct_request own;
  own.survey = whole_survey_;
  const bool joins_lines = lines_ && !survey_.has(line_columns(asked.line).at(0));
  if (joins_lines) own.join.add(lines_->table, lines_->key);
  const bool plain = access::data(survey.model).response.value().plain;
  own.y = plain ? survey.model.response_columns().at(0) : survey.model.response();
  if (!asked.line.given() && factor_column(*own.y).empty()) own.indicators = "rate";
  std::vector<std::string> names = levels();
  std::erase_if(names, [&](const std::string& name) {
    return name != "all" && !(survey_.has(name) && is_complete(survey_.at(name)));
  });
  own.levels = names;
  if (!survey.names.size.empty()) own.size = survey.names.size;
  if (asked.strata.given()) own.lonely_psu = lonely_psu::adjust;
  chain.pass_on(own, {"area", "where", "line", "indicators", "ratios", "worse", "weight", "strata",
                      "psu", "drop_missing", "threads"});
  try {
    const frame direct = chain.carry_out(own, false).table;
    const files out{{"out", "direct.csv"}};
    chain.record(own, joins_lines ? with_lines(out) : out, survey_);
    std::vector<pair_group> pairs = paired_estimates(run.made.table, direct, run.tell);
    run.made.tables.emplace("direct", direct);
    run.made.tables.emplace("comparison", pairs_table(pairs));
    return pairs;
  } catch (const input_error& failure) {
    run.tell({"direct-failed",
              message("the map is not compared with direct estimates: ", failure.what())});
    return {};
  }
}

}  // namespace smallarea::detail::steps
