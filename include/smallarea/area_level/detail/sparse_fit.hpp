#pragma once

#include <smallarea/area_level/detail/effect_layout.hpp>
#include <smallarea/area_level/detail/sparse_estimation.hpp>
#include <smallarea/area_level/detail/sparse_prediction.hpp>
#include <smallarea/area_level/fay_herriot.hpp>

namespace smallarea::detail {

/// A Fay-Herriot model with correlated effects, at its REML or ML estimates.
template <real_scalar Real>
class sparse_fit final : public fitted_effects<Real> {
  using Wide = wide<Real>;
  using Parameters = std::vector<effect_parameters<Wide>>;

 public:
  sparse_fit(fay_herriot<Real> model, const area_effects<Real>& effects,
             const fay_herriot_fit_options<Real>& options)
      : model_{std::move(model)},
        options_{options},
        layout_{data(), effects},
        gls_{layout_.model(data(), data().all,
                           layout_.errors_of(data(), data().variance,
                                             Wide(data().correlations.serial.value_or(0))))},
        serial_{settle_correlation()},
        top_{maximise(*gls_, data().response)} {}

  [[nodiscard]] area_parameters<Real> parameters() const {
    const sparse_predictor<Wide> predictor = make_predictor();
    const vector<Real> variances = data().variance + own(predictor.diagonals.prior)(data().rows);
    const vector<Real> residuals =
        data().response - data().design.basis() * own(gls_->coefficients);
    area_parameters<Real> found{outcome(*gls_, top_),
                                0,
                                own(gls_->coefficients),
                                gls_->information.inverse().template cast<Real>(),
                                Real(gls_->log_likelihood),
                                residuals.cwiseQuotient(variances.cwiseSqrt()),
                                predictions(*gls_, predictor.diagonals.conditional, predictor.mse),
                                layout_.title};
    if (!data().sums.empty())
      found.predictions.sums_mse = own(predictor.mse_of(linearised(found.predictions)));
    name_parameters(predictor.covariance, found);
    layout_.outcomes > 0 ? note_singular(found) : note_boundaries(found);
    if (!data().correlations.serial) found.sampling_correlation = Real(serial_);
    if (std::ranges::any_of(gls_->kinds, [&](const auto& kind) {
          return predictor.covariance(kind.parameter, kind.parameter) == 0;
        }))
      found.boundaries.push_back({"variances-aliased",
                                  "one effect's variance cannot be told from the others",
                                  "and is taken as known in the MSE"});
    note_overcorrection(own(predictor.curvature), found);
    return found;
  }

  [[nodiscard]] vector<Real> from_innovations(
      const std::function<Real(std::uint64_t)>& innovation) const override {
    row_matrix<Wide> effects = row_matrix<Wide>::Zero(data().size(), 1);
    for (const typename sparse_gls<Wide>::effect_kind& kind : gls_->kinds) {
      row_matrix<Wide> white(kind.structure.size(), 1);
      for (index_t j = 0; j < white.size(); ++j) white(j) = Wide(innovation(kind.offset + j));
      effects += kind.loaded(kind.factor.colour(white));
    }
    return own(effects);
  }

  [[nodiscard]] vector<Real> errors_from(const vector<Real>& standard) const override {
    return own(gls_->noise.drawn(row_matrix<Wide>(layout_.over_rows(data(), standard))))(
        data().rows);
  }

  [[nodiscard]] vector<Real> mse_of(const std::vector<row_sum<Real>>& sums) const override {
    std::vector<row_sum<Wide>> wide_sums;
    wide_sums.reserve(sums.size());
    for (const row_sum<Real>& sum : sums) wide_sums.emplace_back(sum.begin(), sum.end());
    return own(make_predictor().mse_of(wide_sums));
  }

  [[nodiscard]] area_parameters<Real> refit(const vector<Real>& response) const override {
    const std::unique_ptr<sparse_gls<Wide>> gls = layout_.model(data(), data().all, gls_->noise);
    gls->set_data(gls_->noise, layout_.over_rows(data(), response));
    try {
      area_parameters<Real> found{outcome(*gls, maximise(*gls, response))};
      const vector<Wide> g1 = gls->invert().conditional;
      const bool whole = chosen_return(data().scale, options_) == back_transformation::mse;
      found.predictions =
          predictions(*gls, g1, whole ? sparse_predictor<Wide>{*gls, restricted(), 200}.mse : g1);
      return found;
    } catch (const fit_error&) {
      return {{0, 0, false}};
    }
  }

  [[nodiscard]] Real variance_of(const row_sum<Real>& sum) const override {
    row_matrix<Wide> column = row_matrix<Wide>::Zero(data().size(), 1);
    for (const auto& [row, weight] : sum) column(row) += Wide(weight);
    return Real(gls_->whitened_sums(column).squaredNorm());
  }

 private:
  [[nodiscard]] const area_data<Real>& data() const { return access::data(model_); }
  [[nodiscard]] bool restricted() const { return options_.method == fay_herriot_method::reml; }
  static vector<Real> own(const vector<Wide>& values) { return values.template cast<Real>(); }

  /// The SAR model's exact MSE is affordable for more areas.
  [[nodiscard]] sparse_predictor<Wide> make_predictor() const {
    return {*gls_, restricted(), gls_->kinds.size() == 1 ? 5000 : 1500};
  }

  /// An unknown correlation of the sampling errors is hard to tell from that of the effects, so its
  /// most likely value is erratic. This takes its mean under its prior and the profile likelihood,
  /// and gives the model that.
  Wide settle_correlation() {
    constexpr int points = 7;
    if (data().correlations.serial) return Wide(*data().correlations.serial);
    const auto take = [&](const Wide& serial) {
      gls_->set_data(layout_.errors_of(data(), data().variance, serial),
                     layout_.over_rows(data(), data().response));
    };
    vector<Wide> values(points);
    vector<Wide> heights(points);
    for (int k = 0; k < points; ++k) {
      take(values[k] = Wide(serial_correlation_at((k + 0.5) / points)));
      maximise(*gls_, data().response, Wide(1e-4));
      heights[k] = gls_->height(restricted());
    }
    const vector<Wide> weights = (heights.array() - heights.maxCoeff()).exp();
    const Wide mean = weights.dot(values) / weights.sum();
    take(mean);
    return mean;
  }

  /// Independent effects, each outcome's with what its residuals have beyond their sampling
  /// variance.
  [[nodiscard]] Parameters multivariate_start(const vector<Real>& response,
                                              const Real& variance) const {
    const vector<Real> residuals = area_gls<Real>{data(), response, variance}.residuals;
    matrix<Wide> sums = matrix<Wide>::Zero(layout_.outcomes, 3);
    for (index_t i = 0; i < residuals.size(); ++i)
      sums.row(data().periods.codes()[data().rows[i]]) +=
          Eigen::Matrix<Wide, 1, 3>{Wide(1), Wide(square(residuals[i])), Wide(data().variance[i])};
    Parameters start;
    for (index_t b = 0; b < sums.rows(); ++b) {
      if (sums(b, 0) == 0)
        reject("unstructured effects need direct estimates in every period, and ",
               in_quotes(data().periods.names()[b]), " has none");
      const Wide own_variance =
          std::max<Wide>(sums(b, 1) - sums(b, 2), sums(b, 2) / 10) / sums(b, 0);
      start.push_back({own_variance, 0, std::vector<Wide>(sums.rows() - b)});
      start.back().loadings[0] = sqrt(own_variance);
    }
    return start;
  }

  /// Shares a variance among the kinds, evenly or mostly to one, with a few correlations for each.
  [[nodiscard]] std::vector<Parameters> starts(const Wide& total) const {
    const std::size_t kinds = layout_.structures.size();
    std::vector<Parameters> all{Parameters(kinds, {total / Wide(kinds)})};
    for (std::size_t b = 0; b < kinds && kinds > 1; ++b)
      all.emplace_back(kinds, effect_parameters<Wide>{total / 10})[b].variance = total;
    for (std::size_t b = 0; b < kinds; ++b) {
      if (!layout_.structures[b].correlated()) continue;
      const std::vector<Parameters> before = all;
      for (const double rho : b == 0 ? std::vector{-0.5, 0.5, 0.85} : std::vector{0.6}) {
        for (Parameters start : before) {
          start[b] = {start[b].variance * (1 - rho * rho), rho};
          all.push_back(std::move(start));
        }
      }
    }
    return all;
  }

  ascent<Wide> maximise(sparse_gls<Wide>& gls, const vector<Real>& response,
                        const Wide& least_tolerance = 0) const {
    const Wide plain = std::max(estimate_area_variance(data(), response, options_).value,
                                Real(data().variance.mean() / 100));
    // The intrinsic effects' covariance has half the digits.
    const Wide least =
        layout_.bym2 ? std::max(epsilon_to<Wide>(0.5), least_tolerance) : least_tolerance;
    // A series with rho near 1 is nearly a lasting effect, which gives a long, curved ridge.
    const int patience = data().periods.empty() ? 1 : 25;
    return sparse_search<Wide>{gls, restricted()}.maximise(
        layout_.outcomes > 0 ? std::vector<Parameters>{multivariate_start(response, Real(plain))}
                             : starts(plain),
        std::max<Wide>(options_.tolerance, least), patience * options_.max_iterations);
  }

  [[nodiscard]] search_result<Real> outcome(const sparse_gls<Wide>& gls,
                                            const ascent<Wide>& top) const {
    return {Real(layout_.reported(gls.position())[0]), top.iterations, top.converged};
  }

  static area_predictions<Real> predictions(const sparse_gls<Wide>& gls, const vector<Wide>& g1,
                                            const vector<Wide>& mse) {
    return {own(gls.predictions()), own(g1.cwiseProduct(gls.noise.weights)), own(g1), own(mse)};
  }

  /// The table's sums, with each row's return from the model's scale taken as linear.
  [[nodiscard]] std::vector<row_sum<Wide>> linearised(const area_predictions<Real>& found) const {
    vector<Real> slopes = returned_values(data(), found, options_);
    for (index_t row = 0; row < slopes.size(); ++row) {
      const Real& mse = found.mse[row];
      slopes[row] =
          mse > 0 ? Real(sqrt(returned_mse(data().scale, slopes[row], found.value[row], mse) / mse))
                  : Real(0);
    }
    std::vector<row_sum<Wide>> sums(data().sums.size());
    for (std::size_t k = 0; k < sums.size(); ++k) {
      for (const auto& [row, weight] : data().sums[k])
        sums[k].emplace_back(row, weight * slopes[row]);
    }
    return sums;
  }

  void name_parameters(const matrix<Wide>& covariance, area_parameters<Real>& found) const {
    const vector<Wide> values = layout_.reported(gls_->position());
    for (index_t k = 0; k < values.size(); ++k) {
      vector<Wide> slope = vector<Wide>::Unit(values.size(), k);
      if (layout_.bym2 && k == 0) slope[1] = 1;
      if (layout_.bym2 && k == 1) {
        const bool inside = values[1] * (1 - values[1]) > 0;
        slope[0] = inside ? Wide(-values[1] / values[0]) : Wide(0);
        slope[1] = inside ? Wide((1 - values[1]) / values[0]) : Wide(0);
      }
      const Real error(sqrt(slope.dot(covariance * slope)));
      const std::optional<Real> se = error > 0 ? std::optional{error} : std::nullopt;
      if (k == 0) {
        found.area_variance_se = error;
      } else if (layout_.names[k] == "rho") {
        found.rho = Real(values[k]);
        found.rho_se = se;
      } else {
        found.further.push_back({layout_.names[k], Real(values[k]), se});
      }
    }
  }

  void note_singular(area_parameters<Real>& found) const {
    if (std::ranges::any_of(gls_->kinds, [](const auto& kind) { return kind.at.variance == 0; }))
      found.boundaries.push_back(
          {"effect-variance-zero", "the effects' covariance is estimated as singular",
           "so the intervals may be too short. {calibrate} allows for that, and so does hb-fh"});
  }

  void note_boundaries(area_parameters<Real>& found) const {
    std::vector<named_parameter<Real>> all{{"area_variance", found.area_variance.value}};
    if (found.rho) all.push_back({"rho", *found.rho, found.rho_se});
    all.insert(all.end(), found.further.begin(), found.further.end());
    // A correlation follows its variance, and means nothing where that is 0.
    for (std::size_t k = 0; k < all.size() && !found.without_effects(); ++k) {
      const std::string& name = all[k].name;
      if (name.ends_with("variance")) {
        if (all[k].value > 0) continue;
        found.boundaries.push_back(
            {"effect-variance-zero", name + " is estimated as 0",
             message("so the intervals",
                     name == "time_variance" ? ", and above all the changes' standard errors," : "",
                     " may be too short. {calibrate} allows for that, and so does hb-fh")});
      } else if (all[k].se || !(all[k - 1].value > 0)) {
        continue;
      } else if (name == "phi") {
        found.boundaries.push_back({"phi-on-boundary",
                                    message("phi is estimated as ", all[k].value),
                                    message("so the areas' effects are ",
                                            all[k].value > 0 ? "wholly spatial" : "independent",
                                            ". hb-fh allows for other shares")});
      } else {
        found.boundaries.push_back(
            {"rho-on-boundary",
             name + (abs(all[k].value) < Real(largest_rho) ? " cannot be told from the variances"
                                                           : " is at the end of its range"),
             "and is taken as known in the MSE"});
      }
    }
  }

  /// A second-order correction that halves or doubles an MSE is not to be trusted.
  void note_overcorrection(const vector<Real>& g4, area_parameters<Real>& found) const {
    for (index_t row = 0; row < data().size(); ++row) {
      const Real& mse = found.predictions.mse[row];
      if (g4[row] > mse || -2 * g4[row] > mse) found.unstable_areas.push_back(data().name(row));
    }
  }

  fay_herriot<Real> model_;
  fay_herriot_fit_options<Real> options_;
  effect_layout<Real> layout_;
  std::unique_ptr<sparse_gls<Wide>> gls_;
  Wide serial_;
  ascent<Wide> top_;
};

}  // namespace smallarea::detail
