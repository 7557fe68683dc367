#include <unistd.h>

#include <benchmarks/harness.hpp>
#include <chrono>
#include <fstream>
#include <smallarea/io/delimited.hpp>
#include <sstream>
#include <thread>

namespace smallarea::bench {
namespace {

std::string shell_words(const std::vector<std::string>& words) {
  std::string line;
  for (const std::string& word : words) {
    line += " '";
    for (const char c : word) line += c == '\'' ? std::string{"'\\''"} : std::string{c};
    line += '\'';
  }
  return line;
}

std::vector<double> last_numbers(const std::filesystem::path& path) {
  std::ifstream file{path};
  std::string last;
  for (std::string line; std::getline(file, line);) last = line;
  std::istringstream words{last};
  return {std::istream_iterator<double>{words}, {}};
}

}  // namespace

bool add(const std::string& name, const std::function<double(benchmark::UserCounters&)>& body) {
  const auto run = [body](benchmark::State& state) {
    try {
      while (state.KeepRunning()) state.SetIterationTime(body(state.counters));
    } catch (const std::exception& error) {
      state.SkipWithError(error.what());
    }
  };
  benchmark::RegisterBenchmark(name.c_str(), run)
      ->Iterations(1)
      ->UseManualTime()
      ->Unit(benchmark::kMillisecond);
  return true;
}

double seconds(const std::function<void()>& task, int repeats) {
  std::vector<double> times(repeats);
  for (double& time : times) {
    const std::chrono::steady_clock::time_point start = std::chrono::steady_clock::now();
    task();
    time = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  }
  std::ranges::sort(times);
  return times[repeats / 2];
}

const std::filesystem::path& scratch() {
  static const std::filesystem::path folder =
      std::filesystem::temp_directory_path() / detail::message("smallarea-bench-", getpid());
  std::filesystem::create_directories(folder);
  return folder;
}

std::string save(const std::string& name, const std::vector<std::string>& columns,
                 const matrix<double>& values) {
  std::ofstream file{scratch() / name};
  detail::csv_writer csv{file};
  for (const std::string& column : columns) csv << column;
  csv.end_row();
  for (index_t row = 0; row < values.rows(); ++row) {
    for (const double value : values.row(row)) csv << value;
    csv.end_row();
  }
  return scratch() / name;
}

std::vector<double> run_peer(const std::string& script, const std::vector<std::string>& arguments) {
  const std::string output = scratch() / "peer.txt";
  const std::string runner = script.ends_with(".py")
                                 ? "\"${SMALLAREA_PEER_PYTHON:-python3}\""
                                 : "OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 Rscript";
  const std::string command = runner +
                              shell_words({SMALLAREA_SOURCE_DIR "/benchmarks/peers/" + script}) +
                              shell_words(arguments) + " >" + shell_words({output});
  return std::system(command.c_str()) == 0 ? last_numbers(output) : std::vector<double>{};
}

program_cost run_command(const std::vector<std::string>& words) {
  // A child's peak memory starts from its parent's, so it is measured by a small go-between.
  const std::string output =
      scratch() /
      detail::message("cost-", std::hash<std::thread::id>{}(std::this_thread::get_id()));
  const std::string command =
      shell_words({"env", "time", "-f", "%e %M", "-o", output}) + shell_words(words);
  if (std::system(command.c_str()) != 0) throw std::runtime_error{"failed:" + command};
  const std::vector<double> cost = last_numbers(output);
  return {cost.at(0), cost.at(1) * 1024 / 1e6};
}

program_cost run_program(const std::vector<std::string>& arguments,
                         std::vector<std::string> launcher) {
  launcher.emplace_back(SMALLAREA_PROGRAM);
  launcher.insert(launcher.end(), arguments.begin(), arguments.end());
  return run_command(launcher);
}

void require_agreement(double ours, double theirs, double relative) {
  if (std::abs(ours - theirs) <= relative * std::abs(theirs)) return;
  throw std::runtime_error{detail::message("the results differ: ", ours, " and ", theirs)};
}

}  // namespace smallarea::bench

/// A word that is not one of Google Benchmark's flags selects the benchmarks that match it.
int main(int count, char** words) {
  benchmark::Initialize(&count, words);
  std::string filter;
  for (int i = 1; i < count; ++i) filter += (i > 1 ? "|" : "") + std::string{words[i]};
  const std::size_t ran = filter.empty() ? benchmark::RunSpecifiedBenchmarks()
                                         : benchmark::RunSpecifiedBenchmarks(filter);
  std::error_code ignored;
  std::filesystem::remove_all(smallarea::bench::scratch(), ignored);
  return ran > 0 ? 0 : 2;
}
