// Without census microdata: direct estimates, a Fay-Herriot model, and benchmarking to the national
// rate. Run it in a folder that `smallarea simulate` wrote. The census stands in for a file of area
// covariates: only its area means are used.
#include <iostream>
#include <smallarea/area_level.hpp>
#include <smallarea/io.hpp>
#include <smallarea/results/benchmark.hpp>
#include <smallarea/survey/direct.hpp>

int main() {
  using namespace smallarea;
  const csv_table survey{"survey.csv"};
  const survey_design<double> sampling{survey.rows(),
                                       {.weight = survey.numbers("weight"),
                                        .strata = survey.labels("stratum"),
                                        .psu = survey.labels("cluster")}};
  const estimates<double> rates =
      direct(sampling, survey.numbers("welfare"), survey.labels("area"),
             {.indicators = {indicator::fgt(0)}, .line = survey.numbers("line"), .overall = true});

  const csv_table census{"census.csv"};
  const labels areas = census.labels("area");
  const estimates<double> schooling =
      direct(survey_design<double>{census.rows()}, census.numbers("x1"), areas);
  matrix<double> covariates = matrix<double>::Ones(areas.groups(), 2);
  vector<double> households(areas.groups());
  for (Eigen::Index area = 0; area < areas.groups(); ++area) {
    covariates(area, 1) = schooling.rows[area].value;
    households[area] = *schooling.rows[area].population;
  }
  vector<double> rate = vector<double>::Constant(areas.groups(), std::nan(""));  // Unsampled.
  vector<double> variance = rate;
  vector<double> sample_size = vector<double>::Zero(areas.groups());
  for (const estimate<double>& row : rates.rows) {
    if (const std::optional<Eigen::Index> area = areas.find(row.area)) {
      rate[*area] = row.value;
      variance[*area] = *row.se * *row.se;
      sample_size[*area] = static_cast<double>(*row.n);
    }
  }

  const fay_herriot model{rate,
                          variance,
                          covariates,
                          {.areas = areas.names(),
                           .names = {"(Intercept)", "schooling"},
                           .transformation = area_transformation::arcsin,
                           .smooth = true,
                           .sample_size = sample_size,
                           .population = households,
                           .indicator = "fgt0"}};
  const fay_herriot_fit fitted = fit(model);
  std::cerr << summarise(fitted);
  write_estimates(
      std::cout, benchmarked(eblup(fitted),
                             {"fgt0", {{rates.at("all", "fgt0").value}}, benchmark_method::logit}));
}
