#pragma once

#include <smallarea/mcmc/concepts.hpp>
#include <tuple>

namespace smallarea {

/// Draws a model's blocks in turn, each from its law given the rest.
struct gibbs_kernel {
  std::vector<int> blocks{};  ///< By default all.

  template <gibbs_model Model>
  step_report advance(const Model& model, typename Model::state& state,
                      random_stream& random) const {
    step_report report;
    const int count = model.gibbs_blocks();
    for (int i = 0; i < (blocks.empty() ? count : std::ssize(blocks)); ++i) {
      const int block = blocks.empty() ? i : blocks[i];
      if (block < 0 || block >= count)
        detail::reject("gibbs_kernel: there is no block ", block, "; the model has ", count);
      report += model.gibbs_step(block, state, random);
    }
    return report;
  }
};

/// Applies several kernels in turn, usually each to its own block.
template <std::copy_constructible... Kernels>
class composed_kernel {
 public:
  explicit composed_kernel(Kernels... kernels) : kernels_{std::move(kernels)...} {}

  template <mcmc_model Model>
  requires(mcmc_kernel<Kernels, Model>&&...) step_report
      advance(const Model& model, typename Model::state& state, random_stream& random) {
    step_report report;
    std::apply([&](Kernels&... each) { ((report += each.advance(model, state, random)), ...); },
               kernels_);
    return report;
  }

  template <mcmc_model Model>
  void prepare(const Model& model) {
    std::apply([&](Kernels&... each) { (detail::prepare_kernel(each, model), ...); }, kernels_);
  }

  void freeze() {
    std::apply([](Kernels&... each) { (detail::freeze_kernel(each), ...); }, kernels_);
  }

 private:
  std::tuple<Kernels...> kernels_;
};

}  // namespace smallarea
