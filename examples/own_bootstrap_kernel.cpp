#include <iostream>
#include <smallarea/census/empirical_best.hpp>
#include <smallarea/io.hpp>

using namespace smallarea;

/// Errors from Student's t, scaled to variance 1.
struct student_kernel {
  double freedom = 8;

  double draw(std::span<const double> /*residuals*/, random_stream& random) const {
    const double chi_squared = 2 * random.gamma(freedom / 2);
    return random.normal() * std::sqrt((freedom - 2) / chi_squared);
  }

  double redraw(std::span<const double> residuals, index_t /*row*/, random_stream& random) const {
    return draw(residuals, random);
  }
};
static_assert(bootstrap_kernel<student_kernel, double>);

int main() {
  const csv_table survey{"survey.csv"};
  const model_columns columns{"welfare ~ x1 + x2 + x3 + x4 + x5", survey};
  const nested_error model{columns.response(survey),
                           columns.covariates(survey),
                           survey.labels("area"),
                           {.transformation = log_transformation{}}};
  const csv_census census{"census.csv", columns, {.area = "area", .line = "line"}};
  write_estimates(std::cout,
                  empirical_best(fit(model), census, {}, {.replicates = 200}, student_kernel{}));
}
