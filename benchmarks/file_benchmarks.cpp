#include <benchmarks/harness.hpp>
#include <smallarea/io/detail/text_reader.hpp>

namespace smallarea::bench {
namespace {

/// Simulates a country with 20 covariates, once, and returns its folder.
std::filesystem::path country_folder(index_t households) {
  std::filesystem::path folder = scratch() / std::to_string(households);
  if (!std::filesystem::exists(folder)) {
    run_program({"simulate", "--households", std::to_string(households), "--areas", "1000",
                 "--sample", "20000", "--covariates", "20", "--quiet", "--out", folder});
    std::filesystem::remove(folder / "population.csv");
  }
  return folder;
}

program_cost map_from_files(index_t households, int bootstrap, int threads,
                            const std::vector<std::string>& more = {},
                            const std::vector<std::string>& launcher = {},
                            const std::string& command = "eb") {
  const std::filesystem::path folder = country_folder(households);
  std::string model = "welfare ~ x1";
  for (int j = 2; j <= 20; ++j) model += " + x" + std::to_string(j);
  std::vector<std::string> arguments{command,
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
  return run_program(arguments, launcher);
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

const bool logit_registered = add("file/logit", [](benchmark::UserCounters& counters) {
  country_folder(1'000'000);
  const auto cost = [](const std::string& command) {
    return seconds([&] { map_from_files(1'000'000, 200, 1, {}, {}, command); }, 5);
  };
  const double ours = cost("logit");
  counters["eb_s"] = cost("eb");
  counters["time_over_eb"] = ours / counters["eb_s"];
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

/// A census of cells, against the same rows taken as one household each.
const bool cells_registered = add("file/cells", [](benchmark::UserCounters& counters) {
  const std::filesystem::path folder = country_folder(1'000'000);
  const std::string counted = folder / "cells.csv";
  run_command({"sh", "-c",
               "awk '{ print $0 \",\" (NR == 1 ? \"n\" : 1 + NR % 180) }' \"$0\" >\"$1\"",
               folder / "census.csv", counted});
  const auto cost = [&](const std::vector<std::string>& more) {
    std::vector<std::string> arguments{"eb",
                                       "--survey",
                                       folder / "survey.csv",
                                       "--census",
                                       counted,
                                       "--area",
                                       "area",
                                       "--line",
                                       "line",
                                       "--formula",
                                       "welfare ~ x1 + x2 + x3 + x4 + x5",
                                       "--threads",
                                       "1",
                                       "--quiet",
                                       "--out",
                                       folder / "estimates.csv"};
    arguments.insert(arguments.end(), more.begin(), more.end());
    return run_program(arguments).seconds;
  };
  const double cells = cost({"--count", "n"});
  counters["cells_over_households"] = cells / cost({});
  return cells;
});

const bool ranks_registered = add("file/ranks", [](benchmark::UserCounters& counters) {
  if (std::string_view{SMALLAREA_MPIRUN}.empty()) throw std::runtime_error{"this build has no MPI"};
  const auto on_ranks = [](const std::string& count) {
    return map_from_files(10'000'000, 200, 1, {},
                          {"env", "OMPI_ALLOW_RUN_AS_ROOT=1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1",
                           SMALLAREA_MPIRUN, "-n", count})
        .seconds;
  };
  const double one = map_from_files(10'000'000, 200, 1).seconds;
  const double two = on_ranks("2");
  counters["one_process_s"] = one;
  counters["two_ranks"] = one / two;
  // The part that every rank repeats.
  counters["passing_over_text_s"] = seconds([] {
    detail::text_reader reader{country_folder(10'000'000) / "census.csv", {}};
    for (detail::text_chunk chunk; reader.next(chunk);) benchmark::DoNotOptimize(chunk.lines);
  });
  return two;
});

}  // namespace
}  // namespace smallarea::bench
