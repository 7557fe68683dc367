#pragma once

#include <smallarea/instances.hpp>
#include <smallarea/workflow/methods.hpp>
#include <variant>

// The estimators that spend their time in SIMD code, for double. A portable build has them compiled
// again for wider instruction sets, each in a shared library of its own: in one binary the linker
// would keep one copy of each inline function, and a processor could meet instructions that it
// lacks. So no type here may be in the namespace SMALLAREA_TARGET, and all the files of such a
// build give Eigen the same alignment.
namespace smallarea::kernels {

using census = any_census;
using what = const prediction_options<double>&;
using bootstrapped = census_results<bootstrap_estimates<double>>;
using drawn = census_results<drawn_estimates<double>>;
using gb2_posterior = posterior<gb2_target<double>>;

/// The posteriors of one outcome or several, whose own type depends on the instruction set.
struct logistic_posteriors {
  std::vector<fit_summary> summaries;
  std::vector<detail::outcome_parameters> means;
  vector<double> loadings;
  std::function<drawn(const census&, what, const posterior_options&)> predict;
};

/// The estimators, as compiled for one instruction set.
struct engine {
  const char* version;  ///< It stays the first member, so that any other version is recognised.
  const char* simd;     ///< avx512, avx2 or baseline.
  /// Gives the engine this thread's check for cancellation, and returns the one before.
  const std::function<void()>* (*exchange_check)(const std::function<void()>*);

  bootstrapped (*eb)(const nested_error_fit<double>&, const census&, what, const bootstrap_options&,
                     workflow::bootstrap_errors);
  drawn (*ell)(const nested_error_fit<double>&, const census&, what, const ell_options&,
               const detail::ell_regions<double>&);
  drawn (*hb)(const posterior<nested_error_target<double>>&, const census&, what,
              const posterior_options&);
  drawn_estimates<double> (*multilevel)(const posterior<three_level_target<double>>&,
                                        const three_level_households<double>&,
                                        prediction_options<double>, const posterior_options&);

  gb2_posterior (*sample_gb2)(const vector<double>& welfare, const matrix<double>& covariates,
                              const labels& areas, const gb2_options&, const mcmc_options&);
  fit_summary (*summarise_gb2)(const gb2_posterior&, const executor&);
  std::vector<model_comparison> (*compare_gb2)(const gb2_target<double>&, const mcmc_options&);
  drawn (*gb2)(const gb2_posterior&, const census&, what, const posterior_options&);
  drawn (*gb2_by_group)(const std::vector<gb2_group<double>>&, const census&, what,
                        const posterior_options&);

  logistic_fit<double> (*fit_logistic)(const logistic_mixed<double>&, const logistic_fit_options&);
  bootstrapped (*logit)(const std::vector<logistic_fit<double>>&, const census&, what,
                        const bootstrap_options&, workflow::bootstrap_errors);
  logistic_posteriors (*sample_logistic)(const std::vector<logistic_mixed<double>>&,
                                         const logistic_prior&, mcmc_options,
                                         workflow::logistic_sampler);

  model_choice (*choose_model)(household_sample<double>, const contest_options&);
};

/// The one that is linked in.
const engine& own_engine();
/// The fastest that this processor can run, or the one that SMALLAREA_SIMD names.
const engine& chosen_engine();

/// Leads to the chosen engine, whose work on this thread can be cancelled while this object lives.
class fastest {
 public:
  fastest() = default;
  fastest(const fastest&) = delete;
  fastest& operator=(const fastest&) = delete;
  ~fastest() { engine_.exchange_check(outer_); }

  const engine* operator->() const { return &engine_; }

 private:
  const engine& engine_ = chosen_engine();
  const std::function<void()>* outer_ = engine_.exchange_check(detail::current_check);
};

}  // namespace smallarea::kernels

namespace smallarea::workflow {

inline std::variant<parametric_kernel, residual_kernel, wild_kernel> kernel_of(
    bootstrap_errors errors) {
  if (errors == bootstrap_errors::parametric) return parametric_kernel{};
  if (errors == bootstrap_errors::residual) return residual_kernel{};
  return wild_kernel{};
}

}  // namespace smallarea::workflow
