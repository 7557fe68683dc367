#include <src/kernels/samplers.hpp>

namespace smallarea {
SMALLAREA_AREA_INSTANCES(SMALLAREA_DEFINE_NAMED, SMALLAREA_DEFINE_EXACT)
}  // namespace smallarea

namespace smallarea::kernels {

using workflow::sampler;

sampled_by<fay_herriot_target<double>> sample_areas(const fay_herriot<double>& model,
                                                    const fay_herriot_prior& prior,
                                                    sampler_choice chosen,
                                                    const mcmc_options& options) {
  return sample_by(fay_herriot_target<double>{model, prior}, chosen, sampler::exact, options);
}

sampled_by<sparse_fay_herriot_target<double>> sample_areas(const fay_herriot<double>& model,
                                                           const area_effects<double>& effects,
                                                           const fay_herriot_prior& prior,
                                                           sampler_choice chosen,
                                                           const mcmc_options& options) {
  const sparse_fay_herriot_target<double> target{model, effects, prior};
  if (chosen == sampler::gibbs)
    detail::reject(
        "this model has no Gibbs sampler, since its effects are integrated out. Leave {kernel} "
        "out");
  const sampler kernel = chosen.value_or(
      detail::access::data(target).suits_lattice() ? sampler::exact : sampler::independence);
  if (kernel != sampler::exact) return sample_by_density(target, kernel, options);
  return {sample(target, options, target.default_kernel(options.executor)), kernel};
}

}  // namespace smallarea::kernels
