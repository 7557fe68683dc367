#include <smallarea/core/detail/sample_statistics.hpp>
#include <smallarea/workflow/direct.hpp>
#include <smallarea/workflow/logit.hpp>
#include <src/workflow/auto/auto_places.hpp>
#include <src/workflow/unit/binary_inputs.hpp>

namespace smallarea::detail::steps {
namespace {

/// Some columns of a table as a file of them would be read, so that the script's commands see the
/// same.
frame as_saved(const frame& table, const std::string& name,
               const std::vector<std::string>& wanted) {
  std::vector<named_column> columns;
  for (const std::string& own : wanted) {
    if (table.has(own) && std::ranges::count(columns, own, &named_column::name) == 0)
      columns.push_back({own, table.at(own)});
  }
  std::ostringstream text;
  write_csv(text, frame{name, std::move(columns)});
  return delimited_table(input::from_text(name, text.str()), {{}, '.'}).read();
}

/// Night lights, distances and the like have a few huge values, which would decide a slope by
/// themselves.
std::string offered_term(const frame& cells, const std::string& name) {
  const vector<double> all = cells.select(cells.complete_rows({name})).numbers(name);
  const Eigen::ArrayXd deviations = all.array() - all.mean();
  const bool skewed = deviations.cube().mean() > std::pow(deviations.square().mean(), 1.5);
  return skewed && all.minCoeff() >= 0 && all.maxCoeff() > 1 ? "log1p(" + formula_name(name) + ')'
                                                             : formula_name(name);
}

class census_free_job {
 public:
  census_free_job(session& run, const auto_request& asked)
      : run_{run},
        asked_{asked},
        survey_{run.tables().read(asked.survey)},
        places_{read_places(run, asked, chain_, survey_)} {
    const formula model{*asked.formula, places_.offered};
    response_ = model.response();
    if (response_.empty())
      reject("{formula} needs the response on its left side, as in 'welfare ~ .'");
    if (asked.line.given()) require_plain_response(*asked.formula, "");
    for (const std::string& term : model.terms()) {
      const std::vector<std::string> columns = formula{"~ " + term}.covariate_columns();
      if (std::ranges::any_of(access::data(model).variables,
                              [](const formula_variable& own) { return own.degree > 1; }))
        reject("without a census, {formula} takes no poly(). Write its powers, as in a + I(a^2)");
      const bool is_offered = term == formula_name(columns.at(0)) &&
                              std::ranges::count(places_.offered, columns[0]) > 0;
      terms_.push_back(is_offered ? offered_term(places_.cells, columns[0]) : term);
    }
    std::vector<std::string> kept = named({places_.area, *asked.people});
    for (const std::vector<std::string>& more : {*asked.levels, *asked.effects}) append(kept, more);
    std::vector<std::string> sources;
    for (const std::string& name : formula{formula_of("", terms_)}.covariate_columns())
      append(sources, sources_of(name));
    for (const std::string& name : sources) {
      if (!places_.cells.has(name))
        reject_as(
            "no-column", "{formula} has ", in_quotes(name),
            ", but without a census its terms must be of the rasters or the covariates, such as ",
            join_quoted(places_.offered));
      const frame lacking = rows_where(
          places_.cells, [&](index_t row) { return places_.cells.at(name).missing(row); });
      const std::vector<std::string> areas = labels_missing(
          keys_of(lacking, places_.area).labels(),
          keys_of(places_.cells.select(places_.cells.complete_rows({name})), places_.area)
              .labels());
      if (!areas.empty())
        run.tell(
            {"cells-filled",
             message(
                 "these areas have no value of ", in_quotes(name),
                 ", and are given the mean of the others, so their intervals may be too short: ",
                 join_quoted(areas)),
             {{"count", areas.size()}},
             {.column = name}});
    }
    append(kept, sources);
    places_.cells = as_saved(places_.cells, "cells.csv", kept);
    if (!places_.psus) return;
    sources.insert(sources.begin(),
                   {places_.psu_key, survey_.has(places_.area) ? "" : places_.area});
    places_.psus = as_saved(*places_.psus, "psus.csv", named(sources));
  }

  void perform() && {
    const frame direct = survey_alone();
    const std::vector<std::string> of_cells = cell_terms();
    std::string on_model =
        message("The model. There is no census, so a logistic model explains ",
                asked_.line.given() ? "who is poor" : "the outcome", " by where households live. ");
    const bool by_cell = !of_cells.empty() && cells_win(of_cells, direct, on_model);
    if (of_cells.empty())
      on_model +=
          "It is a model of whole areas, since no covariate of smaller places is known for the "
          "survey's households and helps.";

    logit_request rates = model_of(survey_, by_cell ? of_cells : std::vector<std::string>{});
    chain_.pass_on(rates, {"bootstrap"});
    result made = chain_.carry_out(rates, true);
    auto_job::files files{{"census", "cells.csv"}, {"fit", "logit.json"}, {"out", "estimates.csv"}};
    if (!asked_.neighbours.given() && asked_.map.given())
      files.emplace(files.begin(), "neighbours", "@map");
    chain_.record(rates, with_psus(files), survey_);
    std::erase_if(made.findings,
                  [](const finding& found) { return found.code == "clusters-integrated-out"; });
    tell_of_step(run_, chain_, made.findings);

    result& whole = run_.made;
    whole.fit = std::move(made.fit);
    whole.table = std::move(made.table);
    whole.estimates = std::move(made.estimates);
    whole.formula = *rates.formula;
    whole.fit.value().settings.insert(whole.fit.value().settings.end(),
                                      {{"formula", whole.formula},
                                       {"shrunk", *rates.shrunk},
                                       {"chosen_model", by_cell ? "cells" : "areas"}});
    whole.account =
        message("Covariates. The model has the areas' means of ",
                counted(std::ssize(terms_), "term"), ", with shrunken coefficients",
                rates.neighbours.given() ? ", and neighbouring areas borrow from each other." : ".",
                places_.cells.has(places_.people)
                    ? ""
                    : " The areas' populations are not given, so larger units weight "
                      "their areas by the survey's weights.",
                '\n', on_model, '\n', account_of_unsampled(), '\n');
    if (const std::vector<pair_group> pairs = paired_estimates(whole.table, direct, run_.tell);
        !pairs.empty()) {
      whole.account += account_of_direct(run_, pairs, asked_.psu.given()) + '\n';
      whole.tables.emplace("comparison", pairs_table(pairs));
    }
    whole.tables.emplace("direct", direct);
    whole.tables.emplace("cells", places_.cells);
    if (places_.psus) whole.tables.emplace("psus", *places_.psus);
    whole.tables.emplace("commands", std::move(chain_).finish());
    run_.show(whole.account);
  }

 private:
  [[nodiscard]] auto_job::files with_psus(auto_job::files named) const {
    if (places_.psus) named.emplace(named.begin(), "join", "psus.csv=" + places_.psu_key);
    return named;
  }

  [[nodiscard]] frame located() const {
    if (!places_.psus) return survey_;
    const frame keyed = with_keys(survey_, {places_.psu_key});
    return table_join{*places_.psus, places_.psu_key, keyed}(keyed);
  }

  [[nodiscard]] std::vector<std::string> levels() const {
    std::vector<std::string> names = further_levels(asked_.levels, *asked_.area);
    names.emplace_back("all");
    return names;
  }

  frame survey_alone() {
    direct_request own;
    own.survey = survey_;
    own.area = places_.area;
    if (places_.psus) own.join.add(*places_.psus, places_.psu_key);
    const formula left{response_ + " ~ 1"};
    own.y = access::data(left).response.value().plain ? left.response_columns().at(0) : response_;
    if (factor_column(response_).empty()) own.indicators = asked_.line.given() ? "fgt0" : "rate";
    std::vector<std::string> names = levels();
    std::erase_if(names, [&](const std::string& name) {
      return name != "all" && !(survey_.has(name) && is_complete(survey_.at(name)));
    });
    own.levels = names;
    if (asked_.strata.given()) own.lonely_psu = lonely_psu::adjust;
    chain_.pass_on(own, {"line", "size", "ratios", "worse", "weight", "strata", "psu",
                         "drop_missing", "threads"});
    // Its faults would be reported in terms of its own options, so the outcome is checked first.
    if (!asked_.line.given()) outcome_categories(asked_, usable_rows());
    frame table = chain_.carry_out(own, false).table;
    chain_.record(own, with_psus({{"out", "direct.csv"}}), survey_);
    return table;
  }

  [[nodiscard]] unit_rows usable_rows() const {
    return {run_,
            located(),
            {.formula = response_ + " ~ 1",
             .area = places_.area,
             .drop_missing = *asked_.drop_missing,
             .others = line_columns(asked_.line)}};
  }

  /// The terms of cells that the survey's households have too, and that a stepwise search keeps.
  [[nodiscard]] std::vector<std::string> cell_terms() const {
    if (keys_of(places_.cells, places_.area).size() == places_.cells.rows()) return {};
    const unit_survey survey{usable_rows()};
    std::vector<std::string> known = terms_;
    std::erase_if(known, [&](const std::string& term) {
      return !std::ranges::all_of(formula{"~ " + term}.covariate_columns(),
                                  [&](const std::string& name) { return survey.rows.has(name); });
    });
    if (known.empty()) return {};
    const formula all{formula_of("", known)};
    const std::vector<index_t> complete = survey.rows.complete_rows(all.covariate_columns());
    const frame rows = survey.rows.select(complete);
    const vector<double> poor =
        asked_.line.given() ? poor_households(survey, asked_.line) : vector<double>{};
    const labels outcomes = asked_.line.given() ? labels{std::vector<int>(poor.begin(), poor.end())}
                                                : outcome_categories(asked_, survey);
    const model_columns columns{all, rows};
    return choose_category_terms(term_design<double>{columns.covariates(rows), columns.terms()},
                                 labels_at(outcomes, complete), rows.labels(places_.area))
        .design.names();
  }

  [[nodiscard]] logit_request model_of(const frame& survey,
                                       const std::vector<std::string>& terms) const {
    logit_request own;
    own.survey = survey;
    own.census = places_.cells;
    own.area = places_.area;
    if (places_.psus) own.join.add(*places_.psus, places_.psu_key);
    own.formula = formula_of(response_, terms);
    own.people = places_.people;
    own.levels = levels();
    own.fill_missing = !terms.empty();
    std::vector<std::string> means;
    for (const std::string& term : terms_) {
      const frame filled = places_.cells.select(
          places_.cells.complete_rows(formula{"~ " + term}.covariate_columns()));
      const std::vector<std::string> texts = mean_expressions(term, filled, 100);
      if (texts.empty())
        reject("auto cannot average the term ", in_quotes(term),
               " over an area. Write it as numbers, such as I(a * b)");
      for (const std::string& x : texts) means.push_back("area_mean(" + x + ')');
    }
    if (!means.empty()) own.shrunk = formula_of("", means);
    if (asked_.neighbours.given() || asked_.map.given()) {
      own.neighbours =
          run_.tables().opened(asked_.neighbours.given() ? asked_.neighbours : asked_.map).at(0);
      if (!asked_.neighbours.given() || run_.tables().opened(asked_.neighbours).at(0).outlines)
        own.map_key = asked_.map_key.optional().value_or(*asked_.area);
    }
    if (asked_.psu.given()) {
      const frame rows = located();
      const std::string key =
          asked_.strata.given() ? message(*asked_.strata, ':', *asked_.psu) : *asked_.psu;
      const index_t psus = keys_of(rows, message(places_.area, ':', key)).size();
      // Their effect can be told from the areas' and the households' only if there is more than one
      // in some.
      if (psus > keys_of(rows, places_.area).size() && psus < rows.rows()) own.cluster = key;
      if (own.cluster.given()) chain_.pass_on(own, {"cluster_size"});
    }
    chain_.pass_on(own, {"line", "size", "weight", "ratios", "worse", "effects", "drop_missing",
                         "seed", "threads"});
    return own;
  }

  /// Predicts each fifth of the sampled areas from the rest, by both models. It adds what it finds
  /// to an `account`.
  bool cells_win(const std::vector<std::string>& terms, const frame& direct, std::string& account) {
    constexpr int folds = 5;
    key_set areas;
    const std::vector<int> positions = areas.add_rows(located().at(places_.area));
    std::vector<index_t> places = all_rows(areas.size());
    random_stream random{*asked_.seed};
    for (index_t k = std::ssize(places); k > 1; --k)
      std::swap(places[k - 1], places[random.below(k)]);
    // For each area, both models' squared errors against its direct estimates.
    std::map<std::string, std::array<double, 2>> errors;
    try {
      for (int trial = 0; trial < 2 * folds; ++trial) {
        const frame rest = rows_where(survey_, [&](index_t row) {
          return positions[row] < 0 || places[positions[row]] % folds != trial / 2;
        });
        logit_request own = model_of(rest, trial % 2 == 0 ? std::vector<std::string>{} : terms);
        own.bootstrap = 0;
        for (const pair_group& group : paired_estimates(chain_.carry_out(own, false).table, direct,
                                                        [](const finding& /*found*/) {})) {
          for (const estimate_pair& pair : group) {
            if (pair.first.level == places_.area && pair.first.n == 0)
              errors[pair.first.area][trial % 2] += square(pair.first.value - pair.other.value);
          }
        }
      }
    } catch (const std::runtime_error& failure) {
      if (dynamic_cast<const input_error*>(&failure) == nullptr &&
          dynamic_cast<const fit_error*>(&failure) == nullptr)
        throw;
      errors.clear();
    }
    if (std::ssize(errors) < 2 * index_t{folds}) {
      account +=
          "The survey has too few areas to compare models, so it is the simpler one, of whole "
          "areas.";
      return false;
    }
    std::array<double, 2> sums{};
    std::vector<double> gains;
    for (const auto& [area, both] : errors) {
      sums = {sums[0] + both[0], sums[1] + both[1]};
      gains.push_back(both[0] - both[1]);
    }
    const auto count = static_cast<double>(gains.size());
    const double z = mean_of(gains) / sqrt(variance_of(gains) / count);
    const bool wins = z > 2;
    row_table table{"the candidates", {"model", "outcome", "score", "z"}, 2};
    table.add(std::string{"areas"}, std::string{wins ? "not chosen" : "chosen"},
              sqrt(sums[0] / count), wins ? -z : 0);
    table.add(std::string{"cells"}, std::string{wins ? "chosen" : "not chosen"},
              sqrt(sums[1] / count), wins ? 0 : z);
    run_.made.tables.emplace("candidates", std::move(table).finish());
    account +=
        message("A model of whole areas and one of cells each predicted ", gains.size(),
                " sampled areas that they were not fitted to. They missed the survey's own "
                "figures, which have errors too, by ",
                format_number(100 * sqrt(sums[0] / count), 3), " and ",
                format_number(100 * sqrt(sums[1] / count), 3), " points. ",
                wins ? "The model of cells was clearly better, and is used."
                     : "The model of cells was not clearly better, so the simpler one is used.");
    return wins;
  }

  [[nodiscard]] std::string account_of_unsampled() const {
    std::array<std::vector<double>, 2> margins;
    const std::vector<estimate<double>>& rows = run_.made.estimates.rows;
    label_index names;
    for (const estimate<double>& row : rows) names.add(row.indicator);
    const std::string name = leading_indicator(names.names());
    for (const estimate<double>& row : rows) {
      if (row.level == rows[0].level && row.indicator == name)
        margins[row.n > 0 ? 0 : 1].push_back(50 * (row.upper.value() - row.lower.value()));
    }
    if (margins[0].empty() || margins[1].empty()) return "Uncertainty. Every area has a sample.";
    return message(
        "Uncertainty. Without a census, little is known of an area that the survey missed. A "
        "typical one of those ",
        margins[1].size(), " areas is good to within ", format_number(median_of(margins[1]), 2),
        " points, against ", format_number(median_of(margins[0]), 2), " in the ", margins[0].size(),
        " that have a sample.");
  }

  session& run_;
  const auto_request& asked_;
  command_chain chain_{run_};
  frame survey_;
  place_tables places_;
  std::string response_;
  std::vector<std::string> terms_;
};

}  // namespace

void map_without_census(session& run, const auto_request& asked) {
  forbid({&asked.count, &asked.census_excludes_sample, &asked.where}, "without {census}");
  if (!asked.psu.given()) forbid({&asked.cluster_size}, "without {psu}");
  if (asked.indicators.given() && asked.indicators.text() != (asked.line.given() ? "fgt0" : "rate"))
    reject(
        "without a census, auto maps rates alone. Leave {indicators} out; or for others use "
        "direct, and then fh");
  census_free_job{run, asked}.perform();
}

}  // namespace smallarea::detail::steps
