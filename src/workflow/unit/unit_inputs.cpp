#include <src/workflow/unit/unit_inputs.hpp>

namespace smallarea::detail::steps {

namespace {

struct arcsine_scale {
  [[nodiscard]] static double forward(double rate) {
    return std::asin(std::sqrt(std::clamp(rate, 0.0, 1.0)));
  }
  [[nodiscard]] static double inverse(double angle) {
    return square(std::sin(std::clamp(angle, 0.0, pi<double>() / 2)));
  }
};

struct logit_scale {
  [[nodiscard]] static double forward(double rate) { return std::log(rate / (1 - rate)); }
  [[nodiscard]] static double inverse(double odds) { return 1 / (1 + std::exp(-odds)); }
};

}  // namespace

census_keys::census_keys(const frame& survey, const std::vector<std::string>& names,
                         const std::string& cluster)
    : questions_{names} {
  if (!cluster.empty()) questions_.keys.push_back(cluster);
  for (const std::string& name : questions_.keys)
    sampled_.push_back(std::make_shared<const key_matcher>(keys_of(survey, name)));
  questions_.among.resize(names.size());
  if (!cluster.empty()) questions_.among.push_back(sampled_.back());
}

bool census_keys::suspect(const std::vector<key_set>& census) const {
  for (std::size_t k = 0; k < sampled_.size(); ++k) {
    for (int i = 0; i < census[k].size(); ++i) {
      const std::vector<int> found =
          sampled_[k]->candidates(census[k].labels()[i], census[k].codes()[i]);
      if (!found.empty() && sampled_[k]->known().find(census[k].labels()[i]) < 0) return true;
    }
  }
  return false;
}

bool census_keys::differ(const std::vector<key_set>& census) const {
  for (std::size_t k = 0; k < sampled_.size(); ++k) {
    if (key_matcher{census[k]}.match(sampled_[k]->known()).spellings !=
        sampled_[k]->known().labels())
      return true;
  }
  return false;
}

frame census_keys::respell(frame survey, const std::vector<key_set>& census,
                           const teller& tell) const {
  for (std::size_t k = 0; k < sampled_.size(); ++k)
    survey = respelt(survey, questions_.keys[k], key_matcher{census[k]}, tell);
  return survey;
}

unit_columns columns_of(const unit_request& asked, std::string weight, std::string error_scale,
                        std::string cluster, std::string alpha) {
  return {*asked.formula,         *asked.area,        *asked.drop_missing, std::move(weight),
          std::move(error_scale), std::move(cluster), std::move(alpha)};
}

void require_plain_response(const std::string& text, std::string_view advice) {
  const formula model{text, {}};
  const std::optional<formula_variable>& left = access::data(model).response;
  if (!left || left->plain) return;
  reject("the formula's left side is ", left->name,
         ", but it must be welfare on its own scale, like the poverty line. Name the column",
         advice);
}

transformation<double> chosen_transformation(const transform_settings& asked,
                                             const flag_setting& textbook) {
  const welfare_scale scale = !asked.transform.given() && (*textbook || asked.shift.given())
                                  ? welfare_scale::log
                                  : *asked.transform;
  if (scale == welfare_scale::box_cox)
    return box_cox_transformation{asked.lambda.optional(), *asked.shift};
  if (scale == welfare_scale::dual)
    return dual_transformation{asked.lambda.optional(), *asked.shift};
  if (scale == welfare_scale::log_shift)
    return log_shift_transformation{asked.lambda.optional(), *asked.shift};
  if (scale == welfare_scale::arcsin || scale == welfare_scale::logit) {
    forbid({&asked.lambda, &asked.shift}, "with " + as_given(asked.transform));
    return scale == welfare_scale::arcsin ? transformation<double>{arcsine_scale{}} : logit_scale{};
  }
  forbid({&asked.lambda},
         scale == welfare_scale::log ? "with {transform = log}" : "with {transform = none}");
  if (scale == welfare_scale::log) return log_transformation{*asked.shift};
  forbid({&asked.shift}, "with {transform = none}");
  return no_transformation{};
}

void describe_response(unit_columns& names, const transform_settings& scale, const option& line,
                       const flag_setting& textbook) {
  using enum welfare_scale;
  names.scale = chosen_transformation(scale, textbook);
  names.linear = *scale.transform == none;
  names.rates = *scale.transform == arcsin || *scale.transform == logit;
  names.may_be_rates = !scale.transform.given() && !scale.shift.given() && !scale.lambda.given() &&
                       !line.given() && !*textbook;
}

void recognise_rates(session& run, const frame& survey, unit_columns& names) {
  if (!names.may_be_rates) return;
  const std::string response = formula{names.formula, {}}.response();
  if (!survey.has(response)) return;
  const Eigen::ArrayXd values = survey.numbers_or_nan(response);
  names.rates = !(values < 0 || values > 1).any() && (values > 0 && values < 1).any();
  if (!names.rates) return;
  names.scale = arcsine_scale{};
  run.note("response-is-rate", message(in_quotes(response),
                                       " lies in [0, 1], so it is modelled as a rate, on the "
                                       "arcsine scale. {transform} can name another"));
}

void require_line_units(const std::string& survey, const std::string& response,
                        const vector<double>& welfare, const vector<double>& lines) {
  constexpr double far = 2;
  const Eigen::Array<bool, Eigen::Dynamic, 1> known = welfare.array() > 0 && !lines.array().isNaN();
  const bool too_low = (!known || welfare.array() > far * lines.array()).all();
  if (!known.any() || !(too_low || (!known || far * welfare.array() < lines.array()).all())) return;
  reject_as("outcome-constant", too_low ? "no" : "every", " household of ", survey,
            too_low ? " with any " + in_quotes(response) : "", " is below the poverty line of ",
            known.select(lines, 0).maxCoeff(), ": ", in_quotes(response), " runs from ",
            known.select(welfare, infinity<double>()).minCoeff(), " to ", welfare.maxCoeff(),
            ". Check that it and {line} are in the same units");
}

unit_rows::unit_rows(session& run, frame table, unit_columns given,
                     const std::vector<frame>& partners)
    : names{std::move(given)},
      rows{std::move(table)},
      model{formula_for(run, names.formula, rows, partners)},
      tell{run.tell} {
  if (!names.alpha.empty())
    alpha = formula_for(run, names.alpha, rows, partners, model.response_columns());
  if (alpha && (!alpha->response().empty() || !alpha->has_intercept()))
    reject("{alpha} needs an intercept and no left side, as in '~ a + b'");
  reject_total_row(rows, names.area, model.response());
  names.others.push_back(run.tables().computed().condition());
  if (!rows.has(names.size)) names.size.clear();
  if (names.fill_missing) {
    filler = {rows, model, named({names.area, names.cluster, names.size}), names.linear};
    rows = filler.survey(rows, run.tell);
  }
  rows = complete_rows(run, rows, used(), names.drop_missing);
  for (const std::string* name : {&names.size, &names.weight, &names.trials})
    rows = without_zeros(run, rows, *name);
  keys = rows;
  for (const std::string& key : named({names.area, names.cluster}))
    checked_labels(rows, key, run.tell);
}

std::vector<std::string> unit_rows::area_means() const {
  std::vector<std::string> all = model.area_means();
  if (alpha) append(all, labels_missing(alpha->area_means(), all));
  return all;
}

void unit_rows::add_area_means(session& run, const std::shared_ptr<const census_answers>& found) {
  std::vector<std::string> added = area_means();
  rows = with_area_means(rows, keys.at(names.area), added, found);
  for (std::string& x : added) x = message("area_mean(", x, ')');
  const missing_cells lost = missing_rows(rows, added);
  if (lost.rows == 0) return;
  if (!names.drop_missing || lost.rows == rows.rows())
    lost.reject_any(rows.name(),
                    message("Their areas have no such mean in ", found->keys[0].source(),
                            ". Correct the areas' codes, or drop such rows ({drop_missing})"));
  keys = keys.select(rows.complete_rows(added));
  rows = complete_rows(run, rows, added, true);
}

std::vector<std::string> unit_rows::used() const {
  std::vector<std::string> all = model.response_columns();
  append(all, model.covariate_columns());
  append(all, named({names.area, names.error_scale, names.weight, names.cluster, names.trials}));
  append(all, named(names.others));
  if (alpha) append(all, alpha->covariate_columns());
  for (const std::string& x : area_means()) std::erase(all, "area_mean(" + x + ')');
  if (wants_fitted_values()) std::erase(all, "yhat");
  for (const std::string& name : names.if_present) {
    if (rows.has(name)) all.push_back(name);
  }
  append(all, named({names.size}));
  return all;
}

model_columns unit_survey::design_of(const formula& own) const {
  require_area_means(own, rows);
  return {own, rows};
}

}  // namespace smallarea::detail::steps
