#include <smallarea/core/detail/usual_range.hpp>
#include <src/workflow/area/area_inputs.hpp>
#include <src/workflow/unit/effect_inputs.hpp>

namespace smallarea::detail::steps {

std::vector<std::string> mean_expressions(const std::string& term, const frame& survey,
                                          int most_levels) {
  const model_columns design{"~ 0 + " + term, survey};
  const design_layout& layout = access::data(design);
  if (layout.spec().terms[0].size() > 1) return {};
  const int v = layout.spec().terms[0][0];
  const formula_variable& variable = layout.spec().variables[v];
  const std::string column = design.formula().covariate_columns().at(0);
  const std::string source =
      is_call(column) && has_sources(survey, column) ? column : formula_name(column);
  const std::optional<categories>& known = layout.levels[v];
  if (!known && variable.degree == 0) return {term};
  if (!known)
    return variable.program.size() == 1 ? std::vector{source} : std::vector<std::string>{};
  std::vector<std::string> dummies;
  if (known->levels.size() > most_levels) return dummies;
  if (!known->by_number.empty() && !known->labels) {
    for (const auto& [value, level] : known->by_number) {
      if (level > 0) dummies.push_back(source + " == " + format_number(value, 15));
    }
    return dummies;
  }
  for (const std::string& name : std::span{known->levels.names()}.subspan(1)) {
    if (name.find('"') == std::string::npos)
      dummies.push_back(message(source, " == \"", name, '"'));
  }
  return dummies;
}

effect_inputs::effect_inputs(session& run, const effect_settings* asked, const unit_rows& survey,
                             const std::vector<std::string>& levels, bool counts_psus,
                             bool textbook)
    : run_{run}, asked_{asked} {
  if (asked == nullptr) return;
  counts_psus_ = counts_psus && (!textbook || asked->cluster_size.given());
  if (survey.names.cluster.empty()) forbid({&asked->cluster_size}, "without {cluster}");
  if (!asked->neighbours.given())
    forbid({&asked->map_key, &asked->neighbour_pairs}, "without {neighbours}");
  if (asked->effects.given() && asked->effects.text() != "none") groups_ = *asked->effects;
  if (!asked->effects.given() && !textbook) groups_ = levels;
  for (const std::string& name : groups_) {
    if (name == survey.names.area || name == survey.names.cluster) {
      if (asked->effects.given())
        reject(in_quotes(name), " has an effect already; leave it out of {effects}");
    } else if (std::ranges::count(groups_, name) > 1) {
      reject(in_quotes(name), " is listed twice; list it once");
    } else if (!survey.rows.has(name) || !is_complete(survey.rows.at(name))) {
      of_areas_.push_back(name);
    }
  }
  std::erase(groups_, survey.names.cluster);
  if (asked->shrunk.given()) add_shrunk(survey);
}

void effect_inputs::add_shrunk(const unit_rows& survey) {
  constexpr int most_levels = 200;
  const formula model{*asked_->shrunk, {}};
  if (!model.response().empty() || model.has_dot() || model.terms().empty())
    reject("{shrunk} needs its terms by name and no left side, as in '~ a + b'");
  const auto in_survey = [&](const std::vector<std::string>& columns) {
    return std::ranges::all_of(columns, [&](const std::string& name) {
      return survey.rows.has(name) && is_complete(survey.rows.at(name));
    });
  };
  for (const std::string& term : model.terms()) {
    const formula alone{"~ " + term};
    std::vector<std::string> texts = alone.area_means();
    const bool plain_mean =
        texts.size() == 1 && term == formula{"~ area_mean(" + texts[0] + ')'}.terms()[0];
    if (!texts.empty() && !plain_mean) texts.clear();
    if (alone.area_means().empty())
      texts = in_survey(alone.covariate_columns())
                  ? mean_expressions(term, survey.rows, most_levels)
                  : std::vector{term};
    if (texts.empty())
      reject("{shrunk} cannot average the term ", in_quotes(term),
             ". Write it as numbers that each household has, such as I(a * b) or log(a)");
    for (const std::string& text : texts) {
      census_mean& mean = shrunk_.emplace_back(census_mean{text});
      const expression own{text};
      if (!in_survey(own.columns)) continue;
      // A covariate of whole areas is cut later, and the areas beyond the cut are marked.
      const vector<double> values = own.values(survey.rows);
      const labels areas = survey.key(survey.names.area);
      vector<double> last(areas.groups());
      last(areas.codes()) = values;
      if (last(areas.codes()) != values) mean.range = usual_range<double>(values);
    }
  }
}

bool effect_inputs::ask(census_questions& questions) {
  questions.units = of_areas_;
  first_mean_ = questions.means.size();
  questions.means.insert(questions.means.end(), shrunk_.begin(), shrunk_.end());
  return counts_psus_ || !of_areas_.empty() || !shrunk_.empty() ||
         (asked_ != nullptr && asked_->neighbours.given());
}

std::optional<labels> effect_inputs::labels_of(const unit_rows& survey, const census_answers* found,
                                               const std::string& name) const {
  const auto place = std::ranges::find(of_areas_, name);
  if (place == of_areas_.end()) return survey.key(name);
  const std::vector<std::optional<std::string>>& units = found->units[place - of_areas_.begin()];
  if (std::ranges::count(units, std::optional<std::string>{}) > 0) return std::nullopt;
  const labels areas = survey.key(survey.names.area);
  std::vector<std::string> of_area;
  for (const std::string& area : areas.names()) {
    const int d = found->keys[0].find(area);
    of_area.push_back(d < 0 ? "(not in the census)" : units[d].value_or(""));
  }
  return labels_at(of_area, {areas.codes().begin(), areas.codes().end()});
}

shared_effects<double> effect_inputs::effects(const unit_rows& survey, const census_answers* found,
                                              const frame& census) const {
  shared_effects<double> all;
  std::vector<level>& groups = all.groups.emplace();
  if (asked_ == nullptr) return all;
  const labels areas = survey.key(survey.names.area);
  for (const std::string& name : groups_) {
    const std::optional<labels> own = labels_of(survey, found, name);
    const std::string lacking =
        message(in_quotes(name), " cuts across the areas, and ", survey.rows.name(),
                " does not have it for every household");
    if (!own && asked_->effects.given())
      reject(lacking, ". Add it there, or leave it out of {effects}");
    if (!own)
      run_.tell({"level-without-effect",
                 lacking + ", so its units' estimates differ only as their covariates do, and "
                           "their intervals may be too short. Add it to the survey",
                 {},
                 {survey.rows.name(), 0, name}});
    if (own && (asked_->effects.given() || suits_effect(areas, *own)))
      groups.push_back({census.columns()[census.position(name)], *own});
  }
  all.cluster_size = asked_->cluster_size.optional();
  if (found == nullptr) return all;
  const key_set& known = found->keys[0];
  for (int d = 0; d < known.size() && counts_psus_; ++d)
    all.households[known.labels()[d]] = found->households[d];
  if (!shrunk_.empty())
    all.shrunk = {known.labels(), matrix<double>(known.size(), std::ssize(shrunk_))};
  for (index_t j = 0; j < std::ssize(shrunk_); ++j) {
    const Eigen::ArrayXd means = to_vector<double>(found->means[first_mean_ + j]);
    const auto count = static_cast<double>(std::max<index_t>(means.isFinite().count(), 1));
    all.shrunk.values.col(j) =
        means.isFinite().select(means, means.isFinite().select(means, 0).sum() / count);
  }
  if (asked_->neighbours.given())
    all.neighbours =
        read_neighbours(run_, asked_->neighbours, asked_->map_key, asked_->neighbour_pairs,
                        survey.names.area, known, spatial_effects::bym2);
  return all;
}

void merge_shared(fit_summary& summary, const fit_summary& shared, const std::string& tag) {
  const auto replace = [&](std::vector<parameter_summary>& all,
                           const std::vector<parameter_summary>& fresh) {
    index_t next = 0;
    for (const parameter_summary& own : fresh) {
      auto place = std::ranges::find(all, own.name + tag, &parameter_summary::name);
      if (place == all.end()) place = all.insert(all.begin() + next, {own.name + tag});
      place->estimate = own.estimate;
      place->se = own.se;
      next = place - all.begin() + 1;
    }
  };
  replace(summary.coefficients, shared.coefficients);
  replace(summary.parameters, shared.parameters);
  if (tag.empty()) {
    summary.covariance = shared.covariance;
    summary.fitted = shared.fitted;
  }
  summary.on_boundary = false;
  std::erase_if(summary.findings,
                [](const finding& found) { return found.code.ends_with("-variance-zero"); });
}

}  // namespace smallarea::detail::steps
