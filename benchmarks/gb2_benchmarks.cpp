#include <benchmarks/mcmc_suite.hpp>
#include <benchmarks/population.hpp>
#include <smallarea/census/gb2_census.hpp>
#include <smallarea/census/hb_census.hpp>
#include <smallarea/census/matrix_census.hpp>

namespace smallarea::bench {
namespace {

/// With alpha 3 and gamma 2.
population gb2_population(index_t rows, index_t covariates, index_t areas) {
  population data{rows, covariates, areas};
  random_stream random{2};
  const vector<double> effects = 0.2 * detail::normal_vector<double>(areas, random);
  const gb2_distribution<double> errors{1, 2, 1.5, 2.5};
  data.log_welfare = data.x.rightCols(covariates).rowwise().sum() * (0.4 / std::sqrt(covariates));
  for (index_t row = 0; row < rows; ++row)
    data.log_welfare[row] += 8.3 + effects[data.area[row]] + std::log(errors(random));
  return data;
}

bool add_gb2_chains(const std::string& name, index_t rows, index_t areas, bool with_peer) {
  return add(name, [=](benchmark::UserCounters& counters) {
    const population data = gb2_population(rows, 5, areas);
    draws<double> ours;
    const double time = measure_chains(
        counters, 1000,
        [&](const mcmc_options& options) {
          return std::move(
              sample(gb2_target{data.log_welfare.array().exp(), data.x, data.area}, options).draws);
        },
        ours);
    if (with_peer) compare_with_peer(counters, ours, "stan", "gb2", data.save_as("gb2.csv"));
    return time;
  });
}

const bool gb2_chains_registered = add_gb2_chains("peers/gb2", 1200, 40, true) &&
                                   add_gb2_chains("mcmc/gb2/6000", 6000, 200, false);

const bool gb2_census_registered = add("gb2/census", [](benchmark::UserCounters& counters) {
  const population data = gb2_population(1'000'000, 10, 200);
  const gb2_target target{data.log_welfare.head(6000).array().exp(), data.x.topRows(6000),
                          std::span{data.area}.first(6000)};
  const mcmc_options chains{.chains = 2, .iterations = 200};
  const posterior<gb2_target<double>> skewed = sample(target, chains);
  const posterior<nested_error_target<double>> normal =
      sample(nested_error_target{target.model()}, chains);
  const matrix_census census{data.x, data.area, {.line = population::line}};
  const posterior_options one_thread{.executor = thread_executor{1}};
  const double ours = seconds(
      [&] { benchmark::DoNotOptimize(hierarchical_bayes(skewed, census, {}, one_thread)); });
  const double baseline = seconds(
      [&] { benchmark::DoNotOptimize(hierarchical_bayes(normal, census, {}, one_thread)); });
  counters["ns_per_household_draw"] = ours / 0.4;
  counters["over_log_normal"] = ours / baseline;
  return ours;
});

}  // namespace
}  // namespace smallarea::bench
