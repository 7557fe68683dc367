#pragma once

#include <smallarea/unit_level/gb2_parameters.hpp>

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
