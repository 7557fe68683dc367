#include <cli/fit_file.hpp>
#include <cli/session.hpp>
#include <smallarea/io/draws_file.hpp>
#include <smallarea/io/print_summary.hpp>
#include <smallarea/io/write_estimates.hpp>
#include <sstream>

namespace smallarea::cli {
namespace {

bool same_regular_file(const std::filesystem::path& a, const std::filesystem::path& b) {
  namespace fs = std::filesystem;
  std::error_code ignored;
  if (fs::exists(a, ignored))
    return fs::is_regular_file(a, ignored) && fs::equivalent(a, b, ignored);
  return fs::weakly_canonical(fs::absolute(a), ignored) ==
         fs::weakly_canonical(fs::absolute(b), ignored);
}

}  // namespace

session::session(const command& chosen, arguments given, const streams& io)
    : arguments{std::move(given)},
      command_{chosen},
      out_{io.out},
      console_{io, has("quiet")},
      workers_{io.workers(integer("threads", 0, 1, 4096))} {
  if (workers_.ranks() > 1 && !has("census")) {
    detail::reject("MPI ranks split a census, and this run of ", chosen.name,
                   " has none. Run it without mpirun");
  }
  if (workers_.rank() > 0) return;
  for (const option& written : chosen.options) {
    if (!written.output || !has(written.name)) continue;
    output_files::check_writable(text(written.name));
    for (const option& other : chosen.options) {
      if (other.value != "FILE" || other.name == written.name) continue;
      for (const std::string& path : texts(other.name)) {
        if (!same_regular_file(text(written.name), path)) continue;
        detail::reject("--", written.name, " would overwrite ", path, ", which is given as --",
                       other.name, ". Choose another name");
      }
    }
  }
}

void session::warn(const std::string& text) {
  console_.warn(text);
  warnings_.push_back(text);
}

progress_callback session::progress() {
  return
      [this](std::string_view stage, double fraction) { console_.show_progress(stage, fraction); };
}

bootstrap_options session::bootstrap(int default_replicates) {
  return {integer("bootstrap", default_replicates, 0, 1'000'000), seed(), workers_, progress()};
}

void session::report(fit_summary summary) {
  const bool converged = summary.converged;
  report_posterior(std::move(summary));
  if (!converged)
    throw fit_error{"the fit did not converge. Try another --method, or a simpler model"};
}

void session::report_posterior(fit_summary summary) {
  const std::vector<std::string> warnings = std::exchange(summary.warnings, {});
  std::ostringstream text;
  text << summary;
  note(text.str());
  for (const std::string& warning : warnings) warn(warning);
  summary_ = std::move(summary);
}

void session::publish(drawn_estimates<double> results) {
  if (has("constrained")) {
    detail::append_constraints(summary_, ensemble_of(results.draws.of(results.rows[0].indicator)));
    results = constrained(std::move(results));
  }
  if (has("draws")) write_draws(open_output(text("draws")), results.draws);
  publish(static_cast<const estimates<double>&>(results));
}

void session::publish(const estimates<double>& results) {
  for (const std::string& warning : results.warnings) warn(warning);
  (has("wide") ? write_wide_estimates<double> : write_estimates<double>)(result_stream(), results);
}

void session::publish(const bootstrap_estimates<double>& results) {
  if (const bootstrap_report& refits = results.bootstrap; refits.replicates > 0) {
    note(detail::message("Bootstrap: ", detail::counted(refits.replicates, "replicate"), ", ",
                         refits.on_boundary, " with an area variance of 0, ", refits.failed,
                         " failed"));
    summary_.diagnostics.emplace_back("bootstrap_replicates", refits.replicates);
    summary_.diagnostics.emplace_back("bootstrap_on_boundary", refits.on_boundary);
    summary_.diagnostics.emplace_back("bootstrap_failed", refits.failed);
  }
  publish(static_cast<const estimates<double>&>(results));
}

std::ostream& session::result_stream() {
  console_.clear_progress();
  return has("out") ? open_output(text("out")) : out_;
}

void session::finish() {
  if (has("fit") && std::ranges::find(command_.options, "fit", &option::name)->output) {
    summary_.warnings = warnings_;
    write_fit(open_output(text("fit")), command_.name, summary_);
  }
  if (!out_.flush()) throw std::runtime_error{"writing to standard output failed"};
  files_.commit();
  // Said again last, where it cannot scroll out of sight.
  if (!summary_.converged) console_.warn("THE CHAINS HAVE NOT CONVERGED; see above.");
}

void run_command(const command& chosen, const arguments& given, const streams& io) {
  session run{chosen, given, io};
  chosen.run(run);
  run.finish();
}

}  // namespace smallarea::cli
