#pragma once

#include <boost/math/interpolators/cardinal_cubic_b_spline.hpp>
#include <smallarea/area_level/detail/effect_layout.hpp>
#include <smallarea/area_level/fay_herriot_prior.hpp>
#include <smallarea/core/detail/variance_search.hpp>

// The priors of a sparse model's variance parameters, on coordinates that have no bounds.
namespace smallarea::detail {

inline double logistic_share(double x) { return 1 / (1 + std::exp(-x)); }

/// The log density of the logit of a uniform number.
inline double log_logistic_density(double x) {
  return -std::abs(x) - 2 * std::log1p(std::exp(-std::abs(x)));
}

/// The penalised-complexity prior of BYM2's phi (Riebler and others, 2016). With g the positive
/// eigenvalues of the intrinsic effects' covariance, the distance from independent effects is
///
///   d(phi)^2 = sum phi (g - 1) - log(1 + phi (g - 1)).
///
/// It is exponential up to d(1), at the rate that puts 2/3 of the mass below phi = 1/2.
class share_prior {
 public:
  template <std::floating_point Real>
  explicit share_prior(const effect_structure<Real>& intrinsic)
      : log_distance_{log_distances(intrinsic).data(), points, -reach, 2 * reach / (points - 1)} {
    const double share = std::exp(log_distance_(0) - log_distance_(reach));
    const auto excess = [&](double rate) {
      return (rate == 0 ? share : std::expm1(-rate * share) / std::expm1(-rate)) - 2.0 / 3;
    };
    rate_ = find_root<double>(excess, -50, 500, excess(-50), excess(500), 1e-10, 100).value /
            std::exp(log_distance_(reach));
  }

  /// For the logit of phi, up to a constant.
  [[nodiscard]] double log_density(double x) const {
    const double inside = std::clamp(x, 2 - reach, reach - 2);
    const double logged = log_distance_(inside);
    return logged + std::log(log_distance_.prime(inside)) - rate_ * std::exp(logged) -
           std::abs(x - inside);
  }

 private:
  static constexpr double reach = 10;
  static constexpr std::size_t points = 41;

  template <std::floating_point Real>
  static std::vector<double> log_distances(const effect_structure<Real>& intrinsic) {
    const index_t count = intrinsic.size();
    const auto parts = static_cast<Real>(intrinsic.constraints.cols());
    sparse_factor<Real> factor;
    sparse_matrix<Real> precision = intrinsic.terms[0];
    factor.factorise(precision, intrinsic.constraints);
    const Real log_determinant = factor.log_determinant();
    const sparse_matrix<Real> inverse = factor.selected_inverse(precision);
    Real excess = parts;
    for (index_t j = 0; j < count; ++j) excess += inverse.coeff(j, j) - 1;
    std::vector<double> logs(points);
    for (std::size_t k = 0; k < points; ++k) {
      const Real phi = logistic_share(reach * (2 * static_cast<double>(k) / (points - 1) - 1));
      precision = (1 - phi) * intrinsic.terms[0];
      for (index_t j = 0; j < count; ++j) precision.coeffRef(j, j) += phi;
      factor.factorise(precision, intrinsic.constraints);
      const Real squared = phi * excess - (factor.log_determinant() - log_determinant);
      logs[k] = std::log(static_cast<double>(squared)) / 2;
    }
    return logs;
  }

  boost::math::interpolators::cardinal_cubic_b_spline<double> log_distance_;
  double rate_ = 0;
};

/// A variance's coordinate is the log of its root, or under a bounded prior half the logit of its
/// share of the bound. In time it is the series' own variance, not the innovations'. A correlation
/// is uniform over its range, and its coordinate and phi's are logits. Unstructured effects have
/// partial correlations, whose densities make their matrix of correlations uniform (Lewandowski and
/// others, 2009).
template <std::floating_point Real>
class effect_coordinates {
 public:
  /// The prior must be completed.
  effect_coordinates(const effect_layout<Real>& layout, const fay_herriot_prior& prior)
      : names_{layout.names},
        entries_{layout.entries},
        prior_{prior},
        bound_{prior.kind == fay_herriot_prior::family::uniform ? prior.scale.value_or(0) : 0} {
    if (layout.bym2) share_.emplace(layout.structures[1]);
  }

  /// Fills in the parameters as the layout reports them, and returns the log prior density.
  double evaluate(std::span<const Real> position, std::span<Real> values) const {
    double density = 0;
    for (std::size_t k = 0; k < names_.size(); ++k) {
      const auto x = static_cast<double>(position[k]);
      double value = 0;
      if (is_variance(k)) {
        value = bound_ > 0 ? bound_ * logistic_share(2 * x) : std::exp(2 * x);
        density += bound_ > 0 ? log_logistic_density(2 * x) : log_variance_prior(prior_, value);
      } else if (share_ && k == 1) {
        value = logistic_share(x);
        density += share_->log_density(x);
      } else {
        value = largest_rho * std::tanh(x / 2);
        density += log_logistic_density(x);
        if (!entries_.empty())
          density += static_cast<double>(outcomes() - 2 - entries_[k].first) / 2 *
                     std::log1p(-value * value);
      }
      values[k] = static_cast<Real>(value);
      if (names_[k] == "time_rho") values[k - 1] *= 1 - values[k] * values[k];
    }
    if (!entries_.empty()) to_covariances(values);
    return density;
  }

  /// Where each variance is about this, and nothing is correlated.
  [[nodiscard]] double centre(std::size_t k, double variance) const {
    if (!is_variance(k)) return 0;
    return std::log(bound_ > 0 ? std::min(variance / bound_, 1.0) : variance) / 2;
  }

 private:
  [[nodiscard]] bool is_variance(std::size_t k) const {
    return entries_.empty() ? names_[k].ends_with("variance")
                            : entries_[k].first == entries_[k].second;
  }

  [[nodiscard]] index_t outcomes() const { return entries_.back().first + 1; }

  /// From the variances and the partial correlations, each given the outcomes before its first.
  void to_covariances(std::span<Real> values) const {
    matrix<Real> root = matrix<Real>::Zero(outcomes(), outcomes());
    vector<Real> left = vector<Real>::Ones(outcomes());  // Of each outcome's standard deviation.
    vector<Real> spreads(outcomes());
    for (std::size_t k = 0; const auto& [b, j] : entries_) {
      const Real value = values[k++];
      root(j, b) = j == b ? left[j] : value * left[j];
      j == b ? spreads[j] = std::sqrt(value) : left[j] *= std::sqrt(1 - value * value);
    }
    for (std::size_t k = 0; const auto& [b, j] : entries_)
      values[k++] = spreads[b] * spreads[j] * root.row(b).dot(root.row(j));
  }

  std::vector<std::string> names_;
  std::vector<std::pair<index_t, index_t>> entries_;
  fay_herriot_prior prior_;
  double bound_;
  std::optional<share_prior> share_;
};

}  // namespace smallarea::detail
