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
        benchmark::DoNotOptimize(eblup(fitted));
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

/// The arguments of `fh` for areas on a square lattice, with an autocorrelation of 0.7.
std::vector<std::string> lattice_job(index_t side) {
  const index_t count = side * side;
  matrix<double> pairs(2 * side * (side - 1), 2);
  vector<double> degrees = vector<double>::Zero(count);
  for (index_t i = 0, pair = 0; i < count; ++i) {
    for (const index_t next : {(i + 1) % side == 0 ? count : i + 1, i + side}) {
      if (next >= count) continue;
      pairs.row(pair++) << static_cast<double>(i), static_cast<double>(next);
      ++degrees[i];
      ++degrees[next];
    }
  }
  matrix<double> noise(count, 3);
  random_stream{1}.fill_normal(std::span{noise.data(), static_cast<std::size_t>(noise.size())});
  vector<double> effects = noise.col(0);
  for (int step = 0; step < 100; ++step) {
    vector<double> sums = vector<double>::Zero(count);
    for (index_t end = 0; end < pairs.size(); ++end)
      sums[std::lround(pairs(end))] +=
          effects[std::lround(pairs((end + pairs.rows()) % pairs.size()))];
    effects = noise.col(0) + 0.7 * sums.cwiseQuotient(degrees);
  }
  const vector<double> variances = vector<double>::LinSpaced(count, 0.3, 1.3);
  matrix<double> areas(count, 4);
  areas << vector<double>::LinSpaced(count, 0, static_cast<double>(count - 1)), noise.col(1),
      variances, noise.col(1) + effects + variances.cwiseSqrt().cwiseProduct(noise.col(2));
  return {"fh",
          "--data",
          save("lattice.csv", {"area", "x", "v", "y"}, areas),
          "--neighbours",
          save("pairs.csv", {"from", "to"}, pairs),
          "--area",
          "area",
          "--variance",
          "v",
          "--formula",
          "y ~ x",
          "--threads",
          "1",
          "--quiet",
          "--out",
          scratch() / "spatial.csv"};
}

/// SMALLAREA_BASELINE may name the program of version 1.0, whose spatial fit is dense.
const bool spatial_registered = add("fh/spatial", [](benchmark::UserCounters& counters) {
  std::vector<std::string> job = lattice_job(45);
  const double ours = seconds([&] { run_program(job); }, 5);
  if (const char* const baseline = std::getenv("SMALLAREA_BASELINE")) {
    job.insert(job.begin(), baseline);
    counters["times_baseline"] = run_command(job).seconds / ours;
  }
  counters["20k_s"] = run_program(lattice_job(142)).seconds;
  counters["10k_s"] = run_program(lattice_job(100)).seconds;
  const program_cost large = run_program(lattice_job(317));
  counters["100k_s"] = large.seconds;
  counters["100k_megabytes"] = large.peak_megabytes;
  return ours;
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
