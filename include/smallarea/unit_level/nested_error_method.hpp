#pragma once

#include <array>
#include <smallarea/core/scalar.hpp>
#include <string_view>

namespace smallarea {

/// How the nested-error model's variances are estimated.
enum class nested_error_method {
  reml,       ///< Restricted maximum likelihood.
  ml,         ///< Maximum likelihood.
  henderson,  ///< Henderson's method III: moments, with no iteration and no normality.
  // The rest use the survey weights in the variances too.
  henderson_weighted,
  iwee,  ///< You, Rao and Kovacevic's iterative weighted estimating equations.
  ell,   ///< Elbers, Lanjouw and Lanjouw's moments and weighted GLS.
  gsr,   ///< Weighted least squares with a sandwich covariance, and ELL's variances.
};

constexpr std::string_view to_string(nested_error_method method) {
  constexpr std::array<std::string_view, 7> names{"reml", "ml",  "henderson", "henderson-weighted",
                                                  "iwee", "ell", "gsr"};
  return names[static_cast<std::size_t>(method)];
}

template <real_scalar Real>
struct nested_error_fit_options {
  nested_error_method method = nested_error_method::reml;
  /// The most evaluations of the likelihood's slope.
  int max_iterations = 100;
  /// Stop once the ratio of the variances is known to this relative precision.
  Real tolerance = detail::epsilon_to<Real>(0.65);
  /// Bound the influence of outlying households. The empirical best predictor then uses the
  /// residuals' own distribution, and its bootstrap draws errors from them.
  bool robust = false;
};

}  // namespace smallarea
