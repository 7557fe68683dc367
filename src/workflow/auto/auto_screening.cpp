#include <smallarea/core/detail/usual_range.hpp>
#include <src/workflow/auto/auto_steps.hpp>

namespace smallarea::detail::steps {

std::vector<std::string> candidate_pool::kept() const {
  std::vector<std::string> names;
  for (const candidate_term& term : terms) {
    if (term.fault.empty() && !term.of_areas) names.push_back(term.name);
  }
  return names;
}

std::string formula_of(const std::string& left, const std::vector<std::string>& terms) {
  std::string text = left + (left.empty() ? "~ " : " ~ ") + (terms.empty() ? "1" : terms[0]);
  for (std::size_t t = 1; t < terms.size(); ++t) text += " + " + terms[t];
  return text;
}

term_screening::term_screening(session& run, unit_rows survey, const formula& model,
                               const std::vector<table_source>& census)
    : run_{run}, census_{census}, pool_{std::move(survey), {}}, own_means_{model.area_means()} {
  for (const std::string& name : model.terms()) {
    const formula alone{"~ " + name};
    candidate_term term{name, alone.covariate_columns(), false, !alone.area_means().empty()};
    for (const std::string& x : alone.area_means())
      std::erase(term.sources, "area_mean(" + x + ')');
    for (const std::string& source : term.sources) {
      for (const table_source& part : census) std::ignore = part.head().position(source);
    }
    pool_.terms.push_back(std::move(term));
  }
}

candidate_pool term_screening::screen(const std::string& count) && {
  check_survey_cells();
  unit_rows& survey = pool_.survey;
  const std::string& area = survey.names.area;
  const auto found = std::make_shared<const census_answers>(pass(count));
  pool_.census_areas = found->keys[0];
  survey.keys = census_keys{survey.rows, {area}, ""}.respell(survey.keys, found->keys, run_.tell);
  const labels areas = survey.key(area);
  std::vector<index_t> positions;
  for (const std::string& label : areas.names()) positions.push_back(found->keys[0].find(label));

  if (std::ranges::count(positions, -1) == areas.groups())
    reject_as("no-area-matches", "no area of ", survey.rows.name(), " is in ", census_name(census_),
              ". One has ", join_quoted(areas.names(), 3), ", and the other ",
              join_quoted(found->keys[0].labels(), 3), ". Give both the same codes");
  compare(*found, areas, positions);
  spread_faults();
  offer_means(found);
  for (const candidate_term& term : pool_.terms) {
    for (const std::string& source : term.sources)
      pool_.has_gaps = pool_.has_gaps || (term.fault.empty() && with_gaps_.contains(source));
  }
  return std::move(pool_);
}

void term_screening::set_aside(candidate_term& term, std::string fault,
                               const std::string& summary) const {
  if (!term.fault.empty()) return;
  term.fault = std::move(fault);
  run_.tell({"covariate-set-aside",
             message(in_quotes(term.name), " is left out of the model: ", term.fault),
             {},
             {.column = term.sources.empty() ? "" : term.sources[0]},
             severity::warning,
             {},
             summary.empty()
                 ? ""
                 : message(in_quotes(term.name), " is left out of the model: ", summary)});
}

void term_screening::check_survey_cells() {
  unit_rows& survey = pool_.survey;
  std::vector<std::string> names;
  for (candidate_term& term : pool_.terms) {
    const missing_cells lost = missing_rows(survey.rows, term.sources);
    if (static_cast<double>(lost.rows) > most_missing * static_cast<double>(survey.rows.rows()))
      set_aside(term, "it is missing in " + lost.describe(survey.rows.name()),
                message("it is missing in ", counted(lost.rows, "row"), " of the survey"));
    if (term.fault.empty()) names.push_back(term.name);
  }
  const formula model{formula_of("", names)};
  filler_ = {survey.rows, model, named({survey.names.area, survey.names.size}), false};
  for (const std::string& name : model.covariate_columns()) {
    if (survey.rows.has(name) && filler_.count(survey.rows, name)[1] > 0) with_gaps_.insert(name);
  }
  const teller told_by_eb = [](const finding& /*found*/) {};
  survey.keys = survey.rows = filler_.survey(survey.rows, told_by_eb);
}

census_answers term_screening::pass(const std::string& count) {
  census_questions asked{{pool_.survey.names.area}, {}, plain_means(own_means_), count};
  std::vector<std::array<double, 2>> ranges;
  for (candidate_term& term : pool_.terms) {
    if (!term.fault.empty() || term.uses_means) continue;
    measured_.push_back({&term, {"~ 0 + " + term.name, pool_.survey.rows}, asked.further});
    const matrix<double> x = measured_.back().columns.covariates(pool_.survey.rows);
    for (index_t j = 0; j < x.cols(); ++j) ranges.push_back(usual_range<double>(x.col(j)));
    asked.further += x.cols();
  }
  std::mutex mutex;
  // For each term, the line and the message of its first fault, whichever thread meets it.
  std::vector<std::optional<std::pair<index_t, std::string>>> faults(measured_.size());
  std::set<std::string> gapped;
  asked.values = [&](const frame& rows) {
    matrix<double> values =
        matrix<double>::Constant(rows.rows(), asked.further, not_a_number<double>());
    for (std::size_t t = 0; t < measured_.size() && rows.rows() > 0; ++t) {
      const measured& own = measured_[t];
      try {
        const std::vector<index_t> gaps = filler_.gaps(rows, own.term->sources);
        auto part = values.middleCols(own.first, own.columns.columns());
        part = own.columns.covariates(gaps.empty() ? rows : filler_(rows, own.term->sources));
        if (gaps.empty()) continue;
        part(gaps, Eigen::indexing::all).setConstant(not_a_number<double>());
        const std::lock_guard lock{mutex};
        gapped.insert(own.term->sources.begin(), own.term->sources.end());
      } catch (const input_error& failure) {
        const std::pair met{rows.line(0), failure.cause().message};
        const std::lock_guard lock{mutex};
        faults[t] = std::min(faults[t].value_or(met), met);
      }
    }
    // The prediction cuts wild values, so they must not pass for a difference between the files.
    for (index_t j = 0; j < values.cols(); ++j)
      values.col(j) = values.col(j).unaryExpr(
          [&](double x) { return std::clamp(x, ranges[j][0], ranges[j][1]); });
    return values;
  };
  census_answers found = ask_census(census_, asked, run_.workers());
  with_gaps_.merge(gapped);
  for (std::size_t t = 0; t < measured_.size(); ++t) {
    candidate_term& term = *measured_[t].term;
    if (const auto& fault = faults[t])
      set_aside(term, fault->second, "the census has a cell that cannot be used");
    const double share =
        found.further[measured_[t].first].households.sum() / found.households.sum();
    const std::string lacking =
        message(format_number(100 * (1 - share), 2),
                "% of the census's households lack it, or have a value that the survey does not");
    if (share < 1 - most_missing) set_aside(term, lacking);
    if (share < 1 - 1e-12 && term.fault.empty())
      run_.tell({"cells-filled",
                 message(in_quotes(term.name), ": ", lacking, ". They are given its usual value"),
                 {{"share", 1 - share}},
                 {census_name(census_), 0, term.sources.at(0)}});
  }
  return found;
}

void term_screening::compare(const census_answers& found, const labels& areas,
                             const std::vector<index_t>& positions) {
  const unit_rows& survey = pool_.survey;
  const vector<double> weights = survey.names.weight.empty()
                                     ? vector<double>::Ones(areas.size()).eval()
                                     : survey.rows.numbers(survey.names.weight);
  run_.workers().for_each(std::ssize(measured_), [&](index_t t) {
    const measured& own = measured_[t];
    if (!own.term->fault.empty()) return;
    const matrix<double> x = own.columns.covariates(survey.rows);
    const std::vector<std::string> names = own.columns.names();
    for (index_t j = 0; j < x.cols(); ++j) {
      const area_moments& census = found.further[own.first + j];
      const double centre = x.col(j).mean();
      matrix<double> expected(areas.groups(), 2);
      for (index_t d = 0; d < areas.groups(); ++d) {
        const index_t at = positions[d];
        expected(d, 0) = at < 0 ? not_a_number<double>() : census.mean[at] - centre;
        expected(d, 1) = at < 0 ? 0 : census.variance[at] + square(expected(d, 0));
      }
      own.term->compared.push_back(
          test_covariate(names[j], x.col(j), centre, weights, areas, expected));
    }
  });
  for (candidate_term& term : pool_.terms) {
    const auto worst = std::ranges::max_element(
        term.compared, {}, [](const auto& own) { return own.disagrees ? abs(own.z) : -1; });
    if (worst != term.compared.end() && worst->disagrees)
      set_aside(term, message(worst->name == term.name ? "it" : in_quotes(worst->name),
                              how_it_differs(*worst), ". Check that both measure it the same way",
                              survey.names.weight.empty()
                                  ? ", and give {weight} if the survey has weights"
                                  : ""));
  }
}

void term_screening::spread_faults() {
  for (const candidate_term& faulty : pool_.terms) {
    if (faulty.fault.empty() || faulty.sources.size() != 1) continue;
    for (candidate_term& term : pool_.terms) {
      if (term.fault.empty() && std::ranges::count(term.sources, faulty.sources[0]) > 0)
        term.fault = "it goes with " + in_quotes(faulty.name);
    }
  }
}

void term_screening::offer_means(const std::shared_ptr<const census_answers>& found) {
  constexpr int most_household_levels = 12;
  constexpr int most_area_levels = 100;
  unit_rows& survey = pool_.survey;
  survey.rows = with_area_means(survey.rows, survey.keys.at(survey.names.area), own_means_, found);
  const auto add = [&](const std::string& x) {
    std::string name = formula{"~ area_mean(" + x + ')'}.terms()[0];
    if (std::ranges::count(pool_.shrunk, name) == 0) pool_.shrunk.push_back(name);
    return name;
  };
  for (candidate_term& term : pool_.terms) {
    if (!term.uses_means || !term.fault.empty()) continue;
    const formula alone{"~ " + term.name};
    term.of_areas = add(alone.area_means()[0]) == term.name;
    if (!term.of_areas && missing_rows(survey.rows, alone.covariate_columns()).rows > 0)
      set_aside(term, "the census has no such mean for some of the survey's areas");
  }
  for (const measured& own : measured_) {
    if (!own.term->fault.empty()) continue;
    const bool constant = std::ranges::all_of(
        std::span{found->further}.subspan(own.first, own.columns.columns()),
        [](const area_moments& column) {
          return !(column.variance.array() > 1e-12 * column.mean.array().square()).any();
        });
    const std::vector<std::string> means = mean_expressions(
        own.term->name, survey.rows, constant ? most_area_levels : most_household_levels);
    own.term->of_areas = constant && !means.empty();
    for (const std::string& x : means) add(x);
  }
}

}  // namespace smallarea::detail::steps
