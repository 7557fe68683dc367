#include <benchmarks/mcmc_suite.hpp>
#include <benchmarks/population.hpp>
#include <smallarea/unit_level/logistic_fit.hpp>
#include <smallarea/unit_level/logistic_target.hpp>

namespace smallarea::bench {
namespace {

/// Its `log_welfare` is 1 below the poverty line, and 0 above it.
population outcomes_of(index_t rows, index_t covariates, index_t areas) {
  population data{rows, covariates, areas};
  data.log_welfare = (data.log_welfare.array() < std::log(population::line)).cast<double>();
  return data;
}

logistic_mixed<double> logistic_of(const population& data) {
  return {data.log_welfare, data.x, data.area};
}

const bool glmer_registered = add("fit/logit", [](benchmark::UserCounters& counters) {
  const population survey = outcomes_of(20'000, 20, 1000);
  double variance = 0;
  const double ours = seconds([&] { variance = fit(logistic_of(survey)).area_variance(); }, 11);
  if (const std::vector<double> peer = run_peer("glmer.R", {survey.save_as("glmer.csv")});
      !peer.empty()) {
    require_agreement(variance, peer[1], 1e-3);
    counters["glmer_s"] = peer[0];
    counters["times_faster"] = peer[0] / ours;
  }
  return ours;
});

/// Registers a benchmark of each of the model's kernels.
bool add_logistic_kernels(index_t rows, index_t covariates, index_t areas) {
  for (const std::string kernel : {"laplace", "nuts", "polya-gamma"}) {
    add(detail::message("mcmc/logit/", rows, '/', kernel), [=](benchmark::UserCounters& counters) {
      const population survey = outcomes_of(rows, covariates, areas);
      const auto sample_with = [&](const mcmc_options& options) {
        const logistic_target target{logistic_of(survey)};
        return kernel == "laplace" ? sample(target, options).draws
               : kernel == "nuts"  ? sample(target, options, nuts_kernel{}).draws
                                   : sample(target, options, gibbs_kernel{}).draws;
      };
      draws<double> ours;
      return measure_chains(counters, 1000, sample_with, ours);
    });
  }
  return true;
}

const bool logistic_kernels_registered =
    add_logistic_kernels(2000, 5, 40) && add_logistic_kernels(20'000, 20, 1000);

/// The sampler with the command's default chains, and then the whole command, whose census is the
/// survey itself.
const bool logistic_peer_registered = add("peers/logit", [](benchmark::UserCounters& counters) {
  const population survey = outcomes_of(20'000, 20, 1000);
  const std::string file = survey.save_as("logit.csv");
  draws<double> ours;
  const double time = measure_chains(
      counters, 1000,
      [&](const mcmc_options& options) {
        return std::move(sample(logistic_target{logistic_of(survey)}, options).draws);
      },
      ours);
  compare_with_peer(counters, ours, "stan", "logit", file);
  // The same data and seed give the command the same chains.
  counters["command_s"] =
      run_program({"hb-logit", "--survey", file, "--census", file, "--formula", "y ~ .", "--area",
                   "area", "--threads", "1", "--quiet", "--out", scratch() / "logit_estimates.csv"})
          .seconds;
  if (counters.contains("times_stan"))
    counters["command_times_stan"] = counters["times_stan"] * time / counters["command_s"];
  return time;
});

}  // namespace
}  // namespace smallarea::bench
