#pragma once

#include <benchmarks/harness.hpp>
#include <smallarea/mcmc.hpp>

namespace smallarea::bench {

/// The smallest bulk effective sample size over all the variables.
inline double smallest_ess(const draws<double>& sample) {
  double smallest = detail::infinity<double>();
  for (index_t j = 0; j < sample.values.cols(); ++j)
    smallest = std::min(smallest, ess_bulk(sample.by_chain(j)));
  return smallest;
}

/// Times four chains on one thread, from the data on, and fills in the rates. `sample_with` builds
/// the model and runs it.
inline double measure_chains(benchmark::UserCounters& counters, int iterations,
                             const std::function<draws<double>(const mcmc_options&)>& sample_with,
                             draws<double>& sample) {
  const auto run = [&] {
    sample = sample_with({.iterations = iterations, .executor = thread_executor{1}});
  };
  // A short job's first runs mostly time the system's page faults, so it is repeated more.
  const double time = seconds(run, seconds(run) < 0.25 ? 15 : 3);
  counters["draws_per_s"] = static_cast<double>(sample.count()) / time;
  counters["ess_per_s"] = smallest_ess(sample) / time;
  return time;
}

/// Runs a peer's script, which prints its smallest bulk ESS per second, and the posterior mean of
/// our first variable with its Monte Carlo error.
inline void compare_with_peer(benchmark::UserCounters& counters, const draws<double>& ours,
                              const std::string& peer, const std::string& model,
                              const std::string& data) {
  const std::vector<double> theirs = run_peer("mcmc.R", {peer, model, data});
  if (theirs.empty()) return;
  require_agreement(ours.values.col(0).mean(), theirs[1],
                    4.5 * std::hypot(mcse_mean(ours.by_chain(0)), theirs[2]) / theirs[1]);
  counters[peer + "_ess_per_s"] = theirs[0];
  counters["times_" + peer] = counters["ess_per_s"] / theirs[0];
}

/// Registers a benchmark of one model and size for each general kernel.
template <std::invocable MakeTarget>
bool add_kernels(const std::string& name, const MakeTarget& make_target) {
  const auto add_one = [&]<std::copy_constructible Kernel>(const std::string& kernel_name,
                                                           const Kernel& kernel) {
    add(name + '/' + kernel_name, [=](benchmark::UserCounters& counters) {
      draws<double> sample;
      make_target();  // Makes the data.
      return measure_chains(
          counters, 1000,
          [&](const mcmc_options& options) {
            return std::move(smallarea::sample(make_target(), options, kernel).draws);
          },
          sample);
    });
  };
  add_one("grid", grid_kernel{});
  add_one("gibbs", gibbs_kernel{});
  add_one("metropolis", random_walk_kernel{});
  add_one("independence", independence_kernel{});
  add_one("slice", slice_kernel{});
  return true;
}

}  // namespace smallarea::bench
