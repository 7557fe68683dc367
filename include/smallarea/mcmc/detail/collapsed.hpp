#pragma once

#include <smallarea/mcmc/concepts.hpp>

namespace smallarea::detail {

/// The state of a normal model whose coefficients and effects are integrated out: its variance
/// parameters, and the factorisation that gave their density, from which the rest is drawn.
template <real_scalar Real, std::destructible Conditional>
struct collapsed_state {
  vector<Real> position;
  Real log_density = -infinity<Real>();
  std::shared_ptr<const Conditional> given{};
};

/// Updates a variance whose law is an inverse gamma times exp(log_weight(variance)): by a draw from
/// the inverse gamma, kept with the Metropolis probability of the weights.
inline step_report update_variance(double& variance, double shape, double rate,
                                   const std::function<double(double)>& log_weight,
                                   random_stream& random) {
  const double proposal = rate / random.gamma(shape);
  if (!accept(log_weight(proposal) - log_weight(variance), random)) return {1, 0};
  variance = proposal;
  return {1, 1};
}

/// Moves to a Gibbs step's new position, unless rounding has put it just outside the support.
template <density_model Model>
void move_to(const Model& model, typename Model::state& state,
             const vector<typename Model::scalar>& position) {
  typename Model::state next = model.at(position);
  if (is_finite(next.log_density)) state = std::move(next);
}

inline void append_indexed(std::vector<std::string>& names, std::string_view stem,
                           const std::vector<std::string>& labels) {
  for (const std::string& label : labels) names.push_back(message(stem, '[', label, ']'));
}

}  // namespace smallarea::detail
