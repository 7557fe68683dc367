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
  std::vector<independence_kernel> blocks;  ///< The parameters', and then the coefficients'.
  slice_kernel parameters;
  /// In a large survey the coefficients' coordinates are nearly standard normal, and one proposal
  /// for them all stands in for their blocks. It is given up if too few are accepted early on.
  std::optional<independence_kernel> joint{};
  step_report joint_report{0, 0};
  bool frozen = false;

  template <gibbs_model Model>
  step_report advance(const Model& model, typename Model::state& state, random_stream& random) {
    step_report report = gibbs_kernel{}.advance(model, state, random);
    for (int round = 0; round < 2; ++round) {
      for (independence_kernel& block : std::span{blocks}.first(joint ? 1 : blocks.size()))
        report += block.advance(model, state, random);
      if (joint) joint_report += joint->advance(model, state, random);
    }
    if (random.below(joint ? 16 : 8) == 0) parameters.advance(model, state, random);
    if (joint_report.proposed >= 60 && (!frozen || joint_report.proposed == 60) &&
        5 * joint_report.accepted < 2 * joint_report.proposed)
      joint.reset();
    return report;
  }

  void freeze() {
    frozen = true;
    for (independence_kernel& block : blocks) block.freeze();
    parameters.freeze();
  }
};

}  // namespace smallarea::detail
