#pragma once

#include <smallarea/area_level/detail/area_draws.hpp>
#include <smallarea/area_level/fay_herriot_prior.hpp>
#include <smallarea/mcmc/detail/collapsed.hpp>
#include <smallarea/posterior/detail/posterior_summary.hpp>

namespace smallarea {

/// The posterior of a Fay-Herriot model, for any kernel. Its one coordinate is the log of the area
/// variance; the coefficients and the areas' true values are drawn given that.
template <std::floating_point Real>
class fay_herriot_target {
  struct conditional {
    detail::cholesky<Real> information;
    vector<Real> coefficients;
  };

 public:
  using scalar = Real;
  using state = detail::collapsed_state<Real, conditional>;

  /// Throws input_error if the posterior would be improper.
  explicit fay_herriot_target(fay_herriot<Real> model, const fay_herriot_prior& prior = {})
      : model_{std::move(model)}, prior_{detail::completed_prior(prior, data())} {
    using family = fay_herriot_prior::family;
    detail::require_independent(data(), "a sparse_fay_herriot_target");
    if (!data().uncertain.columns.empty())
      detail::reject("covariates measured with error need a sparse_fay_herriot_target");
    const index_t columns = data().design.columns();
    if (prior.kind == family::uniform && !prior.scale && tail_freedom() <= 2) {
      detail::reject(
          "the posterior is improper: a uniform prior on the area variance needs at least ",
          data().sampled() - tail_freedom() + 3, " sampled areas with ",
          detail::counted(columns, "coefficient"), ", and there are ", data().sampled(),
          ". Use a proper prior ({prior = half-normal}) or fewer covariates");
    }
    prior_precision_ = detail::coefficient_precision(prior, data());
  }

  [[nodiscard]] const fay_herriot<Real>& model() const { return model_; }

  /// False if the posterior's tail is so heavy that the area variance has no mean.
  [[nodiscard]] bool variance_has_mean() const {
    if (prior_.kind == fay_herriot_prior::family::inverse_gamma)
      return static_cast<double>(tail_freedom()) / 2 + prior_.shape > 1;
    return prior_.scale || tail_freedom() > 4;
  }

  /// The area variance, the coefficients, and each area's true value on the model's scale.
  [[nodiscard]] std::vector<std::string> names() const {
    std::vector<std::string> result{"area_variance"};
    detail::append(result, model_.names());
    for (index_t area = 0; area < data().size(); ++area)
      result.push_back("theta[" + data().areas[area] + ']');
    return result;
  }

  [[nodiscard]] state at(const vector<Real>& position) const {
    const Real variance = std::exp(position[0]);
    const double prior = log_prior(variance);
    if (!detail::is_finite(prior)) return {position};
    const matrix<Real>& z = data().design.basis();
    const vector<Real> weight = (data().variance.array() + variance).inverse();
    conditional given{detail::cholesky<Real>{detail::cross_product(z, weight) + prior_precision_},
                      {}};
    if (!given.information.positive()) return {position};
    const vector<Real> weighted = weight.cwiseProduct(data().response);
    given.coefficients = given.information.solve(z.transpose() * weighted);
    const vector<Real> fitted = z * given.coefficients;
    const vector<Real> pull = prior_precision_ * given.coefficients;
    const Real deviance = weight.dot((data().response - fitted).cwiseAbs2()) +
                          given.coefficients.dot(pull) + given.information.log_determinant() -
                          weight.array().log().sum();
    return {position, static_cast<Real>(prior) - deviance / 2,
            std::make_shared<const conditional>(std::move(given))};
  }

  [[nodiscard]] state start(random_stream& random) const {
    Real guess =
        std::max(detail::prasad_rao_variance(data(), data().response), data().variance.mean() / 10);
    if (prior_.kind == fay_herriot_prior::family::uniform && prior_.scale)
      guess = std::min(guess, Real(*prior_.scale / 2));
    return detail::dispersed_start(*this, vector<Real>::Constant(1, std::log(guess)), 1, random);
  }

  void record(const state& current, random_stream& random, std::span<Real> out) const {
    const index_t columns = data().design.columns();
    out[0] = std::exp(current.position[0]);
    const vector<Real> coefficients = draw_coefficients(current, random);
    Eigen::Map<vector<Real>>{out.data() + 1, columns}.noalias() =
        data().design.transform().lazyProduct(coefficients);
    draw_values(out[0], coefficients, random, out.subspan(1 + columns));
  }

  /// One blocked sweep: the coefficients and true values together, and then the variance.
  [[nodiscard]] int gibbs_blocks() const { return 1; }

  step_report gibbs_step(int /*block*/, state& current, random_stream& random) const {
    double variance = std::exp(current.position[0]);
    const vector<Real> coefficients = draw_coefficients(current, random);
    vector<Real> effects(data().size());
    draw_values(Real(variance), coefficients, random,
                {effects.data(), static_cast<std::size_t>(effects.size())});
    effects.noalias() -= data().all * coefficients;
    const bool conjugate = prior_.kind == fay_herriot_prior::family::inverse_gamma;
    const step_report report = detail::update_variance(
        variance, static_cast<double>(data().sampled()) / 2 + (conjugate ? prior_.shape : 0),
        static_cast<double>(effects(data().rows).squaredNorm()) / 2 +
            (conjugate ? *prior_.scale : 0),
        [&](double value) { return conjugate ? 0 : log_prior(value); }, random);
    detail::move_to(*this, current,
                    vector<Real>::Constant(1, static_cast<Real>(std::log(variance))));
    return report;
  }

 private:
  [[nodiscard]] const detail::area_data<Real>& data() const { return detail::access::data(model_); }

  /// The likelihood falls as the area variance to the power of minus half this.
  [[nodiscard]] index_t tail_freedom() const {
    return data().sampled() - (prior_.coefficient_sd ? 0 : data().design.columns());
  }

  [[nodiscard]] double log_prior(double variance) const {
    return detail::log_variance_prior(prior_, variance);
  }

  static vector<Real> draw_coefficients(const state& current, random_stream& random) {
    const conditional& given = *current.given;
    vector<Real> draw =
        given.information.colour(detail::normal_vector<Real>(given.coefficients.size(), random));
    draw += given.coefficients;
    return draw;
  }

  void draw_values(Real variance, const vector<Real>& coefficients, random_stream& random,
                   std::span<Real> out) const {
    random.fill_normal(out);
    Eigen::Map<vector<Real>> values{out.data(), std::ssize(out)};
    const vector<Real> regression = data().all * coefficients;
    const vector<Real> shrinkage = (precision_.array() * variance + Real(1)).inverse();
    values = regression.array() + (Real(1) - shrinkage.array()) * (response_ - regression).array() +
             (shrinkage.array() * variance).sqrt() * values.array();
  }

  /// A sampled area's value, and 0 for the others.
  [[nodiscard]] vector<Real> over_all_areas(const vector<Real>& sampled) const {
    vector<Real> result = vector<Real>::Zero(data().size());
    result(data().rows) = sampled;
    return result;
  }

  fay_herriot<Real> model_;
  fay_herriot_prior prior_;
  matrix<Real> prior_precision_;
  vector<Real> precision_ = over_all_areas(data().variance.cwiseInverse());
  vector<Real> response_ = over_all_areas(data().response);
};

/// Each area's posterior on the original scale.
template <std::floating_point Real>
drawn_estimates<Real> hierarchical_bayes(const posterior<fay_herriot_target<Real>>& sampled,
                                         const posterior_options& options = {}) {
  const detail::area_data<Real>& data = detail::access::data(sampled.target.model());
  matrix<Real> values(sampled.draws.count(), data.size());
  for (index_t area = 0; area < data.size(); ++area)
    values.col(data.place[area]) = sampled.draws.values.col(1 + data.design.columns() + area);
  return detail::summarise_area_draws(data, std::move(values), sampled.draws.chains, options);
}

/// The predictive accuracy is for a new area: its effect is integrated out.
template <std::floating_point Real>
posterior_checks check_model(const posterior<fay_herriot_target<Real>>& sampled,
                             const executor& workers = {}) {
  const detail::area_data<Real>& data = detail::access::data(sampled.target.model());
  const index_t columns = data.design.columns();
  const matrix<double> used =
      sampled.draws.values(detail::checking_draws(sampled.draws.count()), Eigen::indexing::all)
          .template cast<double>();
  vector<double> discrepancy = vector<double>::Zero(used.rows());
  double divergence = 0;
  for (index_t i = 0; i < data.sampled(); ++i) {
    const vector<double> squares =
        (used.col(1 + columns + data.rows[i]).array() - static_cast<double>(data.response[i]))
            .square();
    discrepancy += squares / static_cast<double>(data.variance[i]);
    divergence += (squares.mean() + static_cast<double>(data.variance[i])) /
                  static_cast<double>(data.sampled());
  }
  const matrix<double> coefficients =
      data.design
          .coefficients_in_basis(used.middleCols(1, columns).transpose().template cast<Real>())
          .transpose()
          .template cast<double>();
  const auto log_densities = [&](index_t i) -> vector<double> {
    const vector<double> fitted =
        coefficients * data.design.basis().row(i).transpose().template cast<double>().eval();
    const vector<double> variance = used.col(0).array() + static_cast<double>(data.variance[i]);
    return -(variance.array().log() + detail::log_two_pi<double>() +
             (fitted.array() - static_cast<double>(data.response[i])).square() / variance.array()) /
           2;
  };
  return {detail::chi_squared_p_value(discrepancy, data.sampled()), divergence,
          detail::assess_points(data.sampled(), log_densities, workers)};
}

template <std::floating_point Real>
fit_summary summarise(const posterior<fay_herriot_target<Real>>& sampled,
                      const executor& workers = {}) {
  const detail::area_data<Real>& data = detail::access::data(sampled.target.model());
  fit_summary summary{.model = "Hierarchical Bayes Fay-Herriot model",
                      .method = "hb",
                      .diagnostics = detail::area_counts(data)};
  detail::summarise_chains(summary, sampled, 1, data.design.columns(), workers);
  detail::append_checks(summary, check_model(sampled, workers));
  const vector<Real> means =
      sampled.draws.values.leftCols(1 + data.design.columns()).colwise().mean().transpose();
  const vector<Real> fitted =
      data.design.basis() * data.design.coefficients_in_basis(means.tail(data.design.columns()));
  const vector<Real> areas =
      sampled.draws.values.middleCols(means.size(), data.size()).colwise().mean().transpose();
  summary.observed = data.response.template cast<double>();
  summary.fitted = areas(data.rows).template cast<double>();
  summary.residuals = {detail::summarise_residuals<Real>(
      "standardised residuals",
      (data.response - fitted).array() / (data.variance.array() + means[0]).sqrt())};
  if (!sampled.target.variance_has_mean()) {
    detail::warn(
        summary,
        {"no-posterior-mean",
         "with so few areas the area variance has no posterior mean, and standard deviations may "
         "not exist either; use a half-normal prior"});
  }
  return summary;
}

}  // namespace smallarea
