#pragma once

#include <smallarea/area_level/detail/sparse_posterior.hpp>
#include <smallarea/mcmc/detail/lattice_kernel.hpp>

namespace smallarea {

/// The posterior of a Fay-Herriot model across space, time or levels, or with covariates that are
/// measured with error. Its few coordinates are the variance parameters, and it records those and
/// the coefficients; hierarchical_bayes() then draws the areas' true values.
///
/// By default its draws are independent, from a lattice of the coordinates. The kernels that need
/// only a density work too.
template <std::floating_point Real>
class sparse_fay_herriot_target {
 public:
  using scalar = Real;
  using state = typename detail::sparse_posterior<Real>::state;

  /// Correlations have uniform priors, and BYM2's phi a penalised-complexity one.
  explicit sparse_fay_herriot_target(
      fay_herriot<Real> model, const area_effects<Real>& effects = {},
      const fay_herriot_prior& prior = {.kind = fay_herriot_prior::family::pc})
      : data_{std::make_shared<const detail::sparse_posterior<Real>>(std::move(model), effects,
                                                                     prior)} {}

  [[nodiscard]] const fay_herriot<Real>& model() const { return data_->model; }

  [[nodiscard]] std::vector<std::string> names() const {
    std::vector<std::string> result = data_->names;
    detail::append(result, model().names());
    return result;
  }

  [[nodiscard]] state at(const vector<Real>& position) const { return data_->at(position); }

  [[nodiscard]] state start(random_stream& random) const {
    return detail::dispersed_start(*this, data_->centre(), 0.5, random);
  }

  void record(const state& current, random_stream& random, std::span<Real> out) const {
    data_->record(*current.given, random, out);
  }

  /// The workers lay the lattice.
  [[nodiscard]] static detail::lattice_kernel default_kernel(executor workers = {}) {
    return detail::lattice_kernel{std::move(workers)};
  }

 private:
  friend struct detail::access;

  explicit sparse_fay_herriot_target(std::shared_ptr<const detail::sparse_posterior<Real>> data)
      : data_{std::move(data)} {}

  std::shared_ptr<const detail::sparse_posterior<Real>> data_;
};

}  // namespace smallarea
