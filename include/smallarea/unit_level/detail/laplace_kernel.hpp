#pragma once

#include <smallarea/mcmc/nuts_kernel.hpp>

namespace smallarea::detail {

/// A model that proposes from its own Laplace approximation.
template <class Model>
concept laplace_model = gradient_model<Model> &&
    requires(const Model& model, typename Model::state& state, random_stream& random) {
  { model.laplace_step(state, random) } -> std::same_as<step_report>;
};

/// Those proposals, and now and then a No-U-Turn path, which reaches any tail that they miss. The
/// more of them warm-up sees rejected, the more often it takes a path.
class laplace_kernel {
 public:
  /// `interval` is the number of steps for each path, if the proposals fit well.
  explicit laplace_kernel(index_t interval) : interval_{interval} {}

  template <laplace_model Model>
  step_report advance(const Model& model, typename Model::state& state, random_stream& random) {
    step_report report = model.laplace_step(state, random);
    if (!frozen_) seen_ += report;
    const double share =
        (static_cast<double>(seen_.accepted) + 9) / (static_cast<double>(seen_.proposed) + 10);
    if (++steps_ >= std::min<index_t>(interval_, share > 0.75 ? 50 : share > 0.5 ? 10 : 1)) {
      steps_ = 0;
      report += paths_.advance(model, state, random);
    }
    return report;
  }

  void freeze() {
    frozen_ = true;
    paths_.freeze();
  }

 private:
  index_t interval_;
  nuts_kernel paths_{{.acceptance = 0.9}};
  step_report seen_;
  index_t steps_ = 0;
  bool frozen_ = false;
};

}  // namespace smallarea::detail
