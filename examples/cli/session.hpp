#pragma once

#include <cli/arguments.hpp>
#include <cli/command.hpp>
#include <cli/console.hpp>
#include <cli/output_files.hpp>
#include <smallarea/core/executor.hpp>
#include <smallarea/core/fit_summary.hpp>
#include <smallarea/posterior/drawn_estimates.hpp>
#include <smallarea/results/bootstrap_estimates.hpp>

namespace smallarea::cli {

/// One run of a command: its arguments, what it tells the user, and what it writes.
class session : public arguments {
 public:
  /// Checks that the outputs can be written and are not inputs.
  session(const command& chosen, arguments given, const streams& io);

  void note(std::string_view text) { console_.note(text); }

  /// Shows a warning, and keeps it for the fit file.
  void warn(const std::string& text);

  [[nodiscard]] const executor& workers() const { return workers_; }
  [[nodiscard]] progress_callback progress();

  /// From --bootstrap, --seed and --threads.
  [[nodiscard]] bootstrap_options bootstrap(int default_replicates);

  /// Shows a fit and keeps it for --fit. Throws fit_error if it did not converge.
  void report(fit_summary summary);

  /// The same for chains, whose results are still written if they have not converged.
  void report_posterior(fit_summary summary);

  /// Writes the estimates, in the form that --wide asks for.
  void publish(const estimates<double>& results);
  void publish(const bootstrap_estimates<double>& results);

  /// Also applies --constrained, and writes --draws.
  void publish(drawn_estimates<double> results);

  /// The stream for the command's main result: --out, or standard output.
  std::ostream& result_stream();
  /// Only the first rank writes files.
  std::ostream& open_output(const std::filesystem::path& path) {
    return workers_.rank() == 0 ? files_.open(path) : discarded_;
  }

  /// Writes --fit, and makes all the files appear.
  void finish();

 private:
  const command& command_;
  std::ostream& out_;
  console console_;
  executor workers_;
  output_files files_;
  std::ostream discarded_{nullptr};
  fit_summary summary_;
  std::vector<std::string> warnings_;
};

}  // namespace smallarea::cli
