#pragma once

#include <smallarea/area_level/detail/area_data.hpp>

namespace smallarea {

/// The prior of a Fay-Herriot model, on the model's scale. Every variance in it has the same one.
struct fay_herriot_prior {
  enum class family {
    uniform,        ///< In the area variance.
    half_normal,    ///< For its square root.
    inverse_gamma,  ///< For the variance.
    pc,  ///< Penalised complexity (Simpson and others, 2017): an exponential square root.
    /// A square root that is gamma with shape 2 (Chung and others, 2013). It has the tail of `pc`,
    /// but is uniform in the variance near 0, so it does not draw a small variance towards 0.
    gamma,
  };
  family kind = family::uniform;
  /// The uniform's upper end, the half-normal's standard deviation, the inverse gamma's scale, or
  /// for `pc` what the square root exceeds with a chance of 1%, and for `gamma` 5.6%. By default:
  /// none; the direct estimates' standard deviation; `shape` times their variance; 3 of their
  /// standard deviations.
  std::optional<double> scale{};
  double shape = 0.001;  ///< Of the inverse gamma.
  /// The standard deviation of independent normal priors about 0 for the coefficients; by default
  /// flat.
  std::optional<double> coefficient_sd{};
};

constexpr std::string_view to_string(fay_herriot_prior::family kind) {
  return detail::name_of(kind, {"uniform", "half-normal", "inverse-gamma", "pc", "gamma"});
}

namespace detail {

/// The variance of the direct estimates, on the model's scale.
template <real_scalar Real>
double direct_spread(const area_data<Real>& data) {
  const vector<Real>& y = data.response;
  return std::max<double>((y.array() - y.mean()).square().mean(), data.variance.minCoeff());
}

/// The prior, checked and with its default scale.
template <real_scalar Real>
fay_herriot_prior completed_prior(fay_herriot_prior prior, const area_data<Real>& data) {
  using family = fay_herriot_prior::family;
  require_prior("scale", prior.scale.value_or(1));
  require_prior("shape", prior.shape);
  require_prior("coefficient_sd", prior.coefficient_sd.value_or(1));
  if (prior.scale || prior.kind == family::uniform) return prior;
  const double spread = direct_spread(data);
  prior.scale = prior.kind == family::inverse_gamma
                    ? prior.shape * spread
                    : (prior.kind == family::half_normal ? 1 : 3) * std::sqrt(spread);
  return prior;
}

/// A completed prior's log density for the log of a variance.
inline double log_variance_prior(const fay_herriot_prior& prior, double variance) {
  using family = fay_herriot_prior::family;
  const double scale = prior.scale.value_or(infinity<double>());
  if (prior.kind == family::half_normal) return (std::log(variance) - variance / square(scale)) / 2;
  if (prior.kind == family::inverse_gamma)
    return -prior.shape * std::log(variance) - scale / variance;
  if (prior.kind == family::pc || prior.kind == family::gamma)
    return std::log(variance) / (prior.kind == family::pc ? 2 : 1) +
           std::log(0.01) * std::sqrt(variance) / scale;
  return variance > scale ? -infinity<double>() : std::log(variance);
}

/// The prior precision of the coefficients, in the conditioned basis.
template <real_scalar Real>
matrix<Real> coefficient_precision(const fay_herriot_prior& prior, const area_data<Real>& data) {
  if (!prior.coefficient_sd)
    return matrix<Real>::Zero(data.design.columns(), data.design.columns());
  return cross_product<Real>(data.design.transform() / Real(*prior.coefficient_sd));
}

}  // namespace detail
}  // namespace smallarea
