#include <src/kernels/samplers.hpp>

namespace smallarea {
SMALLAREA_UNIT_INSTANCES(SMALLAREA_DEFINE_NAMED, SMALLAREA_DEFINE_EXACT)
}  // namespace smallarea

namespace smallarea::kernels {

using workflow::sampler;

sampled_by<nested_error_target<double>> sample_nested(const nested_error<double>& model,
                                                      const nested_error_prior& prior,
                                                      sampler_choice chosen,
                                                      const mcmc_options& options) {
  const bool clustered = !detail::access::data(model).clusters.empty();
  return sample_by(nested_error_target<double>{model, prior}, chosen,
                   clustered ? sampler::independence : sampler::exact, options);
}

sampled_by<three_level_target<double>> sample_three_levels(const three_level_target<double>& target,
                                                           sampler_choice chosen,
                                                           const mcmc_options& options) {
  return sample_by(target, chosen, sampler::independence, options);
}

}  // namespace smallarea::kernels
