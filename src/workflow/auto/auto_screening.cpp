#include <src/workflow/auto/auto_steps.hpp>

namespace smallarea::detail::steps {

std::vector<std::string> candidate_pool::kept() const {
  std::vector<std::string> names;
  for (const candidate_term& term : terms) {
    if (term.fault.empty()) names.push_back(term.name);
  }
  return names;
}

std::string formula_of(const std::string& left, const std::vector<std::string>& terms) {
  std::string text = left + (left.empty() ? "~ " : " ~ ") + (terms.empty() ? "1" : terms[0]);
  for (std::size_t t = 1; t < terms.size(); ++t) text += " + " + terms[t];
  return text;
}

term_columns::term_columns(const std::string& term, const frame& survey)
    : design_{"~ 0 + " + term, survey}, sources_{design_.formula().covariate_columns()} {
  const design_layout& layout = access::data(design_);
  if (layout.spec().terms[0].size() > 1) return;
  const int v = layout.spec().terms[0][0];
  const formula_variable& variable = layout.spec().variables[v];
  if (const std::optional<categories>& known = layout.levels[v]) {
    add_shares(*known);
  } else if (variable.degree == 0) {
    means.emplace_back(term, 0);
  } else if (variable.program.size() == 1) {
    add_mean(formula_name(sources_[0]));
  }
}

void term_columns::fill(const frame& rows, bool gaps, Eigen::Ref<matrix<double>> out) const {
  if (gaps) {
    const std::vector<index_t> complete = rows.complete_rows(sources_);
    out(complete, Eigen::seqN(0, design_.columns())) = design_.covariates(rows.select(complete));
  } else {
    out.leftCols(design_.columns()) = design_.covariates(rows);
  }
  for (index_t k = 0; k < std::ssize(others_); ++k)
    out.col(design_.columns() + k) = others_[k].values(rows);
}

void term_columns::add_mean(const std::string& text) {
  means.emplace_back(text, width());
  others_.emplace_back(text);
}

void term_columns::add_shares(const categories& known) {
  constexpr int most_levels = 12;
  if (known.levels.size() > most_levels) return;
  const std::string compared = formula_name(sources_[0]) + " == ";
  if (!known.by_number.empty() && !known.labels) {
    for (const auto& [value, level] : known.by_number) {
      if (level > 0) add_mean(compared + format_number(value, 15));
    }
    return;
  }
  for (int level = 1; level < known.levels.size(); ++level) {
    const std::string& name = known.levels.names()[level];
    if (name.find('"') == std::string::npos) add_mean(message(compared, '"', name, '"'));
  }
}

term_screening::term_screening(session& run, unit_rows survey, const formula& model,
                               const std::vector<table_source>& census)
    : run_{run}, census_{census}, pool_{std::move(survey), {}}, own_means_{model.area_means()} {
  for (const std::string& name : model.terms()) {
    const formula alone{"~ " + name};
    candidate_term term{name, alone.covariate_columns(), !alone.area_means().empty()};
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
  pool_.all_areas_found = std::ranges::count(positions, -1) == 0;
  if (std::ranges::count(positions, -1) == areas.groups())
    reject_as("no-area-matches", "no area of ", survey.rows.name(), " is in ", census_name(census_),
              ". One has ", join_quoted(areas.names(), 3), ", and the other ",
              join_quoted(found->keys[0].labels(), 3), ". Give both the same codes");
  compare(*found, areas, positions);
  spread_faults();
  offer_means(found, areas, positions);
  return std::move(pool_);
}

void term_screening::set_aside(candidate_term& term, std::string fault) const {
  if (!term.fault.empty()) return;
  term.fault = std::move(fault);
  run_.tell({"covariate-set-aside",
             message(in_quotes(term.name), " is left out of the model: ", term.fault),
             {},
             {.column = term.sources.empty() ? "" : term.sources[0]}});
}

void term_screening::check_survey_cells() {
  unit_rows& survey = pool_.survey;
  std::vector<std::string> used;
  for (candidate_term& term : pool_.terms) {
    const missing_cells lost = missing_rows(survey.rows, term.sources);
    const bool many =
        static_cast<double>(lost.rows) > most_missing * static_cast<double>(survey.rows.rows());
    if (many || (lost.rows > 0 && !survey.names.drop_missing))
      set_aside(term, message("there are ", lost.describe(survey.rows.name()),
                              many ? "" : ". To use it, drop such rows ({drop_missing})"));
    if (term.fault.empty()) append(used, term.sources);
  }
  survey.keys = survey.rows = complete_rows(run_, survey.rows, used, true);
}

census_answers term_screening::pass(const std::string& count) {
  census_questions asked{{pool_.survey.names.area}, {}, own_means_, count};
  for (candidate_term& term : pool_.terms) {
    if (!term.fault.empty() || term.uses_means) continue;
    measured_.push_back({&term, {term.name, pool_.survey.rows}, asked.further});
    asked.further += measured_.back().columns.width();
  }
  std::mutex mutex;
  // For each term, the line and the message of its first fault, whichever thread meets it.
  std::vector<std::optional<std::pair<index_t, std::string>>> faults(measured_.size());
  asked.values = [&](const frame& rows) {
    matrix<double> values =
        matrix<double>::Constant(rows.rows(), asked.further, not_a_number<double>());
    for (std::size_t t = 0; t < measured_.size() && rows.rows() > 0; ++t) {
      const measured& own = measured_[t];
      const missing_cells lost = missing_rows(rows, own.term->sources);
      std::string fault;
      try {
        own.columns.fill(rows, lost.rows > 0, values.middleCols(own.first, own.columns.width()));
        if (lost.rows > 0 && !pool_.survey.names.drop_missing)
          fault = message(rows.name(), " lacks it on ", lost.noun, ' ', lost.first_line,
                          ". To use it, drop such rows ({drop_missing})");
      } catch (const input_error& failure) {
        fault = failure.cause().message;
      }
      if (fault.empty()) continue;
      const std::pair met{rows.line(0), fault};
      const std::lock_guard lock{mutex};
      faults[t] = std::min(faults[t].value_or(met), met);
    }
    return values;
  };
  census_answers found = ask_census(census_, asked, run_.workers());
  for (std::size_t t = 0; t < measured_.size(); ++t) {
    if (const auto& fault = faults[t]) set_aside(*measured_[t].term, fault->second);
    const double share =
        found.further[measured_[t].first].households.sum() / found.households.sum();
    if (share < 1 - most_missing)
      set_aside(*measured_[t].term, message(format_number(100 * (1 - share), 2),
                                            "% of the census's households lack it"));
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
    const matrix<double> x = own.columns.design().covariates(survey.rows);
    const std::vector<std::string> names = own.columns.design().names();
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

void term_screening::offer_means(const std::shared_ptr<const census_answers>& found,
                                 const labels& areas, const std::vector<index_t>& positions) {
  unit_rows& survey = pool_.survey;
  survey.rows = with_area_means(survey.rows, survey.keys.at(survey.names.area), own_means_, found);
  for (candidate_term& term : pool_.terms) {
    if (term.uses_means &&
        missing_rows(survey.rows, formula{"~ " + term.name}.covariate_columns()).rows > 0)
      set_aside(term, "the census has no such mean for some of the survey's areas");
  }
  pool_.means.resize(areas.size(), 0);
  for (const measured& own : measured_) {
    if (!own.term->fault.empty() || !pool_.all_areas_found) continue;
    for (const auto& [x, column] : own.columns.means) {
      const vector<double>& by_area = found->further[own.first + column].mean;
      const std::string name = formula{"~ area_mean(" + x + ')'}.terms()[0];
      if (!by_area.allFinite() || std::ranges::count(pool_.mean_terms, name) > 0 ||
          std::ranges::count(pool_.terms, name, &candidate_term::name) > 0)
        continue;
      pool_.mean_terms.push_back(name);
      pool_.means.conservativeResize(areas.size(), pool_.means.cols() + 1);
      pool_.means.rightCols(1) = by_area(positions).eval()(areas.codes());
    }
  }
}

}  // namespace smallarea::detail::steps
