#pragma once

#include <smallarea/survey.hpp>
#include <support/synthetic.hpp>

/// A synthetic stratified cluster sample, with two domains that cut across it.
struct clustered_sample {
  explicit clustered_sample(const std::vector<int>& psus_by_stratum, int rows_by_psu = 5) {
    smallarea::random_stream random{3};
    for (int h = 0; h < std::ssize(psus_by_stratum); ++h) {
      for (int i = 0; i < psus_by_stratum[h]; ++i) {
        const double effect = 0.3 * random.normal();
        for (int j = 0; j < rows_by_psu; ++j) {
          stratum.push_back(h);
          psu.push_back(i);
          domain.push_back(i > 0 && random.uniform() < 0.5 ? 1 : 0);
          weight.push_back(10 + 20 * random.uniform());
          fpc.push_back(4.0 * psus_by_stratum[h]);
          y.push_back(std::exp(2 + effect + 0.4 * random.normal()));
        }
      }
    }
  }

  [[nodiscard]] smallarea::survey_design<double> design() const {
    return smallarea::survey_design<double>{
        std::ssize(y), {.weight = weight, .strata = stratum, .psu = psu, .fpc = fpc}};
  }

  std::vector<int> stratum, psu, domain;
  std::vector<double> weight, fpc, y;
};
