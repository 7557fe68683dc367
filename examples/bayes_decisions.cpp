// Hierarchical Bayes poverty rates, and the probability that each area is a quarter poorer than the
// country. Run it in a folder that `smallarea simulate` wrote.
#include <iostream>
#include <smallarea/census/hb_census.hpp>
#include <smallarea/io.hpp>

int main() {
  using namespace smallarea;
  const csv_table survey{"survey.csv"};
  const model_columns columns{"welfare ~ x1 + x2 + x3 + x4 + x5", survey};
  const nested_error model{columns.response(survey),
                           columns.covariates(survey),
                           survey.labels("area"),
                           {.transformation = log_transformation{}, .names = columns.names()}};
  const posterior<nested_error_target<double>> sampled =
      sample(nested_error_target{model}, {.iterations = 250});
  std::cerr << summarise(sampled);

  const csv_census census{"census.csv", columns, {.area = "area", .line = "line"}};
  const draws<double> rates =
      hierarchical_bayes(sampled, census, {.indicators = {indicator::fgt(0)}, .overall = true})
          .draws;
  write_decisions(std::cout, decide(rates.of("fgt0"),
                                    {.above = {1.25}, .relative_to = rates.of("fgt0.all").values}));
}
