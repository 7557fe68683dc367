#include <iostream>
#include <smallarea/census/household_law.hpp>
#include <smallarea/io.hpp>
#include <smallarea/unit_level.hpp>

using namespace smallarea;

/// Log welfare is x'beta + u + e, where e has Laplace's law, whose tails are heavier than the
/// normal's. The parameters are those of a fit, and each set draws the areas' effects afresh.
struct laplace_law {
  nested_error_fit<double> fitted;
  vector<double> beta = fitted.coefficients();

  [[nodiscard]] index_t sets() const { return 400; }

  [[nodiscard]] double area_effect(index_t /*set*/, const std::string& area,
                                   random_stream& random) const {
    const std::optional<index_t> sampled = fitted.model().areas().find(area);
    const double mean = sampled ? fitted.area_effects()[*sampled] : 0;
    const double known = sampled ? fitted.gamma()[*sampled] : 0;
    return mean + std::sqrt(fitted.area_variance() * (1 - known)) * random.normal();
  }

  [[nodiscard]] double draw(index_t /*set*/, std::span<const double> x, double effect,
                            random_stream& random) const {
    const double first = random.uniform();
    const double error = std::sqrt(fitted.unit_variance() / 2) * std::log(first / random.uniform());
    return std::exp(std::inner_product(x.begin(), x.end(), beta.begin(), effect + error));
  }
};
static_assert(household_law<laplace_law, double>);

int main() {
  const csv_table survey{"survey.csv"};
  const model_columns columns{"welfare ~ x1 + x2 + x3 + x4 + x5", survey};
  const law_survey<> sample{columns.response(survey), columns.covariates(survey),
                            survey.labels("area")};
  const laplace_law law{fit(nested_error{
      sample.welfare, sample.covariates, sample.areas, {.transformation = log_transformation{}}})};
  const csv_census census{"census.csv", columns, {.area = "area", .line = "line"}};
  write_estimates(std::cout, predict_from_law(law, sample, census));
}
