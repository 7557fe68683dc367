#pragma once

#include <map>
#include <smallarea/core/executor.hpp>
#include <smallarea/core/fit_summary.hpp>
#include <smallarea/frames/table_source.hpp>
#include <smallarea/results/estimates.hpp>

namespace smallarea::workflow {

/// What a front end gives a run. By default it uses threads, and nothing is shown.
struct context {
  /// Makes the executor for a number of threads, or for 0 the default.
  std::function<executor(int threads)> workers = [](int threads) -> executor {
    return thread_executor{threads};
  };
  progress_callback progress{};
  /// Is given text for people to read, such as the fit's summary, as soon as there is some.
  std::function<void(std::string_view)> show{};
  /// Is given each finding as it is made.
  std::function<void(const finding&)> tell{};
  /// Is called often, from any thread. An exception from it ends the run, and reaches the caller.
  std::function<void()> check{};
};

struct result {
  /// What the program writes: the estimates, or the decisions, the study or the chosen terms.
  frame table;
  smallarea::estimates<double> estimates{};  ///< The same estimates, row by row.
  /// Its warnings and findings are those of the whole run.
  std::optional<fit_summary> fit{};
  std::vector<finding> findings{};
  /// The further tables that were asked for, under their options' names, such as "draws".
  std::map<std::string, table_source> tables{};
  /// From `select` and `auto`: an account of the search, and the formula that it ends in.
  std::string account{};
  std::string formula{};
};

}  // namespace smallarea::workflow
