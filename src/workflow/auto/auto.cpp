#include <smallarea/workflow/auto.hpp>
#include <smallarea/workflow/direct.hpp>
#include <smallarea/workflow/eb.hpp>
#include <smallarea/workflow/logit.hpp>
#include <smallarea/workflow/map.hpp>
#include <src/workflow/auto/auto_steps.hpp>
#include <src/workflow/auto/command_chain.hpp>
#include <src/workflow/publishing.hpp>
#include <src/workflow/unit/census_categories.hpp>

namespace smallarea::detail::steps {
namespace {

class auto_run {
 public:
  auto_run(session& run, const auto_request& asked)
      : run_{run},
        asked_{asked},
        indicators_{chosen_indicators(asked.indicators, asked.line)},
        census_{run.tables().parts(asked.census)},
        survey_{run.tables().read(asked.survey)},
        chain_{run} {}

  void perform() && {
    const candidate_pool pool = screened();
    check_map(pool.census_areas);
    const household_sample<double> sample = selected(pool);
    shrunk_ = pool.shrunk.empty() ? "" : formula_of("", pool.shrunk);
    fills_ = pool.has_gaps;
    const model_choice contest = kernels::fastest()->choose_model(
        sample, {{.seed = *asked_.seed}, run_.workers(), run_.progress()});
    const std::vector<std::string> terms = sample.design.names();
    formula_ = formula_of(pool.survey.model.response(), terms);
    cluster_ = sample.clustered ? psu_key(pool.survey) : "";
    const bool wants_rate = std::ranges::count(indicators_, "fgt0", &indicator::name) > 0;
    const bool logistic = predict(contest, sample.design, wants_rate && contest.prefers_logistic);
    std::vector<std::string> account{account_of_covariates(pool, terms),
                                     account_of_model(contest, asked_.psu.given())};
    if (wants_rate) account.push_back(account_of_rate(contest, logistic));
    account.push_back(message("Uncertainty. It comes from ", *asked_.bootstrap, " replicates",
                              cluster_.empty() ? "" : " of a model with an effect for each PSU",
                              ". The map is corrected, and its intervals are widened, by as much "
                              "as the survey shows areas to differ from the model."));
    if (const std::vector<pair_group> pairs = against_direct(pool.survey); !pairs.empty())
      account.push_back(account_of_direct(run_, pairs, asked_.psu.given()));
    result& made = run_.made;
    for (const std::string& paragraph : account) made.account += paragraph + '\n';
    made.formula = formula_;
    made.fit.value().settings.emplace_back("formula", formula_);
    if (!shrunk_.empty()) made.fit.value().settings.emplace_back("shrunk", shrunk_);
    made.fit.value().settings.emplace_back("chosen_model", model_name(contest.chosen()));
    made.fit.value().settings.emplace_back("poverty_rate", logistic ? "logit" : "eb");
    made.tables.emplace("covariates", covariates_table(pool, terms));
    made.tables.emplace("candidates", candidates_table(contest, logistic));
    made.tables.emplace("commands", std::move(chain_).finish());
    run_.show(made.account);
  }

 private:
  using files = std::vector<std::pair<std::string, std::string>>;

  /// The households' size is always among them, since the estimates then count people.
  [[nodiscard]] formula candidates() const {
    require_plain_response(*asked_.formula, "; the scale is chosen for you");
    formula model = formula_for(run_, *asked_.formula, survey_, heads_of(census_));
    if (model.response().empty() || !model.has_intercept())
      reject("{formula} needs welfare on its left side and an intercept, as in 'welfare ~ a + b'");
    if (asked_.size.given() && survey_.has(*asked_.size) &&
        std::ranges::count(model.covariate_columns(), *asked_.size) == 0) {
      std::vector<std::string> terms = model.terms();
      terms.push_back("log1p(" + formula_name(*asked_.size) + ')');
      model = formula_of(model.response(), terms);
    }
    return model;
  }

  candidate_pool screened() {
    const formula model = candidates();
    share_codes(census_, survey_, {model}, run_.tell);
    std::ignore = single_line(asked_.line);
    const std::vector<std::string> line = line_columns(asked_.line);
    if (!line.empty() && !survey_.has(line[0]) && census_[0].head().has(line[0]))
      lines_ = lines_for_survey(run_, survey_, census_, *asked_.area, line[0]);
    unit_columns names{.formula = formula_of(model.response(), {}),
                       .area = *asked_.area,
                       .drop_missing = *asked_.drop_missing,
                       .weight = *asked_.weight,
                       .size = *asked_.size,
                       .others = {*asked_.psu, *asked_.strata}};
    append(names.others, line);
    const unit_rows usable{
        run_, lines_ ? table_join{lines_->table, lines_->key, survey_}(survey_) : survey_, names};
    if (!line.empty() && !census_[0].head().has(line[0]))
      lines_ = lines_for_census(usable.rows, census_[0].head(), line[0]);
    if (lines_) {
      run_.made.tables.emplace("lines", lines_->table);
      run_.note("lines-carried", message("Only one file has the poverty line ", in_quotes(line[0]),
                                         ". It follows from ", in_quotes(lines_->key),
                                         ", by which it is carried to the other"));
    }
    return term_screening{run_, usable, without_single_categories(run_, model, usable.rows),
                          census_}
        .screen(*asked_.count);
  }

  /// A wrong key should not show only after the long part of the run.
  void check_map(const key_set& areas) const {
    if (!asked_.psu.given()) forbid({&asked_.cluster_size}, "without {psu}");
    if (!asked_.map.given() && !asked_.neighbours.given())
      forbid({&asked_.map_key}, "without {map}");
    if (!asked_.map.given()) return;
    const auto alike = [&](const std::string& text) { return std::vector(areas.size(), text); };
    map_request matching;
    matching.estimates = frame{areas.source(),
                               {{"level", alike(*asked_.area)},
                                {"area", areas.labels()},
                                {"indicator", alike("mean")},
                                {"estimate", alike("0")}}};
    matching.map = run_.tables().opened(asked_.map).at(0);
    chain_.pass_on(matching, {"map_key"});
    std::ignore = chain_.carry_out(matching, false);
  }

  /// PSUs may be numbered afresh in each stratum.
  [[nodiscard]] std::string psu_key(const unit_rows& survey) const {
    const std::string both = message(*asked_.strata, ':', *asked_.psu);
    const auto count = [&](const std::string& key) {
      return keys_of(survey.rows, message(*asked_.area, ':', key)).size();
    };
    return asked_.strata.given() && count(both) > count(*asked_.psu) ? both : *asked_.psu;
  }

  [[nodiscard]] household_sample<double> selected(const candidate_pool& pool) const {
    const unit_survey survey{pool.survey};
    const frame& rows = survey.rows;
    const vector<double> welfare = survey.welfare(log_shift_transformation{});
    const labels areas = survey.key(*asked_.area);
    const std::string key = asked_.psu.given() ? psu_key(survey) : "";
    const labels psus =
        key.empty() ? labels{} : nest_labels(areas, with_keys(rows, {key}).labels(key));
    const model_columns columns{formula_of("", pool.kept()), pool.survey.rows};
    const per_row<double> line = line_in(rows, single_line(asked_.line));
    require_line_units(rows.name(), survey.model.response(), welfare,
                       expand_rows(line, "auto", "line", welfare.size(), number_rule::positive));
    term_choice<double> chosen =
        choose_terms(term_design<double>{columns.covariates(pool.survey.rows), columns.terms()},
                     welfare, areas, psus);
    const auto column = [&](const std::string& name) {
      return name.empty() ? per_row<double>{} : rows.numbers(name);
    };
    return {std::move(chosen.design),  welfare, areas,           line, column(*asked_.weight),
            column(survey.names.size), psus,    chosen.clustered};
  }

  [[nodiscard]] std::vector<std::string> levels() const {
    std::vector<std::string> names = further_levels(asked_.levels, *asked_.area);
    names.emplace_back("all");
    return names;
  }

  [[nodiscard]] files with_lines(files named) const {
    if (lines_) named.emplace(named.begin(), "join", "lines.csv=" + lines_->key);
    return named;
  }

  void fill(census_request& own, effect_settings& shared) const {
    own.survey = survey_;
    for (const table_source& part : census_) own.census.add(part);
    if (lines_) own.join.add(lines_->table, lines_->key);
    own.formula = formula_;
    own.levels = levels();
    own.fill_missing = fills_;
    if (!shrunk_.empty()) shared.shrunk = shrunk_;
    if (asked_.neighbours.given()) {
      shared.neighbours = run_.tables().opened(asked_.neighbours).at(0);
      chain_.pass_on(own, {"map_key"});
    }
    if (!cluster_.empty()) {
      set_option(own, "cluster", cluster_);
      chain_.pass_on(own, {"cluster_size"});
    }
    chain_.pass_on(own, {"area", "line", "size", "count", "weight", "census_excludes_sample",
                         "effects", "bootstrap", "drop_missing", "seed", "threads"});
  }

  /// Returns whether the logistic model gave the rates.
  bool predict(const model_choice& contest, const term_design<double>& design, bool logistic) {
    const model_trial& chosen = contest.chosen();
    eb_request welfare;
    fill(welfare, welfare);
    chain_.pass_on(welfare, {"indicators"});
    welfare.transform = scale_name(chosen.scale);
    welfare.robust = chosen.robust;
    if (chosen.unequal_variances) {
      welfare.alpha = formula_of("", design.only(contest.variance_terms).names());
      welfare.alpha_form = variance_form::log_linear;
    }
    result made = chain_.carry_out(welfare, true);
    logit_request poor;
    fill(poor, poor);
    std::optional<result> rates;
    try {
      poor.merge = as_written(made.table);
      if (logistic) rates = chain_.carry_out(poor, true);
    } catch (const fit_error& failure) {
      run_.note("logistic-failed", message("The logistic model is not used: ", failure.what()));
    }
    chain_.record(welfare, with_lines({{"fit", "eb.json"},
                                       {"out", rates ? "welfare.csv" : "estimates.csv"}}));
    tell(made.findings, rates.has_value());
    if (rates) {
      chain_.record(
          poor,
          with_lines({{"merge", "welfare.csv"}, {"fit", "logit.json"}, {"out", "estimates.csv"}}));
      tell(rates->findings, false);
      append_fit(made.fit.value(), rates->fit.value(), "[logit]");
    }
    run_.made.fit = std::move(made.fit);
    run_.made.table = rates ? rates->table : made.table;
    run_.made.estimates = std::move(rates ? rates->estimates : made.estimates);
    return rates.has_value();
  }

  /// A fault whose remedy the survey has turned down is only noted, and so is one of rates that
  /// have been replaced.
  void tell(const std::vector<finding>& findings, bool rates_replaced) const {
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
      if (!own.option().empty() && chain_.find(own.option()) == nullptr)
        for (std::string* const text : {&own.message, &own.summary})
          *text += text->empty() ? "" : " (an option of the commands that auto runs)";
      run_.tell(own);
    }
  }

  /// At the levels that the survey has.
  std::vector<pair_group> against_direct(const unit_rows& survey) {
    direct_request own;
    own.survey = survey_;
    const bool joins_lines = lines_ && !survey_.has(line_columns(asked_.line).at(0));
    if (joins_lines) own.join.add(lines_->table, lines_->key);
    own.y = survey.model.response_columns().at(0);
    std::vector<std::string> names = levels();
    std::erase_if(names, [&](const std::string& name) {
      return name != "all" && !(survey_.has(name) && is_complete(survey_.at(name)));
    });
    own.levels = names;
    if (!survey.names.size.empty()) own.size = survey.names.size;
    if (asked_.strata.given()) own.lonely_psu = lonely_psu::adjust;
    chain_.pass_on(
        own, {"area", "line", "indicators", "weight", "strata", "psu", "drop_missing", "threads"});
    try {
      const frame direct = chain_.carry_out(own, false).table;
      append(names,
             named({*asked_.area, *own.y, *own.size, *own.weight, *own.strata, *asked_.psu}));
      if (!joins_lines) append(names, line_columns(asked_.line));
      const frame unjoined = run_.tables().opened(asked_.survey).at(0).rows.head();
      const bool alone = std::ranges::all_of(
          names, [&](const std::string& name) { return name == "all" || has_key(unjoined, name); });
      const files out{{"out", "direct.csv"}};
      chain_.record(own, joins_lines ? with_lines(out) : out,
                    alone ? std::optional{unjoined} : std::nullopt);
      std::vector<pair_group> pairs = paired_estimates(run_.made.table, direct, run_.tell);
      run_.made.tables.emplace("direct", direct);
      run_.made.tables.emplace("comparison", pairs_table(pairs));
      return pairs;
    } catch (const input_error& failure) {
      run_.tell({"direct-failed",
                 message("the map is not compared with direct estimates: ", failure.what())});
      return {};
    }
  }

  session& run_;
  const auto_request& asked_;
  std::vector<indicator> indicators_;
  std::vector<table_source> census_;
  frame survey_;
  command_chain chain_;
  std::optional<carried_lines> lines_;
  std::string formula_;
  std::string shrunk_;
  std::string cluster_;
  bool fills_ = false;
};

}  // namespace

template <>
void perform(session& run, const auto_request& asked) {
  auto_run{run, asked}.perform();
}

}  // namespace smallarea::detail::steps
