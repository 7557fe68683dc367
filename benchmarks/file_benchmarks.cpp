#include <benchmarks/harness.hpp>

namespace smallarea::bench {
namespace {

/// Simulates a country with 20 covariates, once, and returns its folder.
std::filesystem::path country_folder(index households) {
  std::filesystem::path folder = scratch() / std::to_string(households);
  if (!std::filesystem::exists(folder)) {
    run_program({"simulate", "--households", std::to_string(households), "--areas", "1000",
                 "--sample", "20000", "--covariates", "20", "--quiet", "--out", folder});
    std::filesystem::remove(folder / "population.csv");
  }
  return folder;
}

program_cost map_from_files(index households, int bootstrap, int threads,
                            const std::vector<std::string>& more = {}) {
  const std::filesystem::path folder = country_folder(households);
  std::string model = "welfare ~ x1";
  for (int j = 2; j <= 20; ++j) model += " + x" + std::to_string(j);
  std::vector<std::string> arguments{"eb",
                                     "--survey",
                                     folder / "survey.csv",
                                     "--census",
                                     folder / "census.csv",
                                     "--formula",
                                     model,
                                     "--area",
                                     "area",
                                     "--line",
                                     "line",
                                     "--size",
                                     "size",
                                     "--bootstrap",
                                     std::to_string(bootstrap),
                                     "--threads",
                                     std::to_string(threads),
                                     "--quiet",
                                     "--out",
                                     folder / "estimates.csv"};
  arguments.insert(arguments.end(), more.begin(), more.end());
  return run_program(arguments);
}

const bool fread_registered = add("file/fread", [](benchmark::UserCounters& counters) {
  const double ours =
      std::min(map_from_files(10'000'000, 0, 2).seconds, map_from_files(10'000'000, 0, 2).seconds);
  if (const std::vector<double> peer =
          run_peer("fread.R", {country_folder(10'000'000) / "census.csv", "2"});
      !peer.empty()) {
    counters["fread_s"] = peer[0];
    counters["time_over_fread"] = ours / peer[0];
  }
  return ours;
});

const bool memory_registered = add("file/memory", [](benchmark::UserCounters& counters) {
  const program_cost small = map_from_files(1'000'000, 200, 2);
  const program_cost large = map_from_files(10'000'000, 200, 2);
  counters["peak_MB_1M"] = small.peak_megabytes;
  counters["peak_MB_10M"] = large.peak_megabytes;
  counters["peak_MB_10M_gini"] =
      map_from_files(10'000'000, 0, 2, {"--indicators", "gini,q50", "--simulations", "2"})
          .peak_megabytes;
  counters["time_10M_over_1M"] = large.seconds / small.seconds;
  return large.seconds;
});

}  // namespace
}  // namespace smallarea::bench
