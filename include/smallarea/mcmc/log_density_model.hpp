#pragma once

#include <smallarea/mcmc/concepts.hpp>

namespace smallarea {

/// A user's own log density as a density_model. Chains start up to 2 * spread from the centre.
template <std::floating_point Real>
struct log_density_model {
  using scalar = Real;

  struct state {
    vector<Real> position;
    Real log_density;
  };

  std::function<Real(const vector<Real>&)> log_density;
  vector<Real> centre;
  Real spread = 1;
  /// Only nuts_kernel needs it.
  std::function<vector<Real>(const vector<Real>&)> log_density_gradient{};

  [[nodiscard]] std::vector<std::string> names() const {
    std::vector<std::string> result;
    for (index_t j = 1; j <= centre.size(); ++j) result.push_back(detail::message("x[", j, ']'));
    return result;
  }

  [[nodiscard]] state at(const vector<Real>& position) const {
    return {position, log_density(position)};
  }

  [[nodiscard]] vector<Real> gradient(const state& current) const {
    if (!log_density_gradient)
      detail::reject("log_density_model: this kernel needs log_density_gradient; give it");
    return log_density_gradient(current.position);
  }

  [[nodiscard]] state start(random_stream& random) const {
    return detail::dispersed_start(*this, centre, spread, random);
  }

  void record(const state& current, random_stream& /*random*/, std::span<Real> out) const {
    std::copy_n(current.position.data(), out.size(), out.data());
  }
};

}  // namespace smallarea
