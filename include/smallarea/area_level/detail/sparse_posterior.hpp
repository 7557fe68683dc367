#pragma once

#include <mutex>
#include <smallarea/area_level/detail/covariate_error_fit.hpp>
#include <smallarea/area_level/detail/effect_coordinates.hpp>
#include <smallarea/mcmc/detail/collapsed.hpp>

namespace smallarea::detail {

/// The law of covariates that are measured with error, given their measurements.
///
/// Their true values are taken as normal about a regression on the exact covariates, which is
/// fitted by moments. A flat prior instead would shrink their coefficients towards 0, as ignoring
/// the errors does.
template <std::floating_point Real>
class true_covariates {
 public:
  explicit true_covariates(const area_data<Real>& data)
      : means{data.all},
        directions{data.design.transform()(data.uncertain.columns, Eigen::indexing::all)},
        covariances_(data.size(), directions.rows() * directions.rows()) {
    if (directions.rows() == 0) return;
    const matrix<Real>& errors = data.uncertain.variances;
    matrix<Real> residuals =
        data.uncertain.covariates(Eigen::indexing::all, data.uncertain.columns);
    vector<Real> weights = vector<Real>::Ones(data.size());
    for (index_t j = 0; j < errors.cols(); ++j) {
      const Real spread = (residuals.col(j).array() - residuals.col(j).mean()).square().mean();
      if (!(spread > 0)) reject_covariate_errors(data);
      weights += errors.col(j) / spread;
    }
    weights = weights.cwiseInverse();
    const index_t used = remove_exact(data, weights, residuals);
    matrix<Real> spread = cross_product(residuals, weights) * static_cast<Real>(data.size()) /
                          static_cast<Real>(data.size() - used);
    spread.diagonal() -= errors.transpose() * weights;
    spread /= weights.sum();
    if (!cholesky<Real>{spread}.positive()) reject_covariate_errors(data);
    for (index_t area = 0; area < data.size(); ++area) {
      const matrix<Real> own = errors.row(area).asDiagonal();
      const matrix<Real> gain = own * cholesky<Real>{spread + own}.inverse();
      const vector<Real> shift = gain * residuals.row(area).transpose().eval();
      means.row(area) -= vector<Real>(directions.transpose() * shift).transpose();
      covariances_.row(area) = matrix<Real>(own - gain * own).reshaped().transpose();
    }
  }

  /// What they add to each area's variance, given their own coefficients.
  [[nodiscard]] vector<Real> added(const vector<Real>& slopes) const {
    return (covariances_ * vector<Real>(matrix<Real>(slopes * slopes.transpose()).reshaped()))
        .cwiseMax(Real(0));
  }

  matrix<Real> means;       ///< Of all the covariates, in the basis.
  matrix<Real> directions;  ///< Of the uncertain ones in the basis: a row for each.

 private:
  /// Returns the number of exact covariates.
  static index_t remove_exact(const area_data<Real>& data, const vector<Real>& weights,
                              matrix<Real>& residuals) {
    std::vector<index_t> exact;
    for (index_t j = 0; j < data.design.columns(); ++j) {
      if (std::ranges::count(data.uncertain.columns, j) == 0) exact.push_back(j);
    }
    if (exact.empty()) return 0;
    const conditioned_design<Real> design{
        "fay_herriot", data.uncertain.covariates(Eigen::indexing::all, exact), {}};
    const cholesky<Real> gram{cross_product(design.basis(), weights)};
    for (index_t j = 0; j < residuals.cols(); ++j) {
      const vector<Real> weighted = weights.cwiseProduct(residuals.col(j));
      residuals.col(j) -= design.basis() * gram.solve(design.basis().transpose() * weighted);
    }
    return std::ssize(exact);
  }

  matrix<Real> covariances_;  // An area's matrix in each row.
};

/// What is known of sampling variances that are only estimates.
template <std::floating_point Real>
struct variance_uncertainty {
  vector<Real> variances{};  ///< Better ones for the sampled areas, if there are any.
  double log_sd = 0;         ///< Of a factor that they all share.
};

/// The posterior of a sparse model, with the effects and most coefficients integrated out.
///
/// Its parameters are what is left: the layout's own, any factor of the sampling variances, any
/// unknown correlation of the sampling errors, and the coefficients of covariates that are measured
/// with error, since they add to those variances.
template <std::floating_point Real>
class sparse_posterior {
 public:
  using Wide = wide<Real>;

  /// The coefficients' distribution, given the parameters.
  struct conditional {
    vector<Real> parameters;
    cholesky<Real> information;
    vector<Real> coefficients;
    matrix<Real> gain{};  ///< Of them all, on those that are parameters.
  };
  using state = collapsed_state<Real, conditional>;

  sparse_posterior(fay_herriot<Real> own_model, const area_effects<Real>& effects,
                   const fay_herriot_prior& prior, variance_uncertainty<Real> uncertainty = {})
      : model{std::move(own_model)},
        layout{data(), effects},
        covariates{data()},
        coordinates_{layout, completed_prior(prior, data())},
        prior_precision_{coefficient_precision(prior, data())},
        uncertainty_{std::move(uncertainty)} {
    if (uncertainty_.variances.size() == 0) uncertainty_.variances = data().variance;
    if (uncertainty_.log_sd > 0) names.emplace_back("variance_factor");
    if (!data().correlations.serial) names.emplace_back("sampling_correlation");
    const index_t needed = 3 + 2 * std::ssize(layout.structures);
    if (prior.kind == fay_herriot_prior::family::uniform && !prior.scale && layout.freedom < needed)
      reject(
          "a uniform prior on the variances needs ", needed - layout.freedom,
          " more sampled areas or larger areas, or their posterior has no mean. Use {prior = pc}");
    guess_ = std::max(prasad_rao_variance(data(), data().response), data().variance.mean() / 10);
    const area_gls<Real> plain{data(), data().response, guess_};
    slope_centres_ = covariates.directions * plain.coefficients;
    slope_scales_ =
        matrix<Real>(covariates.directions * plain.information.inverse_upper()).rowwise().norm();
  }

  [[nodiscard]] const area_data<Real>& data() const { return access::data(model); }

  [[nodiscard]] vector<Real> centre() const {
    vector<Real> position = vector<Real>::Zero(std::ssize(names) + slope_centres_.size());
    for (std::size_t k = 0; k < layout.names.size(); ++k)
      position[k] = static_cast<Real>(
          coordinates_.centre(k, static_cast<double>(guess_) / std::ssize(layout.structures)));
    return position;
  }

  /// A lattice of more coordinates has too many points.
  [[nodiscard]] bool suits_lattice() const { return centre().size() <= 4; }

  [[nodiscard]] state at(const vector<Real>& position) const {
    const index_t slopes = slope_centres_.size();
    conditional given{position, {}, {}};
    double density = coordinates_.evaluate(
        as_span(position), {given.parameters.data(), static_cast<std::size_t>(position.size())});
    if (const index_t k = std::ssize(layout.names); uncertainty_.log_sd > 0) {
      density -= square<double>(position[k]) / 2;
      given.parameters[k] = std::exp(position[k] * static_cast<Real>(uncertainty_.log_sd));
    }
    if (const index_t k = std::ssize(names) - 1; !data().correlations.serial) {
      density += log_logistic_density(position[k]);
      given.parameters[k] = static_cast<Real>(serial_correlation_at(logistic_share(position[k])));
    }
    given.parameters.tail(slopes) =
        slope_centres_ + slope_scales_.cwiseProduct(position.tail(slopes));
    if (!is_finite(density) || !given.parameters.allFinite()) return {position};
    try {
      with_model(given.parameters,
                 [&](const sparse_gls<Wide>& gls) { density += collapse(gls, given); });
    } catch (const fit_error&) {
      return {position};  // Only far out in the tails.
    }
    if (!is_finite(density)) return {position};
    return {position, static_cast<Real>(density),
            std::make_shared<const conditional>(std::move(given))};
  }

  /// Writes the parameters, and then a draw of the coefficients.
  void record(const conditional& given, random_stream& random, std::span<Real> out) const {
    const index_t count = std::ssize(names);
    vector<Real> draw = given.coefficients + given.information.colour(normal_vector<Real>(
                                                 given.coefficients.size(), random));
    const vector<Real> slopes = given.parameters.tail(slope_centres_.size());
    if (slopes.size() > 0) draw += given.gain * vector<Real>(slopes - covariates.directions * draw);
    draw = data().design.transform() * draw;
    for (index_t j = 0; j < slopes.size(); ++j) draw[data().uncertain.columns[j]] = slopes[j];
    std::copy_n(given.parameters.data(), count, out.begin());
    std::ranges::copy(draw, out.begin() + count);
  }

  /// The sampling errors, alone or with what the errors in the covariates add to them.
  [[nodiscard]] sampling_errors<Wide> errors_at(const vector<Real>& parameters,
                                                bool with_covariates) const {
    const Real factor = uncertainty_.log_sd > 0 ? parameters[std::ssize(layout.names)] : Real(1);
    const std::optional<Real>& serial = data().correlations.serial;
    return layout.errors_of(
        data(), uncertainty_.variances * factor,
        serial ? *serial : parameters[std::ssize(names) - 1],
        with_covariates && slope_centres_.size() > 0 ? added(parameters) : vector<Real>{});
  }

  /// Every area's variance from the errors in its covariates.
  [[nodiscard]] vector<Real> added(const vector<Real>& parameters) const {
    return covariates.added(parameters.tail(slope_centres_.size()));
  }

  /// Lends a model that is factorised at the parameters. Each thread gets one of its own. Only
  /// `with_prior` can it give the prior variances.
  void with_model(const vector<Real>& parameters,
                  const std::function<void(const sparse_gls<Wide>&)>& use,
                  bool with_prior = false) const {
    std::unique_ptr<sparse_gls<Wide>> gls;
    if (const std::lock_guard lock{mutex_}; !idle_.empty()) {
      gls = std::move(idle_.back());
      idle_.pop_back();
    }
    sampling_errors<Wide> noise = errors_at(parameters, true);
    if (!gls) gls = layout.model(data(), covariates.means, noise);
    gls->set_data(std::move(noise), layout.over_rows(data(), data().response));
    gls->move_to(layout.unpacked(parameters.head(std::ssize(layout.names)).template cast<Wide>()),
                 !with_prior);
    use(*gls);
    const std::lock_guard lock{mutex_};
    idle_.push_back(std::move(gls));
  }

  const fay_herriot<Real> model;
  const effect_layout<Real> layout;
  const true_covariates<Real> covariates;
  std::vector<std::string> names = layout.names;  ///< Of the parameters, but for coefficients.

 private:
  /// Completes the coefficients' law, and returns the log likelihood.
  double collapse(const sparse_gls<Wide>& gls, conditional& given) const {
    const matrix<Real> flat = cross_product<Real>(gls.information.upper().template cast<Real>());
    const vector<Real> estimates = gls.coefficients.template cast<Real>();
    given.information = cholesky<Real>{flat + prior_precision_};
    if (!given.information.positive()) return -infinity<double>();
    const vector<Real> pull = prior_precision_ * estimates;
    const vector<Real> shift = given.information.solve(pull);
    given.coefficients = estimates - shift;
    Real deviance = given.information.log_determinant() + pull.dot(given.coefficients);
    if (const index_t slopes = slope_centres_.size(); slopes > 0) {
      const matrix<Real> across =
          given.information.inverse() * matrix<Real>(covariates.directions.transpose());
      const cholesky<Real> spread{covariates.directions * across};
      if (!spread.positive()) return -infinity<double>();
      given.gain = across * spread.inverse();
      deviance +=
          spread.log_determinant() +
          spread.whiten(given.parameters.tail(slopes) - covariates.directions * given.coefficients)
              .squaredNorm();
    }
    return static_cast<double>(gls.log_likelihood - deviance / 2);
  }

  effect_coordinates<Real> coordinates_;
  matrix<Real> prior_precision_;
  variance_uncertainty<Real> uncertainty_;
  Real guess_ = 0;
  vector<Real> slope_centres_;
  vector<Real> slope_scales_;
  mutable std::mutex mutex_;
  mutable std::vector<std::unique_ptr<sparse_gls<Wide>>> idle_;
};

}  // namespace smallarea::detail
