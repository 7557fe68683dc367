#pragma once

#include <smallarea/area_level/detail/sparse_gls.hpp>
#include <smallarea/core/detail/quasi_newton.hpp>

namespace smallarea::detail {

/// Maximises a sparse model's likelihood. The coordinates are each standard deviation or loading,
/// of either sign, and an angle whose sine gives each rho; so the ends of their ranges are ordinary
/// points.
template <real_scalar Real>
class sparse_search {
  using Parameters = std::vector<effect_parameters<Real>>;
  using Kind = typename sparse_gls<Real>::effect_kind;

 public:
  sparse_search(sparse_gls<Real>& gls, bool restricted) : gls_{gls}, restricted_{restricted} {}

  /// Climbs from the best of some starts, and leaves the model at the top.
  ascent<Real> maximise(const std::vector<Parameters>& starts, const Real& tolerance,
                        int iterations) {
    const Parameters* best = nullptr;
    for (Real highest = -infinity<Real>(); const Parameters& own : starts) {
      gls_.move_to(own, true);
      if (best != nullptr && !(gls_.height(restricted_) > highest)) continue;
      best = &own;
      highest = gls_.height(restricted_);
    }
    vector<Real> point(gls_.parameters);
    vector<Real> reach = vector<Real>::Constant(point.size(), Real(0.3));
    for (std::size_t b = 0; b < best->size(); ++b) {
      const Kind& own = gls_.kinds[b];
      reach[own.parameter] = Real(0.7) * (point[own.parameter] = sqrt((*best)[b].variance));
      if (own.structure.correlated())
        point[own.parameter + 1] = asin((*best)[b].rho / Real(largest_rho));
      for (index_t j = 0; j < std::ssize((*best)[b].loadings); ++j) {
        point[own.parameter + j] = (*best)[b].loadings[j];
        reach[own.parameter + j] = Real(0.7) * sqrt((*best)[b + j].variance);
      }
    }
    matrix<Real> curvature = average_information(point);
    curvature.diagonal() += reach.cwiseAbs2().cwiseInverse() / Real(100);
    const double distance = 100 * static_cast<double>(tolerance);
    ascent<Real> top =
        climb<Real>([&](const vector<Real>& at) { return slope(at); }, point,
                    made_positive(curvature).inverse(), reach,
                    {distance * distance, 1e-9 * static_cast<double>(gls_.rows()), iterations});
    Parameters found = parameters_at(top.point);
    const Real close = std::max<Real>(sqrt(tolerance) / 100, Real(1e-12));
    for (effect_parameters<Real>& own : found) {
      if (abs(own.rho) > Real(largest_rho) - close)
        own.rho = own.rho > 0 ? largest_rho : -largest_rho;
      // Without any effect, its correlation means nothing.
      if (own.variance * gls_.noise.weights.maxCoeff() < close * square(1 - abs(own.rho))) own = {};
    }
    gls_.move_to(found);
    return top;
  }

 private:
  [[nodiscard]] Parameters parameters_at(const vector<Real>& point) const {
    Parameters all;
    for (const Kind& own : gls_.kinds) {
      all.push_back({square(point[own.parameter])});
      if (own.structure.multivariate()) {
        const auto loadings = point.segment(own.parameter, own.structure.parameters());
        all.back() = {loadings.squaredNorm(), 0, {loadings.begin(), loadings.end()}};
      }
      if (own.structure.correlated())
        all.back().rho = Real(largest_rho) * sin(point[own.parameter + 1]);
    }
    return all;
  }

  [[nodiscard]] bool multivariate() const { return gls_.kinds[0].structure.multivariate(); }

  /// Each parameter's derivative in its coordinate.
  [[nodiscard]] vector<Real> stretches(const vector<Real>& point) const {
    vector<Real> all = Real(largest_rho) * point.array().cos();
    for (const Kind& own : gls_.kinds) all[own.parameter] = 2 * point[own.parameter];
    return all;
  }

  sloped_value<Real> slope(const vector<Real>& point) {
    gls_.move_to(parameters_at(point), true);
    row_matrix<Real> columns(gls_.rows(), restricted_ ? 1 + gls_.covariates.cols() : 1);
    columns.col(0) = gls_.residuals();
    if (restricted_)
      columns.rightCols(gls_.covariates.cols()) =
          gls_.covariates * gls_.information.inverse_upper();
    const vector<Real> traces = gls_.invert().traces;
    if (multivariate())
      return {gls_.height(restricted_), (gls_.slope_forms(columns) - traces) / Real(2)};
    const vector<Real> stretch = stretches(point);
    vector<Real> gradient = -traces.cwiseProduct(stretch);
    for (const Kind& own : gls_.kinds)
      gradient[own.parameter] = (point[own.parameter] < 0 ? 1 : -1) * traces[own.parameter];
    gradient += stretch.cwiseProduct(gls_.slope_forms(columns));
    return {gls_.height(restricted_), gradient / Real(2)};
  }

  /// The mean of the observed and the expected information, which needs no traces.
  matrix<Real> average_information(const vector<Real>& point) {
    gls_.move_to(parameters_at(point));
    const std::vector<row_matrix<Real>> moved =
        gls_.differentiate(gls_.weighted(row_matrix<Real>(gls_.errors))).of_parameter;
    row_matrix<Real> h(gls_.rows(), point.size());
    for (index_t k = 0; k < point.size(); ++k) h.col(k) = stretches(point)[k] * moved[k];
    // The loading L(j, b) moves each covariance G(i, j) by L(i, b), and the variance G(j, j) twice
    // as much.
    for (index_t b = 0, count = multivariate() ? std::ssize(gls_.kinds) : 0; b < count; ++b) {
      const auto at = [&](index_t i, index_t j) {
        return gls_.kinds[std::min(i, j)].parameter + std::abs(i - j);
      };
      for (index_t j = b; j < count; ++j) {
        h.col(at(b, j)).setZero();
        for (index_t i = b; i < count; ++i)
          h.col(at(b, j)) += Real((i == j ? 2 : 1) * point[at(b, i)]) * moved[at(i, j)];
      }
    }
    return h.transpose() * gls_.weighted(gls_.left_over(h)) / Real(2);
  }

  sparse_gls<Real>& gls_;
  bool restricted_;
};

}  // namespace smallarea::detail
