// Updates a poverty map by ELL: a later survey is modelled on covariates that do not change with
// time, so that the old census can still stand for them. Z tests show which coefficients have
// moved. Run it in a folder that `smallarea simulate --later` wrote.
#include <iostream>
#include <smallarea/census/ell.hpp>
#include <smallarea/io.hpp>
#include <smallarea/survey/survey_regression.hpp>

int main() {
  using namespace smallarea;
  const csv_table earlier{"survey.csv"};
  const csv_table later{"later_survey.csv"};
  const model_columns columns{"welfare ~ x1 + x4",
                              earlier};  // An adult's schooling, and living in a town.
  const auto fit_to = [&](const csv_table& survey) -> nested_error_fit<double> {
    return fit(nested_error{columns.response(survey),
                            columns.covariates(survey),
                            survey.labels("cluster"),
                            {.transformation = log_transformation{},
                             .names = columns.names(),
                             .weight = survey.numbers("weight")}},
               {.method = nested_error_method::ell});
  };
  const nested_error_fit<double> updated = fit_to(later);
  const std::vector<test_result> changes = compare_coefficients(fit_to(earlier), updated);
  for (std::size_t j = 0; j < changes.size(); ++j) {
    std::cerr << columns.names()[j] << ": z = " << changes[j].statistic
              << (changes[j].p_value < 0.05 ? ", changed\n" : "\n");
  }

  const csv_census census{
      "census.csv", columns, {.area = "area", .line = "line", .cluster = "cluster"}};
  write_estimates(std::cout, ell(updated, census, {}, {.areas = later.labels("area")}));
}
