#include <benchmarks/population.hpp>
#include <smallarea/area_level/fay_herriot.hpp>
#include <smallarea/selection/stepwise.hpp>

namespace smallarea::bench {
namespace {

/// The time of a REML fit with its MSE, from the data to the table, and the area variance.
std::pair<double, double> time_fay_herriot(const population& areas, int repeats) {
  const vector<double> variance = areas.sampling_variances();
  double found = 0;
  const double time = seconds(
      [&] {
        const fay_herriot_fit<double> fitted =
            fit(fay_herriot{areas.log_welfare, variance, areas.x});
        benchmark::DoNotOptimize(uncalibrated(fitted));
        found = fitted.area_variance();
      },
      repeats);
  return {time, found};
}

const bool metafor_registered = add("fh/metafor", [](benchmark::UserCounters& counters) {
  const population areas{1000, 6, 1000};
  const auto [ours, variance] = time_fay_herriot(areas, 101);
  if (const std::vector<double> peer = run_peer("metafor.R", {areas.save_as("areas.csv")});
      !peer.empty()) {
    require_agreement(variance, peer[1], 1e-4);
    counters["metafor_ms"] = 1e3 * peer[0];
    counters["times_faster"] = peer[0] / ours;
  }
  return ours;
});

const bool scaling_registered = add("fh/scaling", [](benchmark::UserCounters& counters) {
  const double small = time_fay_herriot({10'000, 6, 10'000}, 41).first;
  const double large = time_fay_herriot({100'000, 6, 100'000}, 11).first;
  counters["time_100k_over_10k"] = large / small;
  return large;
});

const bool step_registered = add("select/step", [](benchmark::UserCounters& counters) {
  population survey{43'000, 16, 77};
  survey.log_welfare -= survey.x.rightCols(6).rowwise().sum() * 0.1;  // Six have no effect.
  std::vector<model_term> terms;
  for (index_t j = 1; j <= 16; ++j) terms.push_back({"x" + std::to_string(j), {j}});
  stepwise_selection result;
  const double ours =
      seconds([&] { result = select_stepwise(survey.log_welfare, survey.x, terms); }, 21);
  if (const std::vector<double> peer = run_peer("step.R", {survey.save_as("step.csv")});
      !peer.empty()) {
    require_agreement(result.path.back().criterion, peer[1], 1e-9);
    counters["step_ms"] = 1e3 * peer[0];
    counters["times_faster"] = peer[0] / ours;
  }
  return ours;
});

}  // namespace
}  // namespace smallarea::bench
