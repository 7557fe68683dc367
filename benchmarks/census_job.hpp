#pragma once

#include <benchmarks/population.hpp>
#include <smallarea/census/empirical_best.hpp>
#include <smallarea/census/matrix_census.hpp>
#include <smallarea/io/write_estimates.hpp>
#include <sstream>

// The job that the benchmarks of the empirical best predictor share.
namespace smallarea::bench {

inline constexpr index_t census_rows = 1'000'000;
inline constexpr index_t sample_rows = 20'000;
inline constexpr int replicates = 200;
inline constexpr int inner_censuses = 50;

inline const population& country() {
  static const population people{census_rows, 20, 1000};
  return people;
}

inline nested_error_fit<double> fit_sample(const nested_error_options<double>& options = {
                                               log_transformation{}}) {
  const vector<double> welfare = country().log_welfare.head(sample_rows).array().exp();
  return fit(nested_error{welfare, country().x.topRows(sample_rows),
                          std::span{country().area}.first(sample_rows), options});
}

/// The whole job: fit, refits, census and table.
inline std::string map_poverty(int threads,
                               const nested_error_options<double>& model = {log_transformation{}}) {
  const matrix_census census{country().x, country().area, {.line = population::line}};
  std::ostringstream out;
  write_estimates(out,
                  empirical_best(fit_sample(model), census, {.textbook = true},
                                 {.replicates = replicates, .executor = thread_executor{threads}}));
  return out.str();
}

}  // namespace smallarea::bench
