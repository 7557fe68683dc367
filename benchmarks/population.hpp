#pragma once

#include <benchmarks/harness.hpp>
#include <smallarea/core/random.hpp>

namespace smallarea::bench {

/// Synthetic households from the nested-error model, in random order of area. Its first rows are a
/// simple random sample of it.
struct population {
  population(index_t households, index_t covariates, index_t areas)
      : x(households, covariates + 1), area(households), log_welfare(households) {
    random_stream random{1};
    random.fill_normal(std::span{x.data(), static_cast<std::size_t>(x.size())});
    x.col(0).setOnes();
    vector<double> effects(areas);
    for (double& effect : effects) effect = 0.15 * random.normal();
    log_welfare = x.rightCols(covariates).rowwise().sum() * (0.4 / std::sqrt(covariates));
    for (index_t row = 0; row < households; ++row) {
      area[row] = static_cast<int>(random.below(areas));
      log_welfare[row] += 8 + effects[area[row]] + 0.46 * random.normal();
    }
  }

  /// As a CSV of y, area and the covariates, without the intercept.
  [[nodiscard]] std::string save_as(const std::string& name) const {
    std::vector<std::string> columns{"y", "area"};
    for (index_t j = 1; j < x.cols(); ++j) columns.push_back("x" + std::to_string(j));
    matrix<double> values(x.rows(), x.cols() + 1);
    values << log_welfare, Eigen::Map<const Eigen::VectorXi>(area.data(), x.rows()).cast<double>(),
        x.rightCols(x.cols() - 1);
    return save(name, columns, values);
  }

  /// For when the rows stand for areas' direct estimates. The peers' scripts make the same ones.
  [[nodiscard]] vector<double> sampling_variances() const {
    return vector<double>::LinSpaced(x.rows(), 0.05, 0.25);
  }

  static constexpr double line = 2200;
  matrix<double> x;
  std::vector<int> area;
  vector<double> log_welfare;
};

}  // namespace smallarea::bench
