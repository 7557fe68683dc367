#pragma once

#include <boost/math/distributions/complement.hpp>
#include <boost/math/quadrature/gauss.hpp>
#include <boost/math/special_functions/beta.hpp>
#include <smallarea/core/error.hpp>
#include <smallarea/core/random.hpp>

namespace smallarea {

/// The generalised beta distribution of the second kind: scale * (G_p / G_q)^(1 / power), where the
/// G are independent gammas with shapes p and q. As in Boost.Math, free functions give its
/// properties, and complement(law, y) asks for the upper tail.
template <real_scalar Real = double>
class gb2_distribution {
 public:
  using value_type = Real;

  gb2_distribution(Real scale, Real power, Real p, Real q)
      : scale_{scale}, power_{power}, p_{p}, q_{q} {
    detail::require("gb2_distribution", "scale", 0, scale, number_rule::positive);
    detail::require("gb2_distribution", "power", 0, power, number_rule::positive);
    detail::require("gb2_distribution", "p", 0, p, number_rule::positive);
    detail::require("gb2_distribution", "q", 0, q, number_rule::positive);
  }

  [[nodiscard]] const Real& scale() const { return scale_; }
  [[nodiscard]] const Real& power() const { return power_; }
  [[nodiscard]] const Real& p() const { return p_; }
  [[nodiscard]] const Real& q() const { return q_; }

  /// The moment of order k is finite only between -power * p and power * q.
  [[nodiscard]] bool has_moment(const Real& k) const { return -power_ * p_ < k && k < power_ * q_; }

  /// A random draw.
  Real operator()(random_stream& random) const {
    const auto log_gamma = [&](double shape) {
      const double lifted =
          std::log(random.gamma(shape + 1));  // A decay shape's own would underflow.
      return lifted + std::log(random.uniform()) / shape;
    };
    const double above = log_gamma(static_cast<double>(p_));
    return scale_ * detail::exp(Real(above - log_gamma(static_cast<double>(q_))) / power_);
  }

 private:
  Real scale_;
  Real power_;
  Real p_;
  Real q_;
};

using boost::math::complement;

// The work is done in t = power * log(y / scale), which is the logit of a beta variable.
}  // namespace smallarea
