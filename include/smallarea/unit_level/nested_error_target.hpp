#pragma once

#include <smallarea/mcmc/detail/collapsed.hpp>
#include <smallarea/unit_level/detail/two_fold_weights.hpp>

namespace smallarea::detail {

/// The two-fold model's posterior, given the ratios of its area and cluster variances to the unit
/// variance. As in the model of one fold, the variances take no account of survey weights.
template <std::floating_point Real>
class two_fold_posterior {
 public:
  explicit two_fold_posterior(const nested_data<Real>& data)
      : two_fold_posterior{
            data, beside_basis<Real>(data, data.response - data.design.covariates->basis() *
                                                               data.statistics.offset)} {}

  /// With the coefficients integrated out: the residual sum of squares, and the log determinants.
  [[nodiscard]] std::pair<double, double> integrate(const vector<Real>& ratios) const {
    const index_t p = sums_.coefficients();
    const two_fold_products<Real> at{sums_, ratios[0], ratios[1]};
    const cholesky<Real> information{at.products.topLeftCorner(p, p)};
    if (!information.positive()) return {0, 0};
    return {at.products(p, p) - information.whiten(at.products.col(p).head(p)).squaredNorm(),
            at.log_determinant + information.log_determinant()};
  }

  /// Writes the area and unit variances, the coefficients, the areas' effects and the cluster
  /// variance.
  void draw(const vector<Real>& ratios, Real unit_variance, random_stream& random,
            std::span<Real> out) const {
    nested_parameters<Real> law{.area_variance = ratios[0] * unit_variance,
                                .unit_variance = unit_variance,
                                .cluster_variance = ratios[1] * unit_variance};
    const matrix<Real> means = weights_.predict(offset_, law);
    const matrix<Real> root = covariance_root(law.covariance);
    const vector<Real> change = root * normal_vector<Real>(root.cols(), random);
    const vector<Real> coefficients = transform_ * (law.coefficients + change).eval();
    const vector<Real> effects =
        law.effects - law.gamma.cwiseProduct(means * change) +
        law.effect_variance.cwiseSqrt().cwiseProduct(normal_vector<Real>(means.rows(), random));
    Eigen::Map<vector<Real>>{out.data(), std::ssize(out)} << law.area_variance, unit_variance,
        coefficients, effects, law.cluster_variance;
  }

 private:
  two_fold_posterior(const nested_data<Real>& data, const matrix<Real>& columns)
      : sums_{columns, data.design.areas, data.clusters, data.design.weights},
        weights_{data, columns, data.error_scale, true},
        offset_{data.statistics.offset},
        transform_{data.design.covariates->transform()} {}

  two_fold_statistics<Real> sums_;
  two_fold_weights<Real> weights_;
  vector<Real> offset_;
  matrix<Real> transform_;
};

}  // namespace smallarea::detail

namespace smallarea {

/// The prior of a nested-error model's variances. The coefficients' prior is flat.
struct nested_error_prior {
  enum class family {
    /// 1 / unit variance, and uniform from 0.0001 to 0.9999 in the intraclass correlation (Molina,
    /// Nandram and Rao, 2014).
    uniform_correlation,
    /// 1 / unit variance, and uniform in the ratio of area to unit variance.
    uniform_ratio,
    /// Independent inverse gammas for the two variances.
    inverse_gamma,
  };
  family kind = family::uniform_correlation;
  double shape = 0.001;
  /// By default `shape` times the variance within areas, so that units do not matter.
  std::optional<double> scale{};
};

constexpr std::string_view to_string(nested_error_prior::family kind) {
  return detail::name_of(kind, {"uniform-correlation", "uniform-ratio", "inverse-gamma"});
}

/// The posterior of a nested-error model, for any kernel. Its one coordinate is the log of the
/// ratio of the variances; the rest is drawn given that, from sums by area. A model with clusters
/// has a second coordinate for their variance, under the same prior; the independence kernel suits
/// it best.
template <std::floating_point Real>
class nested_error_target {
  /// With survey weights, the law of the coefficients and effects of You and Rao's (2003)
  /// pseudo-HB. The variances still come from the unweighted posterior.
  struct pseudo_law {
    detail::nested_parameters<Real> centre;  // At a unit variance of 1.
    matrix<Real> root;
  };

  struct conditional {
    std::optional<detail::nested_gls<Real>> gls;  // Not for a model with clusters.
    std::optional<pseudo_law> pseudo;
    double rate;  // Of the gamma law of 1 / unit variance.
  };

 public:
  using scalar = Real;
  using state = detail::collapsed_state<Real, conditional>;

  /// Throws input_error if the posterior would be improper.
  explicit nested_error_target(nested_error<Real> model, const nested_error_prior& prior = {})
      : model_{std::move(model)},
        kind_{prior.kind},
        moments_{detail::henderson_variances(design(), data().statistics)} {
    if (data().alpha) detail::reject("the hierarchical Bayes model takes no alpha model");
    if (!data().clusters.empty())
      two_fold_ = std::make_shared<const detail::two_fold_posterior<Real>>(data());
    if (data().weighted && data().weights.minCoeff() < data().weights.maxCoeff())
      weighted_response_ = data().weighted->design.summarise(data().response);
    if (kind_ == nested_error_prior::family::inverse_gamma) {
      shape_ = prior.shape;
      scale_ = prior.scale.value_or(prior.shape * moments_.unit);
      detail::require_prior("shape", shape_);
      detail::require_prior("scale", scale_);
    }
    const index_t needed = design().columns() - design().within_inverse.rank() + 3;
    if (kind_ == nested_error_prior::family::uniform_ratio && design().areas.groups() < needed) {
      detail::reject(
          "the posterior is improper: a uniform prior on the ratio of the variances needs at "
          "least ",
          needed, " sampled areas with these covariates, and there are ", design().areas.groups(),
          ". Use the default prior");
    }
  }

  [[nodiscard]] const nested_error<Real>& model() const { return model_; }

  /// The log prior of the log of an effect's standard deviation over the errors', with the unit
  /// variance at its estimate.
  [[nodiscard]] double log_spread_prior(double log_spread) const {
    const double ratio = std::exp(2 * log_spread);
    if (kind_ == nested_error_prior::family::uniform_correlation)
      return 2 * (log_spread - std::log1p(ratio));
    return log_prior(ratio) - scale_ / (ratio * static_cast<double>(moments_.unit));
  }

  /// The two variances, the coefficients, each sampled area's effect, and then any cluster
  /// variance.
  [[nodiscard]] std::vector<std::string> names() const {
    std::vector<std::string> result{"area_variance", "unit_variance"};
    result.insert(result.end(), model_.names().begin(), model_.names().end());
    detail::append_indexed(result, "effect", model_.areas().names());
    if (two_fold_) result.emplace_back("cluster_variance");
    return result;
  }

  [[nodiscard]] state at(const vector<Real>& position) const {
    if (two_fold_) return at_two_ratios(position);
    const Real ratio = std::exp(position[0]);
    const double prior = log_prior(ratio);
    if (!detail::is_finite(prior)) return {position};
    detail::nested_gls<Real> gls{design(), data().statistics, ratio};
    if (!gls.valid()) return {position};
    const double rate = gls.squares / 2 + scale_ * (1 + 1 / ratio);
    const double spread =
        (design().mass.array() * ratio).log1p().sum() + gls.information.log_determinant();
    // Dividing by a typical rate keeps the digits of the density's differences, even in float.
    const double density = prior - spread / 2 -
                           precision_shape() * std::log(rate / (precision_shape() * moments_.unit));
    return {
        position, static_cast<Real>(density),
        std::make_shared<const conditional>(conditional{std::move(gls), pseudo_at(ratio), rate})};
  }

  [[nodiscard]] state start(random_stream& random) const {
    const Real guess = std::clamp(moments_.area / moments_.unit, Real(0.01), Real(100));
    return detail::dispersed_start(
        *this, vector<Real>::Constant(two_fold_ ? 2 : 1, std::log(guess)), 1, random);
  }

  void record(const state& current, random_stream& random, std::span<Real> out) const {
    if (two_fold_)
      return two_fold_->draw(
          current.position.array().exp(),
          static_cast<Real>(current.given->rate / random.gamma(precision_shape())), random, out);
    draw_unweighted(current, random, out);
    if (!current.given->pseudo) return;
    const pseudo_law& law = *current.given->pseudo;
    const index_t columns = design().columns();
    const vector<Real> offset =
        law.root * detail::normal_vector<Real>(law.root.cols(), random) * std::sqrt(out[1]);
    Eigen::Map<vector<Real>> all{out.data(), std::ssize(out)};
    all.segment(2, columns) =
        design().covariates->transform() * (law.centre.coefficients + offset).eval();
    const vector<Real> moved = data().weighted->design.means * offset;
    all.tail(moved.size()) = law.centre.effects - law.centre.gamma.cwiseProduct(moved) +
                             (out[1] * law.centre.effect_variance)
                                 .cwiseSqrt()
                                 .cwiseProduct(detail::normal_vector<Real>(moved.size(), random));
  }

  /// One blocked sweep: the unit variance, coefficients and effects together, and then the ratio.
  [[nodiscard]] int gibbs_blocks() const { return 1; }

  step_report gibbs_step(int /*block*/, state& current, random_stream& random) const {
    if (two_fold_)
      detail::reject("the model with clusters has no Gibbs sweep. Use {kernel = independence}");
    const index_t areas = design().areas.groups();
    vector<Real> drawn(2 + design().columns() + areas);
    draw_unweighted(current, random, {drawn.data(), static_cast<std::size_t>(drawn.size())});
    double ratio = current.given->gls->ratio;
    const step_report report = detail::update_variance(
        ratio, static_cast<double>(areas) / 2 + shape_,
        (drawn.tail(areas).squaredNorm() / 2 + scale_) / drawn[1],
        [&](double value) { return log_prior(value) + shape_ * std::log(value); }, random);
    detail::move_to(*this, current, vector<Real>::Constant(1, static_cast<Real>(std::log(ratio))));
    return report;
  }

 private:
  [[nodiscard]] const detail::nested_data<Real>& data() const {
    return detail::access::data(model_);
  }
  [[nodiscard]] const detail::nested_design<Real>& design() const { return data().design; }

  [[nodiscard]] state at_two_ratios(const vector<Real>& position) const {
    const vector<Real> ratios = position.array().exp();
    const double prior = log_prior(ratios[0]) + log_prior(ratios[1]);
    if (!detail::is_finite(prior)) return {position};
    const auto [squares, spread] = two_fold_->integrate(ratios);
    if (!(squares > 0)) return {position};
    const double rate = squares / 2 + scale_ * (1 + 1 / ratios[0] + 1 / ratios[1]);
    return {
        position,
        static_cast<Real>(prior - spread / 2 -
                          precision_shape() * std::log(rate / (precision_shape() * moments_.unit))),
        std::make_shared<const conditional>(conditional{{}, {}, rate})};
  }

  /// The effects come from their law given the areas' own samples, not from their prior.
  void draw_unweighted(const state& current, random_stream& random, std::span<Real> out) const {
    const detail::nested_gls<Real>& gls = *current.given->gls;
    const index_t columns = design().columns();
    out[1] = static_cast<Real>(current.given->rate / random.gamma(precision_shape()));
    out[0] = gls.ratio * out[1];
    const vector<Real> offset =
        gls.information.colour(std::sqrt(out[1]) * detail::normal_vector<Real>(columns, random));
    const vector<Real> coefficients = gls.coefficients + offset;
    Eigen::Map<vector<Real>>{out.data() + 2, columns}.noalias() =
        design().covariates->transform() * coefficients;
    random.fill_normal(out.subspan(2 + columns));
    Eigen::Map<vector<Real>> effects{out.data() + 2 + columns, design().areas.groups()};
    const vector<Real> moved = design().means * offset;
    effects = gls.ratio * gls.weight.array() * (gls.residual_means - moved).array() +
              (out[0] * gls.weight.array() / design().mass.array()).sqrt() * effects.array();
  }

  [[nodiscard]] std::optional<pseudo_law> pseudo_at(Real ratio) const {
    if (!weighted_response_) return std::nullopt;
    const detail::nested_gls<Real> gls =
        detail::pseudo_gls(*data().weighted, *weighted_response_, ratio);
    pseudo_law law{{.area_variance = ratio, .unit_variance = 1},
                   detail::covariance_root(detail::pseudo_covariance(*data().weighted, gls))};
    detail::predict_weighted_effects(*data().weighted, *weighted_response_, gls.coefficients,
                                     law.centre);
    return law;
  }

  [[nodiscard]] double precision_shape() const {
    return static_cast<double>(design().rows() - design().columns()) / 2 +
           (two_fold_ ? 3 : 2) * shape_;
  }

  /// The prior density of the log of the ratio, but for what the inverse gamma adds to the rate.
  [[nodiscard]] double log_prior(double ratio) const {
    if (kind_ == nested_error_prior::family::inverse_gamma) return -shape_ * std::log(ratio);
    if (kind_ == nested_error_prior::family::uniform_ratio) return std::log(ratio);
    return ratio >= 1.0 / 9999 && ratio <= 9999 ? std::log(ratio) - 2 * std::log1p(ratio)
                                                : -detail::infinity<double>();
  }

  nested_error<Real> model_;
  nested_error_prior::family kind_;
  detail::variance_pair<Real> moments_;
  std::optional<detail::nested_response<Real>> weighted_response_;  // Only if the weights differ.
  std::shared_ptr<const detail::two_fold_posterior<Real>> two_fold_;
  double shape_ = 0;
  double scale_ = 0;
};

}  // namespace smallarea
