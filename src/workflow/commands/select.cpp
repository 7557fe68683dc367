#include <smallarea/area_level/area_selection.hpp>
#include <smallarea/io/print_selection.hpp>
#include <smallarea/workflow/select.hpp>
#include <src/workflow/area/area_inputs.hpp>
#include <src/workflow/unit/unit_inputs.hpp>

namespace smallarea::detail::steps {
namespace {

void search_terms(session& run, const select_request& asked, const formula& model,
                  const std::function<stepwise_selection(const stepwise_options&)>& stepwise,
                  const std::function<lasso_selection(const lasso_options&)>& lasso) {
  const auto passed_over = [&](const std::vector<std::string>& names, const std::string& reason) {
    if (!names.empty())
      run.note("terms-passed-over",
               "Passed over, since they " + reason + ": " + join_quoted(names, 30));
  };
  std::vector<std::string> terms;
  std::ostringstream text;
  if (*asked.direction == term_search::lasso) {
    const lasso_selection found =
        lasso({*asked.folds, *asked.penalty == lasso_penalty::one_standard_error, *asked.seed});
    passed_over(found.aliased, "are constant or follow from others");
    terms = found.terms;
    text << found;
  } else {
    const selection_direction direction =
        *asked.direction == term_search::both      ? selection_direction::both
        : *asked.direction == term_search::forward ? selection_direction::forward
                                                   : selection_direction::backward;
    const stepwise_selection found =
        stepwise({direction, *asked.criterion, *asked.start == search_start::empty,
                  asked.max_vif.optional()});
    passed_over(found.aliased, "are constant or follow from others");
    passed_over(found.inflated, "would exceed {max_vif}");
    for (const selected_term& term : found.terms) terms.push_back(term.name);
    text << found;
  }
  run.made.account = text.str();
  run.made.formula = model.response() + " ~ " + (terms.empty() ? "1" : terms[0]);
  for (std::size_t t = 1; t < terms.size(); ++t) run.made.formula += " + " + terms[t];
  run.made.table = {"the chosen terms", {{"term", terms}}};
}

void select_for_areas(session& run, const select_request& asked) {
  forbid({&asked.weight, &asked.shift, &asked.census}, "when the direct estimates have variances");
  if (!asked.area.given()) reject("select needs {area} when the direct estimates have variances");
  const area_input input =
      read_areas(run, asked, {}, [&](const formula& model, const frame& table) {
        return without_single_categories(run, model, table);
      });
  // The lasso takes its weights from the model with every candidate, if that one can be fitted.
  const fay_herriot<double> model = [&] {
    fay_herriot_options<double> unnamed = input.options;
    unnamed.names.clear();
    try {
      return input.model();
    } catch (const input_error&) {
      return fay_herriot<double>{input.direct, input.variance, input.covariates.leftCols(1),
                                 unnamed};
    }
  }();
  search_terms(
      run, asked, input.columns.formula(),
      [&](const stepwise_options& options) {
        return select_stepwise(model, input.covariates, input.columns.terms(), options);
      },
      [&](const lasso_options& options) {
        return select_lasso(model, input.covariates, input.columns.terms(), options);
      });
}

/// A census limits "." to the columns that it has too, and gives area_mean(x).
unit_survey read_candidates(session& run, const select_request& asked) {
  const std::vector<table_source> census = run.tables().parts(asked.census);
  unit_rows usable{run,
                   asked.survey.given() ? asked.survey : asked.data,
                   {*asked.formula, *asked.area, *asked.drop_missing, *asked.weight},
                   heads_of(census)};
  if (!census.empty() && !usable.area_means().empty()) {
    if (!asked.area.given()) reject("area_mean() needs {area}");
    const census_keys shared{usable.rows, {*asked.area}, ""};
    const auto found = std::make_shared<const census_answers>(
        ask_census(census, {{*asked.area}, {}, plain_means(usable.area_means()), *asked.count},
                   run.workers()));
    usable.keys = shared.respell(usable.keys, found->keys, run.tell);
    usable.add_area_means(run, found);
  }
  require_area_means(usable.model, usable.rows);
  usable.model = without_single_categories(run, usable.model, usable.rows);
  return unit_survey{std::move(usable)};
}

void select_for_rows(session& run, const select_request& asked) {
  forbid({&asked.indicator, &asked.smooth, &asked.sample_size, &asked.level},
         "by a selection without sampling variances");
  if (!asked.census.given() && !asked.join.given() && !formula{*asked.formula, {}}.has_dot())
    forbid({&asked.area}, "by a selection without sampling variances");
  if (is_for_rates(*asked.transform))
    reject(as_given(asked.transform), " is for direct estimates with variances; use none or log");
  const bool logged = *asked.transform == area_transformation::log;
  if (!logged) forbid({&asked.shift}, "without {transform = log}");
  const unit_survey survey = read_candidates(run, asked);
  transformation<double> scale =
      logged ? transformation<double>{log_transformation{*asked.shift}} : no_transformation{};
  const vector<double> response = transform_welfare(
      "select", scale,
      survey.welfare(scale, "Give {shift} the lambda that eb fits with {transform = log-shift}"));
  const matrix<double> covariates = survey.columns.covariates(survey.rows);
  const per_row<double> weight = asked.weight.given()
                                     ? per_row<double>{survey.rows.numbers(*asked.weight)}
                                     : per_row<double>{};
  search_terms(
      run, asked, survey.model,
      [&](const stepwise_options& options) {
        return select_stepwise(response, covariates, survey.columns.terms(), options, weight);
      },
      [&](const lasso_options& options) {
        return select_lasso(response, covariates, survey.columns.terms(), options, weight);
      });
}

}  // namespace

template <>
void perform(session& run, const select_request& asked) {
  if (asked.survey.given() == asked.data.given()) reject("select needs either {survey} or {data}");
  if (!formula{*asked.formula, {}}.has_intercept())
    reject("select keeps the intercept in every model; take '- 1' out of the formula");
  if (*asked.direction != term_search::both) forbid({&asked.start}, "except by {direction = both}");
  if (*asked.direction == term_search::lasso)
    forbid({&asked.criterion, &asked.max_vif}, "by the lasso");
  if (*asked.direction != term_search::lasso)
    forbid({&asked.folds, &asked.penalty}, "except by the lasso");
  if (!asked.census.given()) forbid({&asked.count}, "without {census}");
  const std::initializer_list<const option*> area_level{&asked.variance, &asked.se,
                                                        &asked.effective_size, &asked.covariates};
  if (asked.survey.given()) forbid(area_level, "with {survey}");
  std::ranges::any_of(area_level, &option::given) ? select_for_areas(run, asked)
                                                  : select_for_rows(run, asked);
}

}  // namespace smallarea::detail::steps
