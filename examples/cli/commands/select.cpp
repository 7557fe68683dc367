#include <cli/area_inputs.hpp>
#include <smallarea/area_level/area_selection.hpp>
#include <smallarea/io/print_selection.hpp>
#include <sstream>

namespace smallarea::cli {
namespace {

/// Runs the search that --direction names, and prints it with the formula that it ends in.
void search_and_print(session& run, const formula& model,
                      const std::function<stepwise_selection(const stepwise_options&)>& stepwise,
                      const std::function<lasso_selection(const lasso_options&)>& lasso) {
  if (!model.has_intercept())
    detail::reject("select keeps the intercept in every model; take '- 1' out of the formula");
  const std::size_t direction = run.choice("direction", {"both", "forward", "backward", "lasso"});
  if (direction != 0) run.forbid({"start"}, "except by --direction both");
  std::vector<std::string> terms;
  std::ostringstream text;
  if (direction == 3) {
    run.forbid({"criterion"}, "by the lasso");
    const lasso_selection result = lasso(
        {run.integer("folds", 10, 2), run.choice("penalty", {"1se", "min"}) == 0, run.seed()});
    terms = result.terms;
    text << result;
  } else {
    run.forbid({"folds", "penalty"}, "except by the lasso");
    const stepwise_selection result =
        stepwise({static_cast<selection_direction>(direction),
                  static_cast<selection_criterion>(run.choice("criterion", {"aic", "bic"})),
                  run.choice("start", {"full", "empty"}) == 1});
    for (const selected_term& term : result.terms) terms.push_back(term.name);
    text << result;
  }
  text << '\n' << model.response() << " ~ " << (terms.empty() ? "1" : terms[0]);
  for (std::size_t t = 1; t < terms.size(); ++t) text << " + " << terms[t];
  run.result_stream() << text.str() << '\n';
}

void select_for_areas(session& run) {
  run.forbid({"weight", "shift"}, "when the direct estimates have variances");
  if (!run.has("area"))
    detail::reject("select needs --area when the direct estimates have variances");
  const area_input input = read_areas(run);
  const bool lasso_without_fit = input.covariates.cols() >= input.direct.array().isFinite().count();
  fay_herriot_options<double> unnamed = input.options;
  unnamed.names.clear();
  // With too few areas for all the covariates, the lasso takes its weights from the empty model.
  const fay_herriot<double> model =
      lasso_without_fit
          ? fay_herriot<double>{input.direct, input.variance, input.covariates.leftCols(1), unnamed}
          : input.model();
  search_and_print(
      run, input.columns.formula(),
      [&](const stepwise_options& options) {
        return select_stepwise(model, input.covariates, input.columns.terms(), options);
      },
      [&](const lasso_options& options) {
        return select_lasso(model, input.covariates, input.columns.terms(), options);
      });
}

void select_for_rows(session& run, const std::string& file) {
  run.forbid({"area", "indicator", "smooth", "sample-size", "rename"},
             "by a selection without sampling variances");
  const formula model{run.text("formula")};
  std::vector<std::string> used = model.response_columns();
  detail::append(used, model.covariate_columns());
  csv_table rows{input_of(run, file), survey_reading(run)};
  if (run.has("weight")) used.push_back(run.text("weight"));
  rows = complete_rows(run, rows, used);
  if (run.has("weight")) rows = without_zeros(run, rows, run.text("weight"));
  const model_columns columns{model, rows};
  const bool logged = run.choice("transform", {"none", "log"}) == 1;
  if (!logged) run.forbid({"shift"}, "without --transform log");
  transformation<double> scale =
      logged ? transformation<double>{log_transformation{run.number("shift", 0)}}
             : no_transformation{};
  const vector<double> response =
      detail::transform_welfare("select", scale, checked_welfare(rows, columns, scale));
  const matrix<double> covariates = columns.covariates(rows);
  const per_row<double> weight =
      run.has("weight") ? per_row<double>{rows.numbers(run.text("weight"))} : per_row<double>{};
  search_and_print(
      run, model,
      [&](const stepwise_options& options) {
        return select_stepwise(response, covariates, columns.terms(), options, weight);
      },
      [&](const lasso_options& options) {
        return select_lasso(response, covariates, columns.terms(), options, weight);
      });
}

void run_select(session& run) {
  if (run.has("survey") == run.has("data"))
    detail::reject("select needs either --survey or --data");
  const std::vector<std::string> area_level{"variance", "se", "effective-size", "covariates"};
  if (run.has("survey")) run.forbid(area_level, "with --survey");
  if (std::ranges::any_of(area_level, [&](const std::string& name) { return run.has(name); }))
    return select_for_areas(run);
  select_for_rows(run, run.has("survey") ? "survey" : "data");
}

}  // namespace

command select_command() {
  return {"select", "Choose a model's covariates, and print a formula to paste",
          option_list{}
              .share({"survey", "data"})
              .need({"formula"})
              .add({{"direction", "NAME", "both (default), forward, backward or lasso"},
                    {"criterion", "NAME", "aic (default) or bic"},
                    {"start", "NAME",
                     "Where a search in both directions starts: full (default) or empty"},
                    {"folds", "K", "The lasso's cross-validation folds (default 10)"},
                    {"penalty", "NAME", "1se (default), or min for the lasso's least error"}})
              .share({"weight", "shift", "area"})
              .add(area_options())
              .share({"seed", "threads", "out", "quiet"}),
          run_select};
}

}  // namespace smallarea::cli
