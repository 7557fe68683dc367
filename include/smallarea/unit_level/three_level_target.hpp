#pragma once

#include <smallarea/unit_level/detail/three_level_data.hpp>

namespace smallarea {

/// The posterior of Lahiri and Suntornchost's three-level model, for any kernel: households in PSUs
/// in areas. Its coordinates are the logs of the area, PSU and unit standard deviations; the
/// coefficients and effects are drawn given those, from sums by PSU.
template <std::floating_point Real>
class three_level_target {
  struct conditional {
    detail::two_fold_products<Real> products;
    detail::cholesky<Real> information;
    vector<Real> coefficients;
  };

  struct effects {
    vector<Real> contrast;  // Minus the coefficients, and then 1.
    vector<Real> areas;
    vector<Real> psus;
  };

 public:
  using scalar = Real;
  using state = detail::collapsed_state<Real, conditional>;

  /// PSU labels may repeat across areas and groups.
  template <real_vector Response, real_matrix Covariates>
  three_level_target(const Response& welfare, const Covariates& covariates, labels areas,
                     const labels& psus, three_level_options<Real> options = {})
      : data_{detail::prepare_three_level(detail::to_vector<Real>(welfare),
                                          detail::to_matrix<Real>(covariates), std::move(areas),
                                          psus, std::move(options))} {}

  [[nodiscard]] independence_kernel default_kernel() const { return independence_kernel{}; }

  /// On the original scale: the three variances, the coefficients, and each PSU's whole effect.
  [[nodiscard]] std::vector<std::string> names() const {
    std::vector<std::string> result{"area_variance", "cluster_variance", "unit_variance"};
    result.insert(result.end(), data_->names.begin(), data_->names.end());
    detail::append_indexed(result, "effect", data_->psus.names());
    return result;
  }

  [[nodiscard]] state at(const vector<Real>& position) const {
    const index_t p = statistics().coefficients();
    const vector<Real> variances = (2 * position).array().exp();
    const Real unit = variances[2];
    conditional given{{statistics(), variances[0] / unit, variances[1] / unit}, {}, {}};
    const matrix<Real>& products = given.products.products;
    given.information =
        detail::cholesky<Real>{products.topLeftCorner(p, p) / unit + matrix<Real>::Identity(p, p)};
    if (!given.information.positive()) return {position};
    const vector<Real> whitened = given.information.whiten(products.col(p).head(p) / unit);
    given.coefficients = given.information.colour(whitened);
    const Real deviance = Real(2 * statistics().rows) * position[2] +
                          given.products.log_determinant + given.information.log_determinant() +
                          products(p, p) / unit - whitened.squaredNorm();
    return {position, position.sum() - (deviance + variances.sum()) / 2,
            std::make_shared<const conditional>(std::move(given))};
  }

  [[nodiscard]] state start(random_stream& random) const {
    return detail::dispersed_start(*this, vector<Real>::Constant(3, -1), 0.75, random);
  }

  void record(const state& current, random_stream& random, std::span<Real> out) const {
    const index_t p = statistics().coefficients();
    const effects drawn = draw_effects(current, random);
    Eigen::Map<vector<Real>> all{out.data(), std::ssize(out)};
    all.head(3) = (2 * current.position).array().exp() * detail::square(data_->response_sd);
    all.segment(3, p) = data_->shift - data_->map * drawn.contrast.head(p);
    all.tail(statistics().clusters()) =
        (drawn.psus + drawn.areas(statistics().area_of)) * data_->response_sd;
  }

  /// One blocked sweep: the coefficients and all the effects together, and then the variances.
  [[nodiscard]] int gibbs_blocks() const { return 1; }

  step_report gibbs_step(int /*block*/, state& current, random_stream& random) const {
    const effects drawn = draw_effects(current, random);
    const vector<Real> gaps =
        statistics().means * drawn.contrast - drawn.psus - drawn.areas(statistics().area_of);
    const vector<Real> image = statistics().within * drawn.contrast;
    const std::array<Real, 3> squares{
        drawn.areas.squaredNorm(), drawn.psus.squaredNorm(),
        drawn.contrast.dot(image) + statistics().counts.dot(gaps.cwiseAbs2())};
    const std::array<index_t, 3> counts{statistics().area_count, statistics().clusters(),
                                        statistics().rows};
    vector<Real> position(3);
    step_report report;
    for (int k = 0; k < 3; ++k) {
      double variance = std::exp(2 * current.position[k]);
      report += detail::update_variance(
          variance, static_cast<double>(counts[k]) / 2, squares[k] / 2,
          [](double value) { return (std::log(value) - value) / 2; }, random);
      position[k] = static_cast<Real>(std::log(variance) / 2);
    }
    detail::move_to(*this, current, position);
    return report;
  }

 private:
  friend struct detail::access;

  [[nodiscard]] const detail::two_fold_statistics<Real>& statistics() const {
    return data_->statistics;
  }

  effects draw_effects(const state& current, random_stream& random) const {
    const conditional& given = *current.given;
    const detail::two_fold_products<Real>& weights = given.products;
    const index_t p = statistics().coefficients();
    const vector<Real> variances = (2 * current.position).array().exp();
    effects drawn{vector<Real>::Ones(p + 1), {}, {}};
    drawn.contrast.head(p) =
        -given.coefficients - given.information.colour(detail::normal_vector<Real>(p, random));
    const auto level = [&](const vector<Real>& residuals, const vector<Real>& weight,
                           const vector<Real>& mass, Real variance) -> vector<Real> {
      return variance / variances[2] * weight.array() * residuals.array() +
             (variance * weight.array() / mass.array()).sqrt() *
                 detail::normal_vector<Real>(weight.size(), random).array();
    };
    drawn.areas = level(weights.area_means * drawn.contrast, weights.area_weight, weights.area_mass,
                        variances[0]);
    drawn.psus = level(statistics().means * drawn.contrast - drawn.areas(statistics().area_of),
                       weights.cluster_weight, statistics().counts, variances[1]);
    return drawn;
  }

  std::shared_ptr<const detail::three_level_data<Real>> data_;
};

template <real_vector Response, real_matrix Covariates>
three_level_target(const Response&, const Covariates&, labels, const labels&,
                   three_level_options<scalar_of<Response>> = {})
    -> three_level_target<scalar_of<Response>>;

}  // namespace smallarea
