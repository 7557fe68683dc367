#include <smallarea/workflow/stability.hpp>
#include <src/workflow/survey/survey_inputs.hpp>

namespace smallarea::detail::steps {
namespace {

void test_slopes(session& run, const survey_regression<double>& before,
                 const survey_regression<double>& after, index_t count) {
  constexpr double significance = 0.05;
  if (count == 0) return;
  const std::optional<slopes_test> test = compare_slopes(before, after, count);
  if (!test)
    return run.tell({"few-psus",
                     "the surveys have too few PSUs for so many coefficients, so the standard "
                     "errors are rough and there is no test of them all. Use a smaller {formula}"});
  const auto [f, freedom, p] = *test;
  run.show(message("That no slope has changed: F = ", format_number(f, 4), " on ", count, " and ",
                   freedom, " degrees of freedom, p = ", format_p_value(p)));
  if (p < significance)
    run.tell({"coefficients-changed",
              message("the slopes differ between the surveys (p = ", format_p_value(p),
                      "), so the first survey's model does not describe the later date. Fit the "
                      "later survey, or update the map with espree"),
              {{"f", f}, {"p_value", p}}});
}

}  // namespace

template <>
void perform(session& run, const stability_request& asked) {
  const frame earlier = run.tables().read(asked.survey);
  const frame later = run.tables().read(asked.later);
  const formula model = formula_for(run, *asked.formula, earlier, {later});
  require_area_means(model, earlier);
  std::vector<std::string> used = model.response_columns();
  append(used, model.covariate_columns());
  const auto designed = [&](const frame& rows) {
    return design_survey(run, complete_rows(run, rows, used, *asked.drop_missing), asked, "", used,
                         *asked.drop_missing);
  };
  const designed_survey first = designed(earlier);
  const model_columns columns{model, first.rows};
  const std::vector<std::string> names = columns.names();
  const auto fitted = [&](const designed_survey& own) {
    const vector<double> response = columns.response(own.rows);
    const matrix<double> covariates = columns.covariates(own.rows);
    try {
      return survey_regression<double>{own.design, response, covariates, names};
    } catch (const input_error& failure) {
      reject("in ", own.rows.name(), ", ", failure.what());
    }
  };
  const survey_regression<double> before = fitted(first);
  const survey_regression<double> after = fitted(designed(later));
  const std::vector<test_result> tests = compare_coefficients(before, after);
  row_table table{"the coefficients",
                  {"term", "before", "before_se", "after", "after_se", "change", "z", "p_value"},
                  1};
  for (index_t j = 0; j < std::ssize(names); ++j)
    table.add(names[j], before.coefficients()[j], before.standard_errors()[j],
              after.coefficients()[j], after.standard_errors()[j],
              after.coefficients()[j] - before.coefficients()[j], tests[j].statistic,
              tests[j].p_value);
  run.made.table = std::move(table).finish();
  test_slopes(run, before, after, std::ssize(names) - (model.has_intercept() ? 1 : 0));
}

}  // namespace smallarea::detail::steps
