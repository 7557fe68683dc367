#pragma once

#include <smallarea/mcmc/nuts_kernel.hpp>

namespace smallarea::detail {

/// A model that proposes from its own Laplace approximation.
template <class Model>
concept laplace_model = gradient_model<Model> &&
    requires(const Model& model, typename Model::state& state, random_stream& random) {
  { model.laplace_step(state, random) } -> std::same_as<step_report>;
};

/// Those proposals, and now and then a No-U-Turn path, which reaches any tail that they miss. If
/// warm-up shows that they fit poorly, every step has a path.
class laplace_kernel {
 public:
  template <laplace_model Model>
  step_report advance(const Model& model, typename Model::state& state, random_stream& random) {
    step_report report = model.laplace_step(state, random);
    if (!frozen_) seen_ += report;
    const bool poor = seen_.proposed >= 30 && 2 * seen_.accepted < seen_.proposed;
    if (poor || steps_++ % 20 == 0) report += paths_.advance(model, state, random);
    return report;
  }

  void freeze() {
    frozen_ = true;
    paths_.freeze();
  }

 private:
  nuts_kernel paths_{{.acceptance = 0.9}};
  step_report seen_;
  index_t steps_ = 0;
  bool frozen_ = false;
};

}  // namespace smallarea::detail
