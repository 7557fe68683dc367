#pragma once

#include <smallarea/area_level/area_effects.hpp>
#include <smallarea/area_level/detail/back_transform.hpp>
#include <smallarea/core/fit_summary.hpp>

namespace smallarea::detail {

template <real_scalar Real>
struct named_parameter {
  std::string name;
  Real value;
  std::optional<Real> se{};
};

template <real_scalar Real>
class fitted_effects;

/// What a fit of any area-level model finds.
template <real_scalar Real>
struct area_parameters {
  search_result<Real> area_variance;
  Real area_variance_se = 0;
  vector<Real> coefficients{};  ///< These two are in the conditioned basis.
  matrix<Real> covariance{};
  Real log_likelihood = 0;
  vector<Real> standardised_residuals{};
  area_predictions<Real> predictions{};
  std::string title = "Fay-Herriot model";
  std::vector<finding> findings{};

  /// The rest are for effects that are not independent.
  std::optional<Real> rho{};
  std::optional<Real> rho_se{};
  std::vector<named_parameter<Real>> further{};
  std::vector<boundary_estimate> boundaries{};
  std::vector<std::string> unstable_areas{};   ///< Where the analytic MSE is not to be trusted.
  std::optional<Real> sampling_correlation{};  ///< If it was estimated.
  area_effects<Real> structure{};
  std::shared_ptr<const fitted_effects<Real>> effects{};

  [[nodiscard]] bool without_effects() const {
    return area_variance.value == 0 &&
           std::ranges::all_of(further, [](const auto& own) { return own.value == 0; });
  }
};

/// What the bootstrap and the constraints need of correlated effects. It keeps the sparse matrices
/// out of programs that have none.
template <real_scalar Real>
class fitted_effects {
 public:
  virtual ~fitted_effects() = default;

  /// Each row's effects, given a standardised innovation for each number from 0.
  [[nodiscard]] virtual vector<Real> from_innovations(
      const std::function<Real(std::uint64_t)>& innovation) const = 0;
  /// The sampled rows' sampling errors, given a standardised value for each.
  [[nodiscard]] virtual vector<Real> errors_from(const vector<Real>& standard) const = 0;
  /// The MSEs of sums of the rows' estimates, on the model's scale.
  [[nodiscard]] virtual vector<Real> mse_of(const std::vector<row_sum<Real>>& sums) const = 0;
  /// Finds only the area variance, and what the returned values need.
  [[nodiscard]] virtual area_parameters<Real> refit(const vector<Real>& response) const = 0;
  /// The variance of a sum of true values, given the data and the parameters.
  [[nodiscard]] virtual Real variance_of(const row_sum<Real>& sum) const = 0;
};

}  // namespace smallarea::detail
