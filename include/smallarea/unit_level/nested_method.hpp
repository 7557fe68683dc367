#pragma once

#include <array>
#include <smallarea/core/scalar.hpp>
#include <string_view>

namespace smallarea {

/// How the nested-error model's variances are estimated.
enum class nested_method {
  reml,       ///< Restricted maximum likelihood.
  ml,         ///< Maximum likelihood.
  henderson,  ///< Henderson's method III: moments, with no iteration and no normality.
};

constexpr std::string_view to_string(nested_method method) {
  constexpr std::array<std::string_view, 3> names{"reml", "ml", "henderson"};
  return names[static_cast<std::size_t>(method)];
}

template <real_scalar Real>
struct nested_fit_options {
  nested_method method = nested_method::reml;
  /// The most evaluations of the likelihood's slope.
  int max_iterations = 100;
  /// Stop once the ratio of the variances is known to this relative precision.
  Real tolerance = detail::epsilon_to<Real>(0.65);
};

}  // namespace smallarea
