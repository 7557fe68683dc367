#pragma once

#include <smallarea/bootstrap/detail/error_source.hpp>
#include <smallarea/bootstrap/replicates.hpp>
#include <smallarea/unit_level/nested_error_fit.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

template <real_scalar Real>
struct nested_replicate {
  index_t number;
  nested_parameters<Real> refit;
  bool on_boundary;
  Real lambda;
  vector<Real> welfare;  ///< Of the bootstrap survey, if it was asked for.
};

/// Draws surveys from a fitted model and refits everything, a fitted transformation included.
template <real_scalar Real>
class nested_bootstrap {
 public:
  template <bootstrap_kernel<Real> Kernel>
  nested_bootstrap(const nested_error_fit<Real>& fitted, const Kernel& kernel,
                   bootstrap_options options)
      : fitted_{fitted},
        options_{std::move(options)},
        area_errors_{kernel, fitted.area_effects()},
        cluster_errors_{kernel, fitted.cluster_effects().size() > 0 ? fitted.cluster_effects()
                                                                    : fitted.area_effects()},
        unit_errors_{
            fitted.options().robust
                ? error_source<Real>{residual_kernel{}, access::parameters(fitted).clean_residuals}
                : error_source<Real>{kernel, fitted.standardised_residuals()}} {}

  [[nodiscard]] const bootstrap_options& options() const { return options_; }
  [[nodiscard]] const error_source<Real>& cluster_errors() const { return cluster_errors_; }
  [[nodiscard]] const error_source<Real>& unit_errors() const { return unit_errors_; }

  /// An area's true effect in a replicate. It is keyed by the label, so the survey and the census
  /// agree on it, and an area need not be known before the census is read.
  [[nodiscard]] Real true_effect(std::string_view area, index_t replicate) const {
    const random_stream random{
        options_.seed,
        {area_effect_stream, hash_text(area), static_cast<std::uint64_t>(replicate)}};
    return sqrt(fitted_.area_variance()) * area_errors_.draw(random);
  }

  /// The key of a replicate's census errors and cluster effects.
  [[nodiscard]] std::uint64_t population_key(index_t replicate) const {
    return stream_key(options_.seed, {census_error_stream, static_cast<std::uint64_t>(replicate)});
  }

  [[nodiscard]] replicate_results<nested_replicate<Real>> run(bool keep_welfare = false) const {
    const nested_data<Real>& data = access::data(fitted_.model());
    const index_t each = 3 * data.design.areas.groups() + 2 * data.clusters.groups() +
                         (keep_welfare ? data.design.rows() : 0) + 50;
    require_memory("the bootstrap",
                   2.0 * options_.replicates * static_cast<double>(each * sizeof(Real)),
                   "Ask for fewer replicates");
    return run_replicates<nested_replicate<Real>>(
        options_, [&](index_t replicate) -> std::optional<nested_replicate<Real>> {
          try {
            return refit(replicate, keep_welfare);
          } catch (const fit_error&) {
            return std::nullopt;
          }
        });
  }

 private:
  /// The effects and errors of a bootstrap survey's households.
  [[nodiscard]] vector<Real> draw_errors(index_t replicate) const {
    const nested_data<Real>& data = access::data(fitted_.model());
    const labels& areas = data.design.areas;
    vector<Real> effects(areas.groups());
    for (index_t area = 0; area < effects.size(); ++area)
      effects[area] = true_effect(areas.names()[area], replicate);
    const random_stream random{options_.seed,
                               {survey_error_stream, static_cast<std::uint64_t>(replicate)}};
    vector<Real> errors = unit_errors_.redraw(random, areas.size());
    const Real spread = sqrt(fitted_.unit_variance());
    for (index_t row = 0; row < errors.size(); ++row) {
      errors[row] = effects[areas.codes()[row]] + spread * fitted_.error_scale()[row] * errors[row];
    }
    effects.resize(data.clusters.groups());
    for (index_t c = 0; c < effects.size(); ++c) {
      effects[c] = sqrt(fitted_.cluster_variance()) *
                   cluster_errors_.draw(
                       stream_starting_at(population_key(replicate) + data.cluster_codes[c]));
    }
    for (index_t row = 0; row < data.clusters.size(); ++row)
      errors[row] += effects[data.clusters.codes()[row]];
    return errors;
  }

  [[nodiscard]] std::optional<nested_replicate<Real>> refit(index_t replicate,
                                                            bool keep_welfare) const {
    const nested_data<Real>& data = access::data(fitted_.model());
    const matrix<Real>& basis = data.design.covariates->basis();
    vector<Real> errors = draw_errors(replicate);
    vector<Real> offset = access::parameters(fitted_).coefficients;
    vector<Real> welfare;
    Real lambda = data.scale.lambda();
    if (keep_welfare || data.fitted_lambda) {
      // A draw beyond the end of a Box-Cox range could not be transformed again.
      const Real floor = data.scale.lowest_welfare() +
                         (data.welfare.minCoeff() - data.scale.lowest_welfare()) / 1000;
      welfare = (basis * offset + errors).eval().unaryExpr([&](const Real& t) -> Real {
        return data.scale.inverse(t);
      });
      if (data.scale.kind() == transformation<Real>::family::box_cox)
        welfare = welfare.cwiseMax(floor);
    }
    if (data.fitted_lambda) {
      lambda = lambda_search<Real>{data.design, data.scale, welfare}.refit(lambda);
      errors = welfare.unaryExpr(
          [&](const Real& y) -> Real { return data.scale.forward_at(y, lambda); });
      offset = data.design.least_squares(errors);
      errors -= basis * offset;
    }
    nested_parameters<Real> estimated =
        estimate_unit(data, std::move(errors), offset, fitted_.options(), false);
    if (!estimated.converged) return std::nullopt;
    if (estimated.alpha) estimated.alpha->error_scale.resize(0);
    estimated.clean_residuals.resize(0);
    if (!keep_welfare) welfare.resize(0);
    const bool on_boundary = estimated.area_variance == 0;
    return nested_replicate<Real>{replicate, std::move(estimated), on_boundary, lambda,
                                  std::move(welfare)};
  }

  const nested_error_fit<Real>& fitted_;
  bootstrap_options options_;
  error_source<Real> area_errors_;
  error_source<Real> cluster_errors_;
  error_source<Real> unit_errors_;
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
