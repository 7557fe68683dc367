#include <benchmarks/population.hpp>
#include <smallarea/unit_level.hpp>

namespace smallarea::bench {
namespace {

const bool reml_registered = add("fit/reml", [](benchmark::UserCounters& counters) {
  const population survey{13'000, 43, 77};
  double variance = 0;
  const double ours = seconds(
      [&] {
        variance = fit(nested_error{survey.log_welfare, survey.x, survey.area}).area_variance();
      },
      51);
  if (const std::vector<double> peer = run_peer("lme4.R", {survey.save_as("reml.csv")});
      !peer.empty()) {
    require_agreement(variance, peer[1], 1e-4);
    counters["lme4_ms"] = 1e3 * peer[0];
    counters["times_faster"] = peer[0] / ours;
  }
  return ours;
});

}  // namespace
}  // namespace smallarea::bench
