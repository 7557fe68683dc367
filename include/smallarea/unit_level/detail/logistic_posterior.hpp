#pragma once

#include <smallarea/unit_level/detail/logistic_estimation.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// The logistic mixed model's posterior, in coordinates that make it nearly standard normal.
///
/// The parameters are whitened by Laplace's approximation to their marginal law. Given them, so are
/// the effects, by a quadratic expansion of the likelihood that is made once, at the mode.
template <real_scalar Wide>
class logistic_posterior {
 public:
  /// What the parameters alone decide.
  struct conditions {
    vector<Wide> scores;
    vector<Wide> parameters;
    vector<Wide> odds;  // Of the covariates alone.
    normal_effects<Wide> map;
    Wide log_density;  // The prior's, the Jacobian's, and the likelihood's linear part.
  };

  struct point {
    std::shared_ptr<const conditions> given;
    standard_effects<Wide> scores;
    standard_effects<Wide> effects;
    vector<Wide> group_terms;  // Each group's part of the log density.

    [[nodiscard]] Wide log_density() const {
      return given->log_density + group_terms.sum() - effects.area.squaredNorm() / 2;
    }
  };

  logistic_posterior(const logistic_cells<Wide>& data, const logistic_prior& own)
      : cells{data},
        layout{cells.layout},
        prior{penalty_of(own)},
        group_successes_{layout.groups.sums(cells.successes)} {
    logistic_penalty<Wide> penalty = prior;
    penalty.avoids_zero = true;
    logistic_search<Wide> search{cells, cells.successes, normal_rule(2 * rough_nodes), penalty};
    centre_ = maximise_logistic(cells, penalty,
                                fit_plain_logistic(cells, prior.precision).coefficients, search)
                  .point;
    prior.tilt = penalty.tilt;
    precision_ = made_positive(search.curvature(centre_));
    const vector<Wide> totals =
        search.likelihood.modes(centre_).totals(layout, effect_spreads<Wide>::in(centre_, layout));
    const vector<Wide> log_odds = cells.log_odds(centre_) + layout.groups.spread(totals);
    const vector<Wide> expected = cells.trials.cwiseProduct(chances(log_odds));
    const vector<Wide> masses = expected.cwiseProduct(chances<Wide>(-log_odds));
    masses_ = layout.groups.sums(masses);
    covariates_ = layout.groups.sums(cells.design.basis(), masses);
    pulls_ = group_successes_ - layout.groups.sums(expected) + masses_.cwiseProduct(totals) +
             covariates_ * centre_.head(cells.columns());
    const effect_moments<Wide> moments = search.likelihood.moments(centre_);
    const normal_effects<Wide> map = given(vector<Wide>::Zero(parameters()))->map;
    score_means =
        map.whiten({moments.area_mean / map.spreads.area, vector<Wide>::Zero(totals.size())}).area;
    score_spreads = moments.area_variance.array().sqrt() / (map.spreads.area * map.area.sd);
  }

  [[nodiscard]] index_t parameters() const { return centre_.size(); }
  [[nodiscard]] vector<Wide> parameters_at(const vector<Wide>& scores) const {
    return centre_ + precision_.colour(scores);
  }
  [[nodiscard]] vector<Wide> scores_of(const vector<Wide>& parameters) const {
    return precision_.upper() * (parameters - centre_);
  }

  [[nodiscard]] std::shared_ptr<const conditions> given(const vector<Wide>& scores) const {
    const vector<Wide> values = parameters_at(scores);
    const vector<Wide> b = values.head(cells.columns());
    normal_effects<Wide> map{layout, effect_spreads<Wide>::in(values, layout), masses_,
                             pulls_ - covariates_ * b};
    vector<Wide> log_odds = bounded(cells.log_odds(values));
    const Wide log_density =
        cells.successes.dot(log_odds) + prior.tilt.dot(b) + map.log_jacobian() -
        (b.dot(prior.precision * b) +
         prior.spread_precision * values.tail(layout.spreads()).squaredNorm()) /
            2;
    return std::make_shared<const conditions>(
        conditions{scores, values, all_odds(std::move(log_odds)), std::move(map), log_density});
  }

  [[nodiscard]] point at(std::shared_ptr<const conditions> own,
                         standard_effects<Wide> scores) const {
    standard_effects<Wide> effects = own->map.colour(scores);
    const vector<Wide> totals = bounded(effects.totals(layout, own->map.spreads));
    vector<Wide> losses = map_packs(
        odds_with(layout.groups, own->odds, totals),
        [](const pack<Wide>& odds) -> pack<Wide> { return fast_log<pack<Wide>>(Wide(1) + odds); });
    losses.array() *= cells.trials.array();
    vector<Wide> terms = group_successes_.cwiseProduct(totals) - layout.groups.sums(losses) -
                         effects.group.cwiseAbs2() / 2;
    return {std::move(own), std::move(scores), std::move(effects), std::move(terms)};
  }

  /// The cells', with their effects.
  [[nodiscard]] vector<Wide> odds(const point& here) const {
    return odds_with(layout.groups, here.given->odds,
                     here.effects.totals(layout, here.given->map.spreads));
  }

  [[nodiscard]] vector<Wide> gradient(const point& here) const {
    vector<Wide> residuals = odds(here);
    residuals = cells.successes.array() -
                cells.trials.array() * residuals.array() / (1 + residuals.array());
    const typename normal_effects<Wide>::slopes slopes =
        here.given->map.differentiate(here.scores, here.effects, layout.groups.sums(residuals));
    const index_t columns = cells.columns();
    vector<Wide> own = -prior.spread_precision * here.given->parameters;
    own.head(columns) = prior.tilt + cells.design.basis().transpose() * residuals -
                        covariates_.transpose() * slopes.pulls -
                        prior.precision * here.given->parameters.head(columns);
    own[columns] += slopes.spreads.area;
    if (layout.two_fold) own[columns + 1] += slopes.spreads.cluster;
    vector<Wide> all(parameters() + layout.effects());
    all << precision_.whiten(own), slopes.scores.joined(layout);
    return all;
  }

  const logistic_cells<Wide>& cells;
  const effect_groups& layout;
  logistic_penalty<Wide> prior;  ///< Its tilt is never empty.
  /// Of the areas' scores at the mode. They differ from 0 and 1 where a sample has only one
  /// outcome.
  vector<Wide> score_means;
  vector<Wide> score_spreads;

 private:
  [[nodiscard]] logistic_penalty<Wide> penalty_of(const logistic_prior& own) const {
    require_prior("centre", own.centre);
    require_prior("slope", own.slope);
    require_prior("effect", own.effect);
    const vector<Wide> centre =
        cells.design.transform().transpose() * cells.means / Wide(own.centre);
    matrix<Wide> precision =
        cells.slope_precision(vector<Wide>::Constant(cells.columns(), 1 / square(own.slope)));
    if (cells.design.intercept()) precision += centre * centre.transpose();
    return {precision, Wide(1 / square(own.effect)), false, vector<Wide>::Zero(cells.columns())};
  }

  vector<Wide> group_successes_;
  vector<Wide> centre_;
  cholesky<Wide> precision_;
  // A group's log-likelihood is about (pull - covariates b) t - mass t^2 / 2 in its total effect t.
  vector<Wide> masses_;
  vector<Wide> pulls_;
  matrix<Wide> covariates_;
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
