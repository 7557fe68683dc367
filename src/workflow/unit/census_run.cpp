#include <src/workflow/unit/census_categories.hpp>
#include <src/workflow/unit/census_of_people.hpp>
#include <src/workflow/unit/census_run.hpp>
#include <src/workflow/unit/response_rules.hpp>

namespace smallarea::detail::steps {
namespace {

/// Gini and quantiles need every household of a census of cells in a temporary file.
void require_room_for_households(double households, index_t covariates) {
  constexpr double most_households = 1e9;
  constexpr index_t further_numbers = 5;
  const double bytes =
      households * static_cast<double>(sizeof(double) * (covariates + further_numbers));
  std::error_code ignored;
  const auto room = static_cast<double>(
      std::filesystem::space(std::filesystem::temp_directory_path(ignored), ignored).available);
  if (households <= most_households && bytes <= room) return;
  reject("{count} adds up to ", format_number(households, 3),
         " households. Gini and quantiles would need a temporary file of ",
         format_number(bytes / 1e9, 3), " GB for them, and ",
         households > most_households ? "the limit is a billion households. Check the counts"
                                      : message("the disk lacks the room. Set ", temporary_variable,
                                                " to a folder that has it"),
         ", or ask only for the mean and FGT in {indicators}");
}

}  // namespace

census_run::census_run(session& run, const census_request& asked, const unit_columns& names,
                       const effect_settings* effects, cluster_use use,
                       std::function<vector<double>(const unit_survey&)> first_fit)
    : run_{run},
      asked_{asked},
      use_{use},
      first_fit_{std::move(first_fit)},
      prediction_{chosen_prediction(asked, names.binary)},
      parts_{run.tables().parts(asked.census)},
      usable_{read_survey(names)},
      effects_{run,
               effects,
               usable_,
               further_levels(asked.levels, *asked.area),
               !names.cluster.empty() && !linked(),
               *asked.textbook},
      shared_{usable_.rows, shared_levels(), linked() ? names.cluster : ""} {
  std::vector models{usable_.model};
  if (usable_.alpha) models.push_back(*usable_.alpha);
  if (effects != nullptr && effects->shrunk.given()) models.push_back({*effects->shrunk, {}});
  share_codes(parts_, usable_.rows, models, run.tell);
  if (asked.people.given()) count_people(asked, usable_, parts_);
  for (table_source& part : parts_) {
    if (*asked.fill_missing)
      part = part.transformed([fill = usable_.filler](const frame& rows) { return fill(rows); });
  }
  prediction_.census_has_clusters =
      linked() || use != cluster_use::sampled || names.cluster.empty();
  if (!prediction_.census_has_clusters)
    run.note("clusters-integrated-out",
             message("The census has no column ", in_quotes(names.cluster),
                     ", so the clusters' effects are integrated out"));
  // A first look shows nearly every difference in spelling, and saves doing the job twice.
  const bool suspect =
      shared_.suspect(ask_census(parts_, shared_.questions(), run.workers(), false).keys);
  census_questions questions = shared_.questions();
  questions.means = plain_means(usable_.area_means());
  questions.count = count_column(asked);
  const bool stores_cells = !questions.count.empty() && !piped() &&
                            !std::ranges::all_of(prediction_.indicators, &indicator::is_additive);
  if (effects_.ask(questions) || stores_cells || suspect || !questions.means.empty())
    found_ = std::make_shared<const census_answers>(ask_census(parts_, questions, run.workers()));
  prepare();
  if (stores_cells)
    require_room_for_households(found_->households.sum(), survey().columns.columns());
  check_categories(false);
}

bool census_run::piped() const {
  return std::ranges::any_of(*asked_.census,
                             [](const joined_table& part) { return part.table.piped(); });
}

void census_run::check_categories(bool whole) const {
  try {
    require_known_categories(prepared_, columns_, survey().columns, run_.workers(),
                             whole && !piped());
  } catch (const input_error&) {
    if (!whole && !piped()) check_categories(true);  // It lists the rest too.
    throw;
  }
}

void census_run::use_simulations(const whole_setting& simulations) {
  if (std::ranges::all_of(prediction_.indicators, &indicator::is_additive))
    forbid({&simulations}, "since means and FGT need none");
  prediction_.simulations = *simulations;
}

index_t census_run::least_areas(const chain_settings& run) const {
  const bool worth_a_pass = 1.0 * *run.chains * *run.iterations > 40'000;
  return ask_census(parts_, {{*asked_.area}}, run_.workers(), worth_a_pass && !piped())
      .keys[0]
      .size();
}

std::vector<std::string> census_run::scan(const executor& workers,
                                          const block_consumer<double>& consume) const {
  census_profile& profile = profile_.emplace(range_);
  census_survey seen;
  try {
    seen = census_.value().read(workers, [&](const census_block<double>& block) {
      profile.add(block, workers);
      consume(block);
    });
  } catch (const input_error& fault) {
    if (fault.cause().code == "unknown-category") check_categories(true);
    throw;
  }
  check_keys(seen);
  if (withdrawn_) return {};
  profile.finish(workers);
  profile.require_sound_places(survey(), prediction_.survey.levels, census_name(parts_));
  run_.tell_all(seen.findings);
  profile.report(census_name(parts_), columns_, !*asked_.textbook, run_.tell);
  return {};
}

void census_run::report(fit_summary summary, std::function<void(fit_summary)> publish,
                        std::vector<std::string> tags) {
  if (!summary.converged) publish(summary);  // It may stop the run.
  summary_ = std::move(summary);
  publish_ = std::move(publish);
  tags_ = std::move(tags);
}

void census_run::keep(census_findings& found) {
  if (publish_) {
    for (std::size_t k = 0; k < found.shared_fits.size(); ++k)
      merge_shared(summary_, found.shared_fits[k], tags_[k]);
    publish_(std::move(summary_));
  }
  for (const auto& [name, variance] : found.misfit_variances)
    run_.made.fit.value().diagnostics.emplace_back("misfit_variance_" + name, variance);
  if (found.pseudo_census)
    run_.made.tables.emplace(
        "pseudo_census",
        to_table(std::make_shared<const pseudo_census>(std::move(*found.pseudo_census))));
  text_table rows{{"", "Survey mean", "Census mean", "Survey sd", "Census sd", "z", ""}};
  for (const covariate_comparison& c : found.covariates) {
    rows.push_back({c.name, format_number(c.survey_mean, 5), format_number(c.census_mean, 5),
                    format_number(c.survey_sd, 4), format_number(c.census_sd, 4),
                    format_number(c.z, 2), c.disagrees ? "differs" : ""});
  }
  if (rows.size() > 1) run_.show("Covariates in the sampled areas:", rows);
}

void census_run::check(described_fit fitted, const level_members& members, estimates<double>& table,
                       draws<double>* drawn) const {
  check_sample_sizes(run_, table);
  assessment_options options = reported_by(run_, survey(), columns_, prediction_, profile_.value());
  options.seed = *asked_.seed;
  options.members = members;
  check_fit(run_, survey(), std::move(fitted), table, std::move(options),
            !*asked_.textbook   ? check_purpose::review
            : *asked_.calibrate ? check_purpose::calibrate
                                : check_purpose::assess,
            drawn);
}

void census_run::finish_table(estimates<double>& table) const {
  if (asked_.people.given())
    std::erase_if(table.extras,
                  [](const extra_column<double>& own) { return own.name == "households"; });
  if (lacks_populations(asked_, parts_[0].head())) {
    for (estimate<double>& row : table.rows) row.population.reset();
  }
  if (!survey().names.binary) describe_rates(run_, survey(), table);
}

prediction_options<double> census_run::chosen_prediction(const census_request& asked, bool binary) {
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
          .pseudo_replicates = *asked.pseudo_census ? *asked.pseudo_replicates : 0,
          .textbook = *asked.textbook,
          .census_of_places = asked.people.given()};
}

unit_rows census_run::read_survey(unit_columns names) const {
  if (!names.binary) require_plain_response(names.formula);
  names.size = *asked_.size;
  if (*asked_.census_excludes_sample) names.if_present = line_columns(asked_.line);
  names.fill_missing = *asked_.fill_missing;
  frame rows = run_.tables().read(asked_.survey);
  recognise_rates(run_, rows, names);
  if (asked_.people.given()) rows = weighted_by_size(run_, asked_, rows, names);
  unit_rows survey{run_, rows, std::move(names), heads_of(parts_)};
  if (!*asked_.textbook) add_size_term(run_, survey);
  return survey;
}

bool census_run::linked() const {
  return use_ == cluster_use::sampled && !usable_.names.cluster.empty() &&
         parts_[0].head().has(usable_.names.cluster);
}

std::vector<std::string> census_run::census_levels() const {
  std::vector<std::string> names = further_levels(asked_.levels, *asked_.area);
  append(names, labels_missing(effects_.groups(), names));
  return names;
}

std::vector<std::string> census_run::shared_levels() const {
  std::vector<std::string> names{*asked_.area};
  for (const std::string& name : census_levels()) {
    if (usable_.rows.has(name) && is_complete(usable_.rows.at(name))) names.push_back(name);
  }
  return names;
}

void census_run::prepare() {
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
              .size = size_column(asked_),
              .count = count_column(asked_),
              .error_scale = names.error_scale,
              .cluster = prediction_.census_has_clusters ? names.cluster : "",
              .only_sampled_clusters = use_ == cluster_use::groups && !names.cluster.empty(),
              .categories = *asked_.categories,
              .alpha = survey.alpha_columns,
              .drop_missing = names.drop_missing,
              .condition = run_.tables().computed().condition()};
  if (linked()) columns_.sampled_clusters = shared_.last();
  if (columns_.only_sampled_clusters)
    columns_.sampled_clusters =
        std::make_shared<const key_matcher>(keys_of(survey.rows, names.cluster));
  for (const std::string& name : census_levels()) columns_.levels.push_back(census_column(name));
  prediction_.unreported_levels.assign(
      columns_.levels.begin() + std::ssize(further_levels(asked_.levels, names.area)),
      columns_.levels.end());
  prediction_.effects = effects_.effects(survey, found_.get(), parts_[0].head());
  prediction_.survey = {};
  for (const std::string& name : shared_levels()) {
    if (name != names.area)
      prediction_.survey.levels.push_back({census_column(name), survey.key(name)});
  }
  if (prediction_.census_excludes_sample ? asked_.size.given() : !names.size.empty())
    prediction_.survey.size = survey.rows.numbers(*asked_.size, number_rule::non_negative);
  // The survey's weights already count its people.
  if (asked_.people.given())
    prediction_.survey.size = vector<double>::Ones(survey.rows.rows()).eval();
  share_lines(survey.rows);
  census_.emplace(prepared_ = std::move(parts), survey.columns, columns_);
}

void census_run::add_fitted_values(unit_rows& usable, std::vector<table_source>& parts) const {
  unit_rows plain = usable;
  plain.alpha.reset();
  const unit_survey first{std::move(plain)};
  const auto add = [columns = first.columns, coefficients = first_fit_(first)](const frame& rows) {
    const std::vector<index_t> complete = rows.complete_rows(columns.formula().covariate_columns());
    vector<double> values = vector<double>::Constant(rows.rows(), not_a_number<double>());
    values(complete) = (columns.covariates(rows.select(complete)) * coefficients).eval();
    return rows.with("yhat", values);
  };
  usable.rows = add(usable.rows);
  for (table_source& part : parts) part = part.transformed(add);
}

void census_run::share_lines(const frame& rows) {
  const frame& census = parts_[0].head();
  std::vector<per_row<double>> own(columns_.lines.size());
  for (std::size_t l = 0; l < own.size(); ++l) {
    const std::string* const name = std::get_if<std::string>(&columns_.lines[l]);
    if (name == nullptr || !rows.has(*name)) continue;
    if (census.has(*name) && !prediction_.census_excludes_sample) {
      vector<double> known(rows.rows());
      copy_numbers(rows.at(*name), known.data(), 1);
      own[l] = known;
      continue;
    }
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

void census_run::check_keys(const census_survey& seen) const {
  std::vector<std::string> names{columns_.area};
  append(names, columns_.levels);
  append(names, columns_.categories);
  for (std::size_t k = 0; k < names.size(); ++k) check_key(seen.levels[k], names[k], run_.tell);
  for (std::size_t k = 0; k < names.size(); ++k) {
    const std::vector<std::string>& values = seen.levels[k].labels();
    if (const auto total = std::ranges::find_if(values, is_total);
        total != values.end() && values.size() > 1)
      reject_as("row-of-totals", census_name(parts_), ", column ", in_quotes(names[k]), ": ",
                in_quotes(*total),
                " looks like a sum of the other rows. Remove the row, or rename the place");
  }
  if (columns_.only_sampled_clusters)
    run_.tell_all(columns_.sampled_clusters->match(seen.clusters, {.many_to_one = true}).findings);

  census_answers whole;
  for (const std::string& name : shared_levels())
    whole.keys.push_back(
        seen.levels[name == columns_.area
                        ? 0
                        : std::ranges::find(names, census_column(name)) - names.begin()]);
  if (linked()) whole.keys.push_back(seen.clusters);
  if (!found_ && shared_.differ(whole.keys)) {
    found_ = std::make_shared<const census_answers>(std::move(whole));
    withdrawn_ = true;
    return;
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

}  // namespace smallarea::detail::steps
