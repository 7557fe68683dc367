#pragma once

#include <boost/math/tools/minima.hpp>
#include <smallarea/area_level/fay_herriot.hpp>
#include <smallarea/selection/lasso.hpp>
#include <smallarea/selection/stepwise.hpp>

namespace smallarea::detail {

/// The deviance of a Fay-Herriot model with some terms in it, at its own ML area variance.
///
/// It keeps a swept regression at each Chebyshev point of log(A + least sampling variance). The
/// deviance is analytic in that, so interpolating and minimising it gives what a refit would.
template <real_scalar Real>
class area_deviance {
 public:
  static constexpr index_t other_parameters = 1;

  area_deviance(const candidates<Real>& pool, const vector<Real>& variance) {
    const Real least = variance.minCoeff();
    // No model's area variance can exceed the response's squared range.
    const Real range =
        pool.data.col(pool.target()).maxCoeff() - pool.data.col(pool.target()).minCoeff();
    const Real span = log1p(range * range / least);
    const int last = 16 + static_cast<int>(4 * span);
    for (int k = 0; k <= last; ++k) {
      points_.push_back((1 - cos(pi<Real>() * k / last)) / 2);
      const vector<Real> total = variance.array() + Real(least * expm1(span * points_.back()));
      offsets_.push_back(Real(pool.rows()) * log_two_pi<Real>() + total.array().log().sum());
      states_.emplace_back(cross_product<Real>(pool.data, total.cwiseInverse()));
    }
  }

  void toggle(const std::vector<index_t>& columns) {
    for (swept_regression<Real>& state : states_) state.toggle(columns);
  }

  [[nodiscard]] Real deviance_after(const std::vector<index_t>& columns) const {
    return minimise(squares_after(columns)).second;
  }

  /// Both at the larger model's area variance.
  [[nodiscard]] std::pair<Real, Real> squares_around(const std::vector<index_t>& columns,
                                                     bool adding) const {
    const std::vector<Real> now = squares_after({});
    const std::vector<Real> after = squares_after(columns);
    const Real point = minimise(adding ? after : now).first;
    return {interpolate(now, point), interpolate(after, point)};
  }

 private:
  [[nodiscard]] std::vector<Real> squares_after(const std::vector<index_t>& columns) const {
    std::vector<Real> squares;
    squares.reserve(states_.size());
    for (const swept_regression<Real>& state : states_)
      squares.push_back(state.squares_after(columns));
    return squares;
  }

  /// The barycentric formula, on the log of the values, which vary over many orders of magnitude.
  [[nodiscard]] Real interpolate(const std::vector<Real>& squares, const Real& point) const {
    return exp(barycentric([&](std::size_t k) -> Real { return log(squares[k]); }, point));
  }

  template <std::invocable<std::size_t> Values>
  [[nodiscard]] Real barycentric(const Values& value, const Real& point) const {
    Real top = 0;
    Real bottom = 0;
    for (std::size_t k = 0; k < points_.size(); ++k) {
      if (point == points_[k]) return value(k);
      const Real weight = Real(k % 2 == 0 ? 1 : -1) / (k == 0 || k + 1 == points_.size() ? 2 : 1) /
                          (point - points_[k]);
      top += weight * value(k);
      bottom += weight;
    }
    return top / bottom;
  }

  /// The point and the value of the lowest deviance.
  [[nodiscard]] std::pair<Real, Real> minimise(const std::vector<Real>& squares) const {
    std::size_t best = 0;
    for (std::size_t k = 1; k < squares.size(); ++k) {
      if (offsets_[k] + squares[k] < offsets_[best] + squares[best]) best = k;
    }
    const auto deviance = [&](const Real& point) -> Real {
      return interpolate(squares, point) +
             barycentric([&](std::size_t k) { return offsets_[k]; }, point);
    };
    const std::pair<Real, Real> inside = boost::math::tools::brent_find_minima(
        deviance, points_[best > 0 ? best - 1 : 0], points_[std::min(best + 1, points_.size() - 1)],
        std::numeric_limits<Real>::digits);
    const Real at_point = offsets_[best] + squares[best];
    return inside.second < at_point ? inside : std::pair<Real, Real>{points_[best], at_point};
  }

  std::vector<Real> points_;
  std::vector<Real> offsets_;
  std::vector<swept_regression<Real>> states_;
};

/// The model's sampled areas, with the covariates that it was built from.
template <real_scalar Real, real_matrix Covariates>
candidates<Real> area_candidates(const fay_herriot<Real>& model, const Covariates& covariates,
                                 std::vector<model_term> terms) {
  const area_data<Real>& data = access::data(model);
  if (!data.periods.empty() || !data.within.empty() || !data.uncertain.columns.empty())
    reject("selection takes no periods, larger areas or covariate variances");
  require_length("select", "each column of covariates", covariates.rows(), data.size());
  return {data.response, to_matrix<Real>(covariates)(data.rows, Eigen::indexing::all),
          std::move(terms)};
}

}  // namespace smallarea::detail

namespace smallarea {

/// Chooses the terms of a Fay-Herriot model by the AIC or BIC of its ML fit. The model supplies the
/// direct estimates and variances; `covariates` has a row for each of its areas.
template <real_scalar Real, real_matrix Covariates>
stepwise_selection select_stepwise(const fay_herriot<Real>& model, const Covariates& covariates,
                                   std::vector<model_term> terms,
                                   const stepwise_options& options = {}) {
  const detail::candidates<Real> pool =
      detail::area_candidates(model, covariates, std::move(terms));

  return detail::search_stepwise(
      pool, detail::area_deviance<Real>{pool, detail::access::data(model).variance}, options);
}

/// The lasso with each area weighted by the inverse of its total variance in the model's REML fit.
template <real_scalar Real, real_matrix Covariates>
lasso_selection select_lasso(const fay_herriot<Real>& model, const Covariates& covariates,
                             std::vector<model_term> terms, const lasso_options& options = {}) {
  const vector<Real> weights =
      (detail::access::data(model).variance.array() + fit(model).area_variance()).inverse();
  return detail::search_lasso(detail::area_candidates(model, covariates, std::move(terms)), weights,
                              options);
}

}  // namespace smallarea
