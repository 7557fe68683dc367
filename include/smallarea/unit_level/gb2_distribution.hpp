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

namespace smallarea::detail {

using unpromoted = boost::math::policies::policy<boost::math::policies::promote_double<false>>;

template <real_scalar Real>
Real softplus(const Real& t) {
  return std::max(t, Real(0)) + log1p(Real(exp(Real(-abs(t)))));
}

template <real_scalar Real>
Real log_beta(const Real& p, const Real& q) {
  const auto log_gamma = [](const Real& x) -> Real { return boost::math::lgamma(x, unpromoted{}); };
  return log_gamma(p) + log_gamma(q) - log_gamma(p + q);
}

template <real_scalar Real>
Real logit_beta_cdf(const Real& p, const Real& q, const Real& t) {
  const Real decay = exp(Real(-abs(t)));
  if (decay < std::numeric_limits<Real>::min() / epsilon<Real>()) {
    // The series' first term, where the beta variable itself would underflow.
    return t < 0 ? Real(exp(Real(p * t - log_beta(p, q))) / p)
                 : Real(1 - exp(Real(-q * t - log_beta(p, q))) / q);
  }
  const Real v = decay / (1 + decay);
  return t < 0 ? boost::math::ibeta(p, q, v, unpromoted{})
               : boost::math::ibetac(q, p, v, unpromoted{});
}

/// For a share of at most a half.
template <real_scalar Real>
Real logit_beta_quantile(const Real& p, const Real& q, const Real& share) {
  if (share == 0) return -infinity<Real>();
  const Real log_share = log(share);
  const Real constant = log_beta(p, q);
  // The log of the distribution function is concave and below its asymptote, so Newton's method
  // climbs to the root. Where the function underflows, a step is halved towards the mode.
  Real t = (log_share + log(p) + constant) / p;
  for (int step = 0; step < 500; ++step) {
    const Real below = logit_beta_cdf(p, q, t);
    if (below < std::numeric_limits<Real>::min() && below < share) {
      t = (t + log(Real(p / q))) / 2;
      continue;
    }
    const Real move = (log_share - log(below)) *
                      exp(Real(log(below) + p * softplus<Real>(-t) + q * softplus(t) + constant));
    t += move;
    if (abs(move) <= epsilon_to<Real>(0.8) * (1 + abs(t))) break;
  }
  return t;
}

/// The integral up to `top` of the density times exp(log_factor(t - top)), by Gauss-Legendre
/// panels. The factor may have a fractional zero at the top.
template <real_scalar Real, std::invocable<Real> LogFactor>
Real logit_beta_integral(const Real& p, const Real& q, const Real& top,
                         const LogFactor& log_factor) {
  using rule = boost::math::quadrature::gauss<Real, 20>;
  const Real constant = log_beta(p, q);
  const auto integrand = [&](const Real& depth) -> Real {
    const Real t = top - depth;
    return exp(
        Real(log_factor(Real(-depth)) - p * softplus<Real>(-t) - q * softplus(t) - constant));
  };
  const Real narrow = std::min<Real>(2, 2 * sqrt(Real(1 / p + 1 / q)));
  const auto width_at = [&](const Real& t) -> Real {
    if (t > log(Real(p / q))) return narrow;
    const Real slope = p - (p + q) / (1 + exp(Real(-t)));
    return std::min<Real>(std::max<Real>(narrow, (-t - log(Real(p + q))) / 2), 8 / abs(slope));
  };
  Real depth = width_at(top) / 4;
  Real sum = rule::integrate(
      [&](const Real& x) -> Real {
        return 4 * depth * x * x * x * integrand(depth * square(square(x)));
      },
      Real(0), Real(1));
  for (int panel = 0; panel < 100'000; ++panel) {
    const Real width = std::min<Real>(width_at(top - depth), 3 * depth);
    const Real part = rule::integrate(integrand, depth, Real(depth + width));
    sum += part;
    depth += width;
    if (top - depth < log(Real(p / q)) && part <= epsilon<Real>() * sum) break;
  }
  return sum;
}

/// E[(y / z)^k; y < z], where z is at t and `order` is k / power.
template <real_scalar Real>
Real relative_partial_moment(const Real& p, const Real& q, const Real& order, const Real& t) {
  if (order == 0) return logit_beta_cdf(p, q, t);
  if (order < q) {
    const Real share = logit_beta_cdf<Real>(p + order, q - order, t);
    if (share > std::numeric_limits<Real>::min())
      return exp(
          Real(log(share) - order * t + log_beta<Real>(p + order, q - order) - log_beta(p, q)));
  }
  return logit_beta_integral(p, q, t, [&](const Real& x) -> Real { return order * x; });
}

/// E[(1 - y / z)^alpha; y < z], where z is at t. The whole orders share their partial moments.
template <real_scalar Real>
struct gb2_gaps {
  Real fgt(const Real& alpha) {
    if (alpha != 0 && alpha != 1 && alpha != 2) {
      return logit_beta_integral(p, q, t, [&](const Real& x) -> Real {
        return alpha * log(Real(-expm1(Real(x / power))));
      });
    }
    for (; Real(known) <= alpha; ++known)
      moments[known] = relative_partial_moment<Real>(p, q, Real(known) / power, t);
    return moments[0] - alpha * moments[1] + (alpha == 2 ? moments[2] : Real(0));
  }

  Real p;
  Real q;
  Real power;
  Real t;
  std::array<Real, 3> moments{};
  int known = 0;
};

template <real_scalar Real>
Real to_logit(const gb2_distribution<Real>& law, const Real& y) {
  if (!(y >= 0)) reject("gb2_distribution: the value is ", y, "; expected zero or more");
  return law.power() * (log(y) - log(law.scale()));
}

template <real_scalar Real>
Real gb2_quantile(const gb2_distribution<Real>& law, const Real& below, const Real& above) {
  if (!(below >= 0 && above >= 0))
    reject("gb2_distribution: the probability is ", below, "; expected one from 0 to 1");
  const Real t = below <= above ? logit_beta_quantile(law.p(), law.q(), below)
                                : Real(-logit_beta_quantile(law.q(), law.p(), above));
  return law.scale() * exp(Real(t / law.power()));
}

}  // namespace smallarea::detail

namespace smallarea {

template <real_scalar Real>
Real logpdf(const gb2_distribution<Real>& law, const std::type_identity_t<Real>& y) {
  const Real t = detail::to_logit(law, y);
  const Real constant = detail::log(law.power()) - detail::log_beta(law.p(), law.q());
  if (y > 0)
    return constant - detail::log(y) - law.p() * detail::softplus<Real>(-t) -
           law.q() * detail::softplus(t);
  const Real slope = law.power() * law.p() - 1;
  return slope == 0 ? Real(constant - detail::log(law.scale()))
                    : Real(-slope * detail::infinity<Real>());
}

template <real_scalar Real>
Real pdf(const gb2_distribution<Real>& law, const std::type_identity_t<Real>& y) {
  return detail::exp(logpdf(law, y));
}

template <real_scalar Real>
Real cdf(const gb2_distribution<Real>& law, const std::type_identity_t<Real>& y) {
  return detail::logit_beta_cdf(law.p(), law.q(), detail::to_logit(law, y));
}

template <real_scalar Real>
Real cdf(const boost::math::complemented2_type<gb2_distribution<Real>, Real>& upper) {
  return detail::logit_beta_cdf<Real>(upper.dist.q(), upper.dist.p(),
                                      -detail::to_logit(upper.dist, upper.param));
}

template <real_scalar Real>
Real quantile(const gb2_distribution<Real>& law, const std::type_identity_t<Real>& share) {
  return detail::gb2_quantile<Real>(law, share, 1 - share);
}

template <real_scalar Real>
Real quantile(const boost::math::complemented2_type<gb2_distribution<Real>, Real>& upper) {
  return detail::gb2_quantile<Real>(upper.dist, 1 - upper.param, upper.param);
}

/// E[y^k], which is infinite unless has_moment(k).
template <real_scalar Real>
Real moment(const gb2_distribution<Real>& law, const std::type_identity_t<Real>& k) {
  if (!law.has_moment(k)) return detail::infinity<Real>();
  const Real order = k / law.power();
  return detail::exp(Real(k * detail::log(law.scale()) +
                          detail::log_beta<Real>(law.p() + order, law.q() - order) -
                          detail::log_beta(law.p(), law.q())));
}

template <real_scalar Real>
Real mean(const gb2_distribution<Real>& law) {
  return moment(law, 1);
}

template <real_scalar Real>
Real variance(const gb2_distribution<Real>& law) {
  return law.has_moment(2) ? Real(moment(law, 2) - detail::square(mean(law)))
                           : detail::infinity<Real>();
}

/// E[y^k; y < z] for k >= 0, which is finite even where the whole moment is not.
template <real_scalar Real>
Real partial_moment(const gb2_distribution<Real>& law, const std::type_identity_t<Real>& k,
                    const std::type_identity_t<Real>& z) {
  detail::require("partial_moment", "k", 0, k, number_rule::non_negative);
  detail::require("partial_moment", "z", 0, z, number_rule::positive);
  return detail::pow(z, k) * detail::relative_partial_moment<Real>(
                                 law.p(), law.q(), k / law.power(), detail::to_logit(law, z));
}

}  // namespace smallarea
