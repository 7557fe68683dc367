#pragma once

#include <smallarea/core/matrix.hpp>

namespace smallarea {

/// A generalised variance function: regresses the logs of the positive variances on the log sample
/// size, and gives every area its fitted value. Over those areas, the variances over their fitted
/// values average 1, which corrects the bias of leaving the log scale.
template <real_vector Variances, number_vector Sizes>
vector<scalar_of<Variances>> smooth_variances(const Variances& variances,
                                              const Sizes& sample_sizes) {
  using Real = scalar_of<Variances>;
  constexpr std::string_view name = "smooth_variances";
  const vector<Real> raw = detail::to_vector<Real>(variances);
  const vector<Real> sizes = detail::to_vector<Real>(sample_sizes);
  detail::require_length(name, "sample_sizes", sizes.size(), raw.size());
  detail::require_all(name, "variances", raw, number_rule::non_negative);
  detail::require_all(name, "sample_sizes", sizes, number_rule::positive);
  const vector<Real> used = (raw.array() > Real(0)).template cast<Real>();
  const Real count = used.sum();
  if (count < 3)
    detail::reject("smoothing needs at least 3 areas with a variance above zero; use larger areas");
  vector<Real> x = sizes.array().log();
  x.array() -= x.dot(used) / count;
  const vector<Real> y = (raw.array() + (Real(1) - used.array())).log();
  const Real squares = used.dot(x.cwiseAbs2());
  // Equal sizes say nothing of the slope, so the variance is taken to fall as 1 / n.
  const Real slope = squares > detail::epsilon_to<Real>(0.5) ? Real(x.dot(y) / squares) : Real(-1);
  const vector<Real> shape = (slope * x).array().exp();
  return shape * Real(raw.cwiseQuotient(shape).sum() / count);
}

}  // namespace smallarea
