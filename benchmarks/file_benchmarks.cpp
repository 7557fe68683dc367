#include <benchmarks/standard_job.hpp>

namespace smallarea::bench {
namespace {

program_cost map_from_files(index_t households, int bootstrap, int threads,
                            std::map<std::string, std::string> more = {},
                            const std::vector<std::string>& launcher = {}) {
  more.insert({{"bootstrap", std::to_string(bootstrap)}, {"threads", std::to_string(threads)}});
  return standard_job{"eb", more, households, launcher}.cost();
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

/// A whole command on a workbook of 500,000 rows and 25 columns, against readxl merely reading it.
const bool workbook_registered = add("file/readxl", [](benchmark::UserCounters& counters) {
  const std::filesystem::path book = country_folder(1'000'000) / "book.xlsx";
  const std::vector<double> peer = run_peer("readxl.R", {book});
  if (peer.empty()) throw std::runtime_error{"R's readxl and openxlsx are not installed"};
  const program_cost ours =
      run_program({"direct", "--survey", book, "--y", "x1", "--area", "area", "--threads", "1",
                   "--quiet", "--out", book.parent_path() / "estimates.csv"});
  counters["peak_MB"] = ours.peak_megabytes;
  counters["readxl_s"] = peer[0];
  counters["time_over_readxl"] = ours.seconds / peer[0];
  return ours.seconds;
});

const bool memory_registered = add("file/memory", [](benchmark::UserCounters& counters) {
  const program_cost small = map_from_files(1'000'000, 200, 2);
  const program_cost large = map_from_files(10'000'000, 200, 2);
  counters["peak_MB_1M"] = small.peak_megabytes;
  counters["peak_MB_10M"] = large.peak_megabytes;
  counters["peak_MB_10M_gini"] =
      map_from_files(10'000'000, 0, 2,
                     {{"indicators", "gini,q50"}, {"levels", "all"}, {"simulations", "2"}})
          .peak_megabytes;
  counters["over_point_estimates"] = large.seconds / map_from_files(10'000'000, 0, 2).seconds;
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
  return two;
});

}  // namespace
}  // namespace smallarea::bench
