#pragma once

#include <smallarea/mcmc/detail/collapsed.hpp>
#include <smallarea/mcmc/gibbs_kernel.hpp>
#include <smallarea/mcmc/metropolis_kernels.hpp>
#include <smallarea/unit_level/detail/gb2_shape.hpp>
#include <smallarea/unit_level/detail/nested_estimation.hpp>
#include <smallarea/unit_level/nested_error.hpp>

namespace smallarea::detail {

/// The areas' effects by the model's own step, and then blocks of the other coordinates by
/// independence Metropolis. Now and then slice sampling frees the shape and the area variance from
/// any tail that their proposal misses.
struct gb2_kernel {
  std::vector<independence_kernel> blocks;
  slice_kernel parameters;

  template <gibbs_model Model>
  step_report advance(const Model& model, typename Model::state& state, random_stream& random) {
    step_report report = gibbs_kernel{}.advance(model, state, random);
    for (int round = 0; round < 2; ++round) {
      for (independence_kernel& block : blocks) report += block.advance(model, state, random);
    }
    if (random.below(8) == 0) parameters.advance(model, state, random);
    return report;
  }

  void freeze() {
    for (independence_kernel& block : blocks) block.freeze();
    parameters.freeze();
  }
};

}  // namespace smallarea::detail
