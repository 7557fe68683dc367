#pragma once

#include <boost/math/distributions/students_t.hpp>
#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <smallarea/core/scalar.hpp>

// Boost's functions are inline and slow to compile. Behind these, a program compiles each once.
namespace smallarea::detail {

template <double_precision Real>
Real beta_cdf(Real a, Real b, Real x) {
  return boost::math::ibeta(a, b, x);
}

template <double_precision Real>
Real gamma_survival(Real shape, Real x) {
  return boost::math::gamma_q(shape, x);
}

template <double_precision Real>
Real gamma_quantile(Real shape, Real share) {
  return boost::math::gamma_p_inv(shape, share);
}

template <double_precision Real>
Real t_quantile(Real freedom, Real share) {
  return quantile(boost::math::students_t{freedom}, share);
}

}  // namespace smallarea::detail
