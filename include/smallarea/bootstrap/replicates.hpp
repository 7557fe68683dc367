#pragma once

#include <smallarea/core/detail/system.hpp>
#include <smallarea/core/executor.hpp>
#include <smallarea/core/random.hpp>

namespace smallarea {

struct bootstrap_options {
  int replicates = 200;
  std::uint64_t seed = default_seed;
  smallarea::executor executor{};
  progress_callback progress{};
};

/// How a bootstrap's refits ended.
struct bootstrap_report {
  int replicates = 0;   ///< Asked for.
  int on_boundary = 0;  ///< Refits with an area variance of zero, which are kept.
  int failed = 0;       ///< Refits that did not converge, which are left out.
};

namespace detail {

template <class Refit>
concept refit_result = requires(const Refit& refit) {
  { refit.on_boundary } -> std::convertible_to<bool>;
};

/// The refits that succeeded, in the order of their replicates.
template <refit_result Refit>
struct replicate_results {
  std::vector<Refit> refits;
  bootstrap_report report;
  std::vector<finding> findings;
};

/// Runs refit(0), ..., refit(replicates - 1) in parallel; an empty result is a failure.
template <refit_result Refit>
replicate_results<Refit> run_replicates(const bootstrap_options& options,
                                        const std::function<std::optional<Refit>(index_t)>& refit) {
  require_at_least("bootstrap", "replicates", options.replicates, 0);
  std::vector<std::optional<Refit>> outcomes(options.replicates);
  progress_counter progress{options.progress, "Bootstrap refits", options.replicates};
  options.executor.for_each(options.replicates, [&](index_t replicate) {
    outcomes[replicate] = refit(replicate);
    progress.advance();
  });
  replicate_results<Refit> results;
  results.report.replicates = options.replicates;
  for (std::optional<Refit>& outcome : outcomes) {
    if (!outcome) {
      ++results.report.failed;
      continue;
    }
    results.report.on_boundary += outcome->on_boundary ? 1 : 0;
    results.refits.push_back(std::move(*outcome));
  }
  if (results.report.failed > 0) {
    results.findings.push_back(
        {"replicates-failed",
         message(results.report.failed, " of ", options.replicates,
                 " bootstrap refits failed and are left out of the MSE"),
         {{"failed", results.report.failed}, {"replicates", options.replicates}}});
  }
  return results;
}

}  // namespace detail
}  // namespace smallarea
