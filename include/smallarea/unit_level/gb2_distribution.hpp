#pragma once

#include <smallarea/unit_level/detail/gb2_special.hpp>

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
