#pragma once

#include <smallarea/workflow/shared_settings.hpp>

namespace smallarea::workflow {

/// Both surveys have the same columns for their designs. Only linearisation is offered.
struct stability_request final : request, design_settings, run_settings {
  table_setting survey = detail::declared::survey();
  table_setting later{{"later", "FILE", "A later survey, which was sampled independently",
                       option_role::side_table, true}};
  text_setting formula = detail::declared::formula();

  [[nodiscard]] command_facts command() const override {
    return {"stability", "Test whether a model's coefficients have changed between two surveys",
            false};
  }

 private:
  option_list own_options() override {
    return {&survey, &later, &formula, &weight, &strata, &psu, &fpc, &lonely_psu, &drop_missing};
  }
  SMALLAREA_WORKFLOW void perform(detail::steps::session& run) const override;
};

}  // namespace smallarea::workflow

#if defined(SMALLAREA_DEFINES_RUNS)
#include <boost/math/special_functions/beta.hpp>
#include <smallarea/frames/model_columns.hpp>
#include <smallarea/survey/survey_regression.hpp>
#include <smallarea/workflow/detail/candidate_terms.hpp>
#include <smallarea/workflow/detail/survey_inputs.hpp>

namespace smallarea::detail::steps {

/// Wald's test that no coefficient but the intercept has changed, as an F test on the smaller
/// design's degrees of freedom (Korn and Graubard, 1990).
inline void test_slopes(session& run, const survey_regression<double>& before,
                        const survey_regression<double>& after, index_t count) {
  const index_t freedom = std::min(before.degrees_of_freedom(), after.degrees_of_freedom());
  const cholesky<double> spread{
      matrix<double>((before.covariance() + after.covariance()).bottomRightCorner(count, count))};
  if (count == 0) return;
  if (freedom < 1 || !spread.positive())
    return run.tell({"few-psus",
                     "the surveys have too few PSUs for so many coefficients, so the standard "
                     "errors are rough and there is no test of them all. Use a smaller {formula}"});
  const vector<double> change = (after.coefficients() - before.coefficients()).tail(count);
  const auto slopes = static_cast<double>(count);
  const auto left = static_cast<double>(freedom);
  const double f = change.dot(spread.solve(change)) * left / (slopes * (left + slopes - 1));
  const double p = boost::math::ibeta(left / 2, slopes / 2, left / (left + slopes * f));
  run.show(message("That no slope has changed: F = ", format_number(f, 4), " on ", count, " and ",
                   freedom, " degrees of freedom, p = ", format_p_value(p)));
  if (p < 0.05)
    run.tell({"coefficients-changed",
              message("the slopes differ between the surveys (p = ", format_p_value(p),
                      "), so the first survey's model does not describe the later date. Fit the "
                      "later survey, or update the map with espree"),
              {{"f", f}, {"p_value", p}}});
}

inline void run_stability(session& run, const stability_request& asked) {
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

SMALLAREA_WORKFLOW void smallarea::workflow::stability_request::perform(
    detail::steps::session& run) const {
  detail::steps::run_stability(run, *this);
}
#endif
