#pragma once

#include <benchmark/benchmark.h>

#include <filesystem>
#include <functional>
#include <smallarea/core/matrix.hpp>
#include <string>
#include <vector>

// Each benchmark times this library and its peer or baseline in the same run, and reports the
// ratio as a counter.
namespace smallarea::bench {

/// Registers a benchmark that runs once. Its body fills the counters, and returns our time.
bool add(const std::string& name, const std::function<double(benchmark::UserCounters&)>& body);

/// The median wall time of a task, in seconds.
double seconds(const std::function<void()>& task, int repeats = 1);

/// A folder for this run's files, removed at its end.
const std::filesystem::path& scratch();

/// Writes a matrix as CSV in the scratch folder, and returns the path.
std::string save(const std::string& name, const std::vector<std::string>& columns,
                 const matrix<double>& values);

/// Runs a script in peers/ and returns the numbers that it prints on its last line; none if its
/// language or a package is missing.
std::vector<double> run_peer(const std::string& script, const std::vector<std::string>& arguments);

struct program_cost {
  double seconds;
  double peak_megabytes;
};

/// Runs a command in a process of its own.
program_cost run_command(const std::vector<std::string>& words);

/// Runs the smallarea program, after the words of any launcher.
program_cost run_program(const std::vector<std::string>& arguments,
                         std::vector<std::string> launcher = {});

/// Stops a comparison in which the two sides did not compute the same thing.
void require_agreement(double ours, double theirs, double relative);

}  // namespace smallarea::bench
