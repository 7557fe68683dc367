#pragma once

#include <smallarea/bootstrap/detail/error_source.hpp>
#include <smallarea/bootstrap/replicates.hpp>
#include <smallarea/unit_level/detail/linked_effects.hpp>
#include <smallarea/unit_level/logistic_fit.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

template <real_scalar Wide>
struct logistic_replicate {
  index_t number;
  /// For each outcome: the refit with its own survey's effects, and with the real survey's.
  std::vector<logistic_parameters<Wide>> refits{};
  std::vector<logistic_parameters<Wide>> given_survey{};
  bool on_boundary = false;
};

template <real_scalar Real>
linked_effects<wide<Real>> links_of(std::span<const logistic_fit<Real>> fits) {
  std::vector<wide<Real>> spreads;
  std::vector<effect_moments<wide<Real>>> effects;
  for (const logistic_fit<Real>& fitted : fits) {
    spreads.push_back(sqrt(wide<Real>(fitted.area_variance())));
    effects.push_back(access::parameters(fitted).effects);
  }
  return {spreads, effects};
}

/// Draws surveys from the fits of one outcome or several, and refits them. An outcome's covariates
/// stay as they were observed, the earlier outcomes among them, and so do the households that are
/// left in a chain.
template <real_scalar Real>
class logistic_bootstrap {
  using Wide = wide<Real>;

 public:
  template <bootstrap_kernel<Real> Kernel>
  logistic_bootstrap(std::span<const logistic_fit<Real>> own, const Kernel& kernel,
                     bootstrap_options chosen)
      : fits{own}, options{std::move(chosen)}, linked{links_of(fits)} {
    for (const logistic_fit<Real>& fitted : fits) {
      const effect_moments<Wide>& effects = access::parameters(fitted).effects;
      const effect_groups& layout = access::data(fitted.model()).cells.layout;
      const vector<Wide> clusters =
          layout.two_fold
              ? vector<Wide>(effects.total_mean - layout.areas.spread(effects.area_mean))
              : effects.area_mean;
      area_errors_.emplace_back(kernel, fitted.area_effects());
      cluster_errors.emplace_back(kernel, clusters.template cast<Real>());
    }
  }

  /// An area's true effects in a replicate. They are keyed by its label, so the survey and the
  /// census agree on them.
  [[nodiscard]] vector<Wide> true_effects(std::string_view area, index_t replicate) const {
    const std::uint64_t key = stream_key(
        options.seed, {area_effect_stream, hash_text(area), static_cast<std::uint64_t>(replicate)});
    const Wide common(random_stream{key}.normal());
    vector<Wide> effects(std::ssize(fits));
    for (index_t k = 0; k < effects.size(); ++k) {
      effects[k] =
          sqrt(Wide(fits[k].area_variance())) *
          linked.combine(k, common, area_errors_[k].draw(stream_starting_at(outcome_key(key, k))));
    }
    return effects;
  }

  /// The key of a replicate's census outcomes and cluster effects.
  [[nodiscard]] std::uint64_t population_key(index_t replicate) const {
    return stream_key(options.seed, {census_error_stream, static_cast<std::uint64_t>(replicate)});
  }

  [[nodiscard]] replicate_results<logistic_replicate<Wide>> run() const {
    const effect_groups& layout = access::data(fits[0].model()).cells.layout;
    require_memory("the bootstrap",
                   12.0 * options.replicates *
                       static_cast<double>(layout.effects() * fits.size() * sizeof(Wide)),
                   "Ask for fewer replicates");
    std::vector<refitting> plans(options.replicates > 0 ? fits.size() : 0);
    options.executor.for_each(std::ssize(plans), [&](index_t k) { plans[k] = plan(fits[k]); });
    return run_replicates<logistic_replicate<Wide>>(
        options, [&](index_t number) { return replicate(number, plans); });
  }

  const std::span<const logistic_fit<Real>> fits;
  const bootstrap_options options;
  const linked_effects<Wide> linked;
  std::vector<error_source<Real>> cluster_errors;

 private:
  /// What an outcome's refits share.
  struct refitting {
    gauss_rule rule;
    logistic_penalty<Wide> penalty;
    vector<Wide> start;
    matrix<Wide> inverse;
    vector<Wide> log_odds;
  };

  static refitting plan(const logistic_fit<Real>& fitted) {
    const logistic_cells<Wide>& cells = access::data(fitted.model()).cells;
    const logistic_estimate<Wide>& found = access::parameters(fitted);
    const bool wide_apart = fitted.area_variance() + fitted.cluster_variance() > 2;
    refitting own{normal_rule(wide_apart ? 2 * rough_nodes : rough_nodes), found.penalty,
                  found.values, found.covariance, cells.log_odds(found.values)};
    own.penalty.tilt.resize(0);  // A replicate's effects owe nothing to the earlier outcomes.
    // A rare category may be separated in a replicate, which a very weak prior keeps finite.
    own.penalty.precision += cells.slope_precision(vector<Wide>::Constant(cells.columns(), 1e-3));
    const vector<Wide> errors = found.covariance.diagonal().cwiseSqrt();
    for (index_t j = cells.columns(); j < errors.size(); ++j)
      own.start[j] = std::max(own.start[j], std::min(errors[j], Wide(0.3)));
    if (own.start != found.values) {
      logistic_search<Wide> search{cells, cells.successes, own.rule, own.penalty};
      own.inverse = made_positive(search.curvature(own.start)).inverse();
    }
    return own;
  }

  /// The weighted successes of each cell.
  [[nodiscard]] vector<Wide> draw_survey(index_t k, index_t replicate, const vector<Wide>& effects,
                                         const vector<Wide>& log_odds) const {
    const logistic_data<Real>& data = access::data(fits[k].model());
    const binary_survey<Real>& survey = *data.survey;
    vector<Wide> totals = data.cells.layout.areas.spread(effects);
    const std::uint64_t key = outcome_key(population_key(replicate), k);
    for (index_t c = 0; c < survey.clusters.groups(); ++c) {
      totals[c] += Wide(sqrt(fits[k].cluster_variance()) *
                        cluster_errors[k].draw(stream_starting_at(key + survey.cluster_codes[c])));
    }
    const vector<double> p =
        chances<Wide>(log_odds + data.cells.layout.groups.spread(totals)).template cast<double>();
    random_stream random{options.seed,
                         {survey_error_stream, static_cast<std::uint64_t>(replicate),
                          static_cast<std::uint64_t>(k)}};
    vector<Wide> successes = vector<Wide>::Zero(p.size());
    const vector<Real> trials = survey.trials_of(k);
    for (index_t row = 0; row < survey.rows(); ++row) {
      const int cell = data.cells.cell_of_row[row];
      successes[cell] += survey.scaled_weights[row] *
                         Wide(draw_binomial(static_cast<index_t>(trials[row]), p[cell], random));
    }
    return successes;
  }

  [[nodiscard]] std::optional<logistic_replicate<Wide>> replicate(
      index_t number, const std::vector<refitting>& plans) const {
    const labels& areas = fits[0].model().areas();
    matrix<Wide> effects(areas.groups(), std::ssize(fits));
    for (index_t d = 0; d < effects.rows(); ++d)
      effects.row(d) = true_effects(areas.names()[d], number);
    logistic_replicate<Wide> result{number};
    for (index_t k = 0; k < effects.cols(); ++k) {
      const logistic_cells<Wide>& cells = access::data(fits[k].model()).cells;
      const refitting& own = plans[k];
      logistic_search<Wide> search{cells, draw_survey(k, number, effects.col(k), own.log_odds),
                                   own.rule, own.penalty};
      logistic_likelihood<Wide> real{cells, cells.successes, own.rule};
      real.mode_tolerance = search.likelihood.mode_tolerance = Wide(0.02);
      const ascent<Wide> top = search.maximise(own.start, own.inverse, 1e-4);
      if (!top.converged) return std::nullopt;
      result.refits.push_back({top.point, search.likelihood.moments(top.point)});
      result.given_survey.push_back({top.point, real.moments(top.point)});
      result.on_boundary = result.on_boundary || top.point[cells.columns()] == 0;
    }
    return result;
  }

  std::vector<error_source<Real>> area_errors_;
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
