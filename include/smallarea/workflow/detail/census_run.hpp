#pragma once

#include <smallarea/census/census_results.hpp>
#include <smallarea/census/prediction_options.hpp>
#include <smallarea/frames/pseudo_census_frames.hpp>
#include <smallarea/frames/table_census.hpp>
#include <smallarea/workflow/detail/census_checks.hpp>
#include <smallarea/workflow/detail/census_keys.hpp>
#include <smallarea/workflow/detail/indicator_inputs.hpp>
#include <smallarea/workflow/detail/publishing.hpp>

namespace smallarea::detail::steps {

/// What a model makes of the column of clusters.
enum class cluster_use {
  sampled,   ///< The survey's clusters have their own effects in the census.
  unlinked,  ///< Every census cluster's effect is drawn afresh.
  groups,    ///< Each has a fit of its own, so the survey must have them all.
};

/// A survey, a census and what to report from them. It is the census_source of the estimators.
class census_run {
 public:
  /// `first_fit` gives the coefficients of yhat, if the alpha model has that.
  census_run(session& run, const census_request& asked, const unit_columns& names,
             cluster_use use = cluster_use::sampled,
             std::function<vector<double>(const unit_survey&)> first_fit = {})
      : run_{run},
        asked_{asked},
        use_{use},
        first_fit_{std::move(first_fit)},
        prediction_{chosen_prediction(asked, names.binary)},
        parts_{run.tables().parts(asked.census)},
        usable_{read_survey(names)},
        shared_{usable_.rows, shared_levels(), linked() ? names.cluster : ""} {
    prediction_.census_has_clusters =
        linked() || use != cluster_use::sampled || names.cluster.empty();
    if (!prediction_.census_has_clusters)
      run.note("clusters-integrated-out",
               message("The census has no column ", in_quotes(names.cluster),
                       ", so the clusters' effects are integrated out"));
    // A first look shows nearly every difference in spelling, and saves doing the job twice.
    const bool suspect =
        shared_.suspect(ask_census(parts_, shared_.questions(), run.workers(), false).keys);
    if (suspect || !usable_.area_means().empty()) {
      census_questions questions = shared_.questions();
      questions.means = usable_.area_means();
      questions.count = *asked.count;
      found_ = std::make_shared<const census_answers>(ask_census(parts_, questions, run.workers()));
    }
    prepare();
  }

  /// Calls `work`, which fits and predicts. If only the whole census shows that its keys are spelt
  /// differently, `work` is called again with the survey respelt.
  void carry_out(const std::function<void()>& work) {
    const bool settled = found_ != nullptr;
    try {
      return work();
    } catch (const input_error&) {
      if (settled || !found_) throw;
    }
    prepare();
    work();
  }

  [[nodiscard]] const unit_survey& survey() const { return survey_.value(); }
  [[nodiscard]] prediction_options<double>& prediction() { return prediction_; }

  /// Known after the pass, if the run calibrates or merges.
  [[nodiscard]] const level_members& members() const { return profile_.value().members; }
  [[nodiscard]] const std::vector<table_source>& parts() const { return parts_; }

  void use_simulations(const whole_setting& simulations) {
    if (std::ranges::all_of(prediction_.indicators, &indicator::is_additive))
      forbid({&simulations}, "since means and FGT need none");
    prediction_.simulations = *simulations;
  }

  /// No more than the number of rows that the table of estimates will have.
  [[nodiscard]] index_t least_estimates(const chain_settings& run) const {
    return least_areas(run) * std::ssize(prediction_.indicators);
  }

  /// For a long run, it is worth a pass over the census to count them.
  [[nodiscard]] index_t least_areas(const chain_settings& run) const {
    const bool worth_a_pass = 1.0 * *run.chains * *run.iterations > 40'000;
    const bool piped = std::ranges::any_of(
        *asked_.census, [](const joined_table& part) { return part.table.piped(); });
    return ask_census(parts_, {{*asked_.area}}, run_.workers(), worth_a_pass && !piped)
        .keys[0]
        .size();
  }

  [[nodiscard]] std::vector<std::string> scan(const executor& workers,
                                              const block_consumer<double>& consume) const {
    census_profile& profile = profile_.emplace(range_, *asked_.calibrate || run_.given("merge"));
    const census_survey seen =
        census_.value().read(workers, [&](const census_block<double>& block) {
          profile.add(block, workers);
          consume(block);
        });
    check_keys(seen);
    profile.finish(workers);
    run_.tell_all(seen.findings);
    profile.report(census_name(parts_), columns_, run_.tell);
    return {};
  }

  /// Lets census covariates that could not move a prediction by half an error's spread pass
  /// unremarked.
  void expect_coefficients(const vector<double>& coefficients, double error_variance) {
    range_.allow_for(coefficients, sqrt(error_variance) / 2);
  }

  /// Keeps what the pass found beside the estimates. It returns those, checked against the survey
  /// and perhaps calibrated. `outcomes` are the indicators of a model that names its own.
  template <std::movable Table>
  Table conclude(census_results<Table> results, std::vector<survey_law> laws,
                 std::vector<reported_outcome> outcomes = {}) const {
    if (results.pseudo_census)
      run_.made.tables.emplace(
          "pseudo_census",
          to_table(std::make_shared<const pseudo_census>(std::move(*results.pseudo_census))));
    text_table rows{{"", "Survey mean", "Census mean", "Survey sd", "Census sd", "z", ""}};
    for (const covariate_comparison& c : results.covariates) {
      rows.push_back({c.name, format_number(c.survey_mean, 5), format_number(c.census_mean, 5),
                      format_number(c.survey_sd, 4), format_number(c.census_sd, 4),
                      format_number(c.z, 2), c.disagrees ? "differs" : ""});
    }
    if (rows.size() > 1) run_.show("Covariates in the sampled areas:", rows);
    check_sample_sizes(run_, results);
    reported what = reported_by(run_, survey(), columns_, prediction_, profile_.value());
    what.outcomes = std::move(outcomes);
    assessment checks{run_, survey(), std::move(laws), std::move(what), *asked_.seed};
    if constexpr (requires { results.draws; }) {
      checks.apply(results, &results.draws);
    } else {
      checks.apply(results);
    }
    return static_cast<Table&&>(results);
  }

 private:
  static prediction_options<double> chosen_prediction(const census_request& asked, bool binary) {
    if (*asked.pseudo_census && *asked.census_excludes_sample)
      reject(
          "{pseudo_census} needs a census with every household, so it cannot go with "
          "{census_excludes_sample}");
    if (!*asked.pseudo_census)
      forbid({&asked.categories, &asked.pseudo_replicates}, "without {pseudo_census}");
    return {.indicators =
                binary ? std::vector<indicator>{} : chosen_indicators(asked.indicators, asked.line),
            .overall = has_overall(asked.levels),
            .census_excludes_sample = *asked.census_excludes_sample,
            .pseudo_replicates = *asked.pseudo_census ? *asked.pseudo_replicates : 0};
  }

  [[nodiscard]] unit_rows read_survey(unit_columns names) const {
    if (!names.binary) require_plain_response(names.formula);
    names.size = *asked_.size;
    if (*asked_.census_excludes_sample) names.if_present = line_columns(asked_.line);
    return {run_, asked_.survey, std::move(names), heads_of(parts_)};
  }

  [[nodiscard]] bool linked() const {
    return use_ == cluster_use::sampled && !usable_.names.cluster.empty() &&
           parts_[0].head().has(usable_.names.cluster);
  }

  /// The area, and the further levels that every row of the survey has.
  [[nodiscard]] std::vector<std::string> shared_levels() const {
    std::vector<std::string> names{*asked_.area};
    for (const std::string& name : further_levels(asked_.levels, *asked_.area)) {
      if (usable_.rows.has(name) && is_complete(usable_.rows.at(name))) names.push_back(name);
    }
    return names;
  }

  [[nodiscard]] std::string census_column(const std::string& name) const {
    return parts_[0].head().columns()[parts_[0].head().position(name)];
  }

  void prepare() {
    unit_rows usable = usable_;
    std::vector<table_source> parts = parts_;
    if (found_) usable.keys = shared_.respell(usable.keys, found_->keys, run_.tell);
    if (const std::vector<std::string> means = usable.area_means(); !means.empty()) {
      usable.add_area_means(run_, found_);
      for (table_source& part : parts)
        part = part.transformed([means, area = *asked_.area, found = found_](const frame& rows) {
          return with_area_means(rows, rows.at(area), means, found);
        });
    }
    if (usable.wants_fitted_values()) add_fitted_values(usable, parts);
    const unit_survey& survey = survey_.emplace(std::move(usable));
    range_ = {survey.columns.covariates(survey.rows), survey.columns.names()};
    const unit_columns& names = survey.names;
    columns_ = {.area = names.area,
                .lines = names.binary ? std::vector<poverty_line>{} : checked_lines(asked_.line),
                .size = *asked_.size,
                .count = *asked_.count,
                .error_scale = names.error_scale,
                .cluster = prediction_.census_has_clusters ? names.cluster : "",
                .only_sampled_clusters = use_ == cluster_use::groups && !names.cluster.empty(),
                .categories = *asked_.categories,
                .alpha = survey.alpha_columns,
                .drop_missing = names.drop_missing};
    if (linked()) columns_.sampled_clusters = shared_.last();
    if (columns_.only_sampled_clusters)
      columns_.sampled_clusters =
          std::make_shared<const key_matcher>(keys_of(survey.rows, names.cluster));
    for (const std::string& name : further_levels(asked_.levels, names.area))
      columns_.levels.push_back(census_column(name));
    prediction_.survey = {};
    for (const std::string& name : shared_levels()) {
      if (name != names.area)
        prediction_.survey.levels.push_back({census_column(name), survey.key(name)});
    }
    if (prediction_.census_excludes_sample && asked_.size.given())
      prediction_.survey.size = survey.rows.numbers(*asked_.size, number_rule::non_negative);
    share_lines(survey.rows);
    census_.emplace(std::move(parts), survey.columns, columns_);
  }

  void add_fitted_values(unit_rows& usable, std::vector<table_source>& parts) const {
    unit_rows plain = usable;
    plain.alpha.reset();
    const unit_survey first{std::move(plain)};
    const auto add = [columns = first.columns,
                      coefficients = first_fit_(first)](const frame& rows) {
      const std::vector<index_t> complete =
          rows.complete_rows(columns.formula().covariate_columns());
      vector<double> values = vector<double>::Constant(rows.rows(), not_a_number<double>());
      values(complete) = (columns.covariates(rows.select(complete)) * coefficients).eval();
      return rows.with("yhat", values);
    };
    usable.rows = add(usable.rows);
    for (table_source& part : parts) part = part.transformed(add);
  }

  /// The survey's own lines are needed if the census excludes it, or lacks the column.
  void share_lines(const frame& rows) {
    const frame& census = parts_[0].head();
    std::vector<per_row<double>> own(columns_.lines.size());
    for (std::size_t l = 0; l < own.size(); ++l) {
      const std::string* const name = std::get_if<std::string>(&columns_.lines[l]);
      if (name == nullptr || !rows.has(*name) ||
          (census.has(*name) && !prediction_.census_excludes_sample))
        continue;
      const vector<double> values = rows.numbers(*name, number_rule::positive);
      own[l] = values;
      if (census.has(*name)) continue;
      if (values.minCoeff() != values.maxCoeff()) {
        reject(census.name(), " lacks the column ", in_quotes(*name), ", and the line varies in ",
               rows.name(),
               ". Add each household's line to the census, or a table of the lines with {join}");
      }
      columns_.lines[l] = values[0];
    }
    if (own.empty()) return;
    prediction_.survey.line = own[0];
    prediction_.survey.more_lines.assign(own.begin() + 1, own.end());
  }

  void check_keys(const census_survey& seen) const {
    std::vector<std::string> names{columns_.area};
    append(names, columns_.levels);
    append(names, columns_.categories);
    for (std::size_t k = 0; k < names.size(); ++k) check_key(seen.levels[k], names[k], run_.tell);
    if (const auto total = std::ranges::find_if(seen.levels[0].labels(), is_total);
        total != seen.levels[0].labels().end() && seen.levels[0].size() > 1)
      run_.tell({"row-of-totals", message("the census has an area called ", in_quotes(*total),
                                          ". If that is a sum of the others, remove it")});
    if (columns_.only_sampled_clusters)
      run_.tell_all(
          columns_.sampled_clusters->match(seen.clusters, {.many_to_one = true}).findings);

    census_answers whole;
    for (const std::string& name : shared_levels())
      whole.keys.push_back(
          seen.levels[name == columns_.area
                          ? 0
                          : std::ranges::find(names, census_column(name)) - names.begin()]);
    if (linked()) whole.keys.push_back(seen.clusters);
    if (!found_ && shared_.differ(whole.keys)) {
      found_ = std::make_shared<const census_answers>(std::move(whole));
      reject("the census spells its keys differently from the survey");
    }
    std::ignore = shared_.respell(usable_.keys, whole.keys, run_.tell);  // For its findings.
    if (!linked()) return;
    const key_match clusters = key_matcher{seen.clusters}.match(shared_.last()->known());
    if (2 * clusters.unmatched.size() <= clusters.positions.size()) return;
    run_.tell({"clusters-unmatched",
               message(clusters.unmatched.size(), " of the survey's ", clusters.positions.size(),
                       " clusters are not in the census, so their own effects are not used: ",
                       join_quoted(clusters.unmatched, 5), ". Check that both use the same codes"),
               {{"count", clusters.unmatched.size()}},
               {usable_.rows.name(), 0, columns_.cluster}});
  }

  session& run_;
  const census_request& asked_;
  cluster_use use_;
  std::function<vector<double>(const unit_survey&)> first_fit_;
  prediction_options<double> prediction_;
  std::vector<table_source> parts_;
  unit_rows usable_;
  census_keys shared_;
  mutable std::shared_ptr<const census_answers>
      found_;  // Of the whole census, once that is needed.
  std::optional<unit_survey> survey_;
  census_columns columns_;
  covariate_range range_;
  mutable std::optional<census_profile> profile_;
  std::optional<table_census> census_;
};

}  // namespace smallarea::detail::steps
