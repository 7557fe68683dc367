#include <src/kernels/engine.hpp>

namespace smallarea::kernels {
namespace {

template <std::copy_constructible Fit>
bootstrapped bootstrap_with(const Fit& fitted, const census& source, what asked,
                            const bootstrap_options& options, workflow::bootstrap_errors errors) {
  return std::visit(
      [&](const bootstrap_kernel<double> auto& kernel) {
        return empirical_best(fitted, source, asked, options, kernel);
      },
      kernel_of(errors));
}

logistic_posteriors sample_outcomes(const std::vector<logistic_mixed<double>>& models,
                                    const logistic_prior& prior, mcmc_options chains,
                                    workflow::logistic_sampler kernel) {
  using enum workflow::logistic_sampler;
  constexpr double nuts_acceptance = 0.9;
  const std::uint64_t seed = chains.seed;
  const auto sampled = std::make_shared<std::vector<posterior<logistic_target<double>>>>();
  logistic_posteriors found;
  for (const logistic_mixed<double>& model : models) {
    if (!sampled->empty()) chains.seed = detail::outcome_key(seed, std::ssize(*sampled));
    const logistic_target<double> target{model, prior};
    sampled->push_back(kernel == laplace ? sample(target, chains)
                       : kernel == nuts  ? sample(target, chains, nuts_kernel{{nuts_acceptance}})
                                         : sample(target, chains, gibbs_kernel{}));
    found.summaries.push_back(summarise(sampled->back(), chains.executor));
    found.means.push_back(detail::parameters_of(model, sampled->back().draws));
  }
  found.loadings = detail::sampled_sets<double>{*sampled}.linked().loadings;
  found.predict = [sampled](const census& source, what asked, const posterior_options& options) {
    return hierarchical_bayes(*sampled, source, asked, options);
  };
  return found;
}

}  // namespace

const engine& own_engine() {
  static constexpr engine compiled{
      .version = SMALLAREA_VERSION_STRING,
      .simd = SMALLAREA_PACK_BYTES == 64   ? "avx512"
              : SMALLAREA_PACK_BYTES == 32 ? "avx2"
                                           : "baseline",
      .exchange_check =
          [](const std::function<void()>* check) {
            return std::exchange(detail::current_check, check);
          },
      .eb = bootstrap_with,
      .ell =
          [](const nested_error_fit<double>& fitted, const census& source, what asked,
             const ell_options& options, const detail::ell_regions<double>& regions) {
            return detail::run_ell(fitted, detail::scan_of<double>(source), asked, options,
                                   regions);
          },
      .hb = hierarchical_bayes,
      .multilevel = hierarchical_bayes,
      .sample_gb2 =
          [](const vector<double>& welfare, const matrix<double>& covariates, const labels& areas,
             const gb2_options& options, const mcmc_options& chains) {
            return sample(gb2_target<double>{welfare, covariates, areas, options}, chains);
          },
      .summarise_gb2 = summarise,
      .compare_gb2 = compare_families,
      .gb2 = hierarchical_bayes,
      .gb2_by_group = hierarchical_bayes,
      .fit_logistic = fit,
      .logit = bootstrap_with,
      .sample_logistic = sample_outcomes,
      .choose_model = choose_model};
  return compiled;
}

}  // namespace smallarea::kernels

// All that an engine's shared library exports.
#if defined(SMALLAREA_ENGINE_LIBRARY)
#if defined(_WIN32)
#define SMALLAREA_EXPORT __declspec(dllexport)
#else
#define SMALLAREA_EXPORT __attribute__((visibility("default")))
#endif
extern "C" SMALLAREA_EXPORT const smallarea::kernels::engine* smallarea_kernels() {
  return &smallarea::kernels::own_engine();
}
#endif
