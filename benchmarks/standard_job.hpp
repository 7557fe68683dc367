#pragma once

#include <benchmarks/harness.hpp>
#include <map>

namespace smallarea::bench {

/// Simulates a country with 20 covariates, once, and returns its folder.
inline std::filesystem::path country_folder(index_t households) {
  std::filesystem::path folder = scratch() / std::to_string(households);
  if (!std::filesystem::exists(folder)) {
    run_program({"simulate", "--households", std::to_string(households), "--areas", "1000",
                 "--sample", "20000", "--covariates", "20", "--quiet", "--out", folder});
    std::filesystem::remove(folder / "population.csv");
  }
  return folder;
}

/// "x1 + x2 + ...".
inline std::string numbered_terms(int count) {
  std::string terms = "x1";
  for (int j = 2; j <= count; ++j) terms += " + x" + std::to_string(j);
  return terms;
}

/// A whole command on that country's files, on one thread.
struct standard_job {
  std::string command = "eb";
  /// Options that are added or replaced. An empty value leaves one out.
  std::map<std::string, std::string> options{};
  index_t households = 1'000'000;
  std::vector<std::string> launcher{};
  bool textbook = false;

  /// The run with the median time.
  [[nodiscard]] program_cost cost(int repeats = 1) const {
    const std::filesystem::path folder = country_folder(households);
    std::map<std::string, std::string> all = options;
    all.insert({{"survey", folder / "survey.csv"},
                {"census", folder / "census.csv"},
                {"formula", "welfare ~ " + numbered_terms(20)},
                {"area", "area"},
                {"line", "line"},
                {"size", "size"},
                {"threads", "1"},
                {"out", scratch() / "estimates.csv"}});
    std::vector<std::string> arguments{command, "--quiet"};
    if (textbook) arguments.emplace_back("--textbook");
    for (const auto& [name, value] : all) {
      if (!value.empty()) arguments.insert(arguments.end(), {"--" + name, value});
    }
    std::vector<program_cost> runs(repeats);
    for (program_cost& run : runs) run = run_program(arguments, launcher);
    std::ranges::sort(runs, {}, &program_cost::seconds);
    return runs[repeats / 2];
  }
};

}  // namespace smallarea::bench
