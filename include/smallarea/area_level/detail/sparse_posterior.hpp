#pragma once

#include <mutex>
#include <smallarea/area_level/detail/effect_coordinates.hpp>
#include <smallarea/area_level/detail/true_covariates.hpp>
#include <smallarea/mcmc/detail/collapsed.hpp>

namespace smallarea::detail {

/// What is believed of sampling variances that are only estimates.
template <std::floating_point Real>
struct variance_doubt {
  vector<Real> variances{};  ///< Better ones for the sampled areas, if there are any.
  double log_sd = 0;         ///< Of a factor that they all share.
};

/// The posterior of a sparse model, with the effects and most coefficients integrated out.
///
/// What is left is "held": the layout's parameters, any factor of the sampling variances, and the
/// coefficients of covariates that are measured with error, since they add to those variances.
template <std::floating_point Real>
class sparse_posterior {
 public:
  using Wide = wide<Real>;

  /// The coefficients' law, given what is held.
  struct conditional {
    vector<Real> held;
    cholesky<Real> information;
    vector<Real> coefficients;
    matrix<Real> gain{};  ///< Of them all, on the held ones.
  };
  using state = collapsed_state<Real, conditional>;

  sparse_posterior(fay_herriot<Real> own_model, const area_effects<Real>& effects,
                   const fay_herriot_prior& prior, variance_doubt<Real> doubt = {})
      : model{std::move(own_model)},
        layout{data(), effects},
        covariates{data()},
        coordinates_{layout, completed_prior(prior, data())},
        prior_precision_{coefficient_precision(prior, data())},
        doubt_{std::move(doubt)} {
    if (doubt_.variances.size() == 0) doubt_.variances = data().variance;
    if (doubt_.log_sd > 0) names.emplace_back("variance_factor");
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
        as_span(position), {given.held.data(), static_cast<std::size_t>(position.size())});
    if (const index_t k = std::ssize(layout.names); doubt_.log_sd > 0) {
      density -= square<double>(position[k]) / 2;
      given.held[k] = std::exp(position[k] * static_cast<Real>(doubt_.log_sd));
    }
    given.held.tail(slopes) = slope_centres_ + slope_scales_.cwiseProduct(position.tail(slopes));
    if (!is_finite(density) || !given.held.allFinite()) return {position};
    try {
      with_model(given.held, [&](const sparse_gls<Wide>& gls) { density += collapse(gls, given); });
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
    const vector<Real> slopes = given.held.tail(slope_centres_.size());
    if (slopes.size() > 0) draw += given.gain * vector<Real>(slopes - covariates.directions * draw);
    draw = data().design.transform() * draw;
    for (index_t j = 0; j < slopes.size(); ++j) draw[data().uncertain.columns[j]] = slopes[j];
    std::copy_n(given.held.data(), count, out.begin());
    std::ranges::copy(draw, out.begin() + count);
  }

  /// The sampling variances of the sampled areas.
  [[nodiscard]] vector<Real> variances(const vector<Real>& held) const {
    return doubt_.variances * (doubt_.log_sd > 0 ? held[std::ssize(layout.names)] : Real(1));
  }

  /// Every area's variance from the errors in its covariates.
  [[nodiscard]] vector<Real> added(const vector<Real>& held) const {
    return covariates.added(held.tail(slope_centres_.size()));
  }

  /// Lends a model that is factorised at what is held. Each thread gets one of its own. Only
  /// `with_prior` can it give the prior variances.
  void with_model(const vector<Real>& held, const std::function<void(const sparse_gls<Wide>&)>& use,
                  bool with_prior = false) const {
    std::unique_ptr<sparse_gls<Wide>> gls;
    if (const std::lock_guard lock{mutex_}; !idle_.empty()) {
      gls = std::move(idle_.back());
      idle_.pop_back();
    }
    if (!gls) gls = layout.model(data(), covariates.means);
    const vector<Real> noise = variances(held) + added(held)(data().rows);
    gls->set_data(layout.over_rows(data(), noise.cwiseInverse()),
                  layout.over_rows(data(), data().response));
    gls->move_to(layout.unpacked(held.head(std::ssize(layout.names)).template cast<Wide>()),
                 !with_prior);
    use(*gls);
    const std::lock_guard lock{mutex_};
    idle_.push_back(std::move(gls));
  }

  const fay_herriot<Real> model;
  const effect_layout<Real> layout;
  const true_covariates<Real> covariates;
  std::vector<std::string> names = layout.names;  ///< Of what is held, but for coefficients.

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
          spread.whiten(given.held.tail(slopes) - covariates.directions * given.coefficients)
              .squaredNorm();
    }
    return static_cast<double>(gls.log_likelihood - deviance / 2);
  }

  effect_coordinates<Real> coordinates_;
  matrix<Real> prior_precision_;
  variance_doubt<Real> doubt_;
  Real guess_ = 0;
  vector<Real> slope_centres_;
  vector<Real> slope_scales_;
  mutable std::mutex mutex_;
  mutable std::vector<std::unique_ptr<sparse_gls<Wide>>> idle_;
};

}  // namespace smallarea::detail
