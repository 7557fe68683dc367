#pragma once

#include <smallarea/mcmc/log_density_model.hpp>
#include <smallarea/mcmc/polya_gamma.hpp>
#include <smallarea/mcmc/slice_kernel.hpp>
#include <smallarea/unit_level/detail/logistic_posterior.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// The logistic mixed model's own moves, each of which leaves its posterior invariant.
template <std::floating_point Wide>
class logistic_steps {
  using Point = typename logistic_posterior<Wide>::point;

 public:
  logistic_steps(const logistic_posterior<Wide>& posterior, Point& here, random_stream& random)
      : posterior_{posterior},
        cells_{posterior.cells},
        layout_{posterior.layout},
        here_{here},
        random_{random} {}

  /// Proposes all the parameters from a t law about their Laplace approximation. The effects keep
  /// their scores, and so move with them.
  step_report propose_parameters() {
    // The posterior is symmetric in the sign of a standard deviation. This step stays on one side.
    if (negative(here_.given->parameters)) settle(here_.given->parameters, here_.effects);
    const auto size = static_cast<double>(posterior_.parameters());
    const double freedom = 4 + 3 * size;
    const auto log_proposal = [&](const vector<Wide>& scores) {
      return -(freedom + size) / 2 * log1p(static_cast<double>(scores.squaredNorm()) / freedom);
    };
    vector<Wide> scores = normal_vector<Wide>(posterior_.parameters(), random_);
    scores *= Wide(sqrt(freedom / 2 / random_.gamma(freedom / 2)));
    if (negative(posterior_.parameters_at(scores))) return {1, 0};
    Point next = posterior_.at(posterior_.given(scores), here_.scores);
    if (!accept(static_cast<double>(next.log_density() - here_.log_density()) +
                    log_proposal(here_.given->scores) - log_proposal(scores),
                random_))
      return {1, 0};
    here_ = std::move(next);
    return {1, 1};
  }

  /// Proposes every area's score and then every cluster's, and keeps or rejects each by itself.
  void propose_effects() {
    proposal areas = propose(
        (here_.scores.area - posterior_.score_means).cwiseQuotient(posterior_.score_spreads));
    areas.scores = posterior_.score_means + areas.scores.cwiseProduct(posterior_.score_spreads);
    Point next = posterior_.at(here_.given, {areas.scores, here_.scores.group});
    const vector<Wide> gains =
        areas.head_start + layout_.areas.template sums<Wide>(next.group_terms - here_.group_terms) -
        (next.effects.area.cwiseAbs2() - here_.effects.area.cwiseAbs2()) / 2;
    keep(gains, areas.scores, here_.scores.area);
    keep(layout_.areas.spread(gains), next.group_terms, here_.group_terms);
    if (layout_.two_fold) {
      const proposal clusters = propose(here_.scores.group);
      next = posterior_.at(here_.given, {here_.scores.area, clusters.scores});
      const vector<Wide> own = clusters.head_start + next.group_terms - here_.group_terms;
      keep(own, clusters.scores, here_.scores.group);
      keep(own, next.group_terms, here_.group_terms);
    }
    here_.effects = here_.given->map.colour(here_.scores);
  }

  /// Draws a Polya-Gamma variable for each cell, which makes the model normal. Then it draws the
  /// standard deviations and the coefficients with the effects integrated out, and last the
  /// effects.
  void augment() {
    vector<Wide> omega = logs_of(posterior_.odds(here_));
    for (index_t i = 0; i < omega.size(); ++i) {
      omega[i] = cells_.trials[i] > 0 ? polya_gamma(static_cast<double>(cells_.trials[i]),
                                                    static_cast<double>(omega[i]), random_)
                                      : 0;
    }
    const matrix<Wide>& x = cells_.design.basis();
    const vector<Wide> excess = cells_.successes - cells_.trials / 2;
    const vector<Wide> masses = layout_.groups.sums(omega);
    const vector<Wide> pulls = layout_.groups.sums(excess);
    const matrix<Wide> sums = layout_.groups.sums(x, omega);
    vector<Wide> parameters = here_.given->parameters;
    const auto law = [&](const vector<Wide>& spreads, const vector<Wide>& own) {
      return normal_effects<Wide>{layout_, effect_spreads<Wide>::in(spreads, layout_), masses, own};
    };

    const vector<Wide> left = pulls - sums * parameters.head(x.cols());
    const log_density_model<Wide> marginal{[&](const vector<Wide>& spreads) -> Wide {
                                             return law(spreads, left).log_marginal() -
                                                    posterior_.prior.spread_precision *
                                                        spreads.squaredNorm() / 2;
                                           },
                                           parameters.tail(layout_.spreads())};
    typename log_density_model<Wide>::state spreads = marginal.at(marginal.centre);
    slice_kernel{{}, 0.5}.advance(marginal, spreads, random_);
    parameters.tail(layout_.spreads()) = spreads.position;

    const normal_effects<Wide> bare = law(parameters, pulls);
    const matrix<Wide> by_area = layout_.areas.template sums<Wide>(sums, bare.group.variance);
    const vector<Wide> of_groups = square(bare.spreads.cluster) * bare.group.variance;
    const vector<Wide> of_areas = square(bare.spreads.area) * bare.area.variance;
    const cholesky<Wide> precision{cross_product(x, omega) - cross_product(sums, of_groups) -
                                   cross_product(by_area, of_areas) + posterior_.prior.precision};
    if (!precision.positive()) throw fit_error{"the coefficients' precision is not positive"};
    parameters.head(x.cols()) = precision.colour(
        precision.whiten(posterior_.prior.tilt + x.transpose() * excess -
                         sums.transpose() * of_groups.cwiseProduct(pulls) -
                         by_area.transpose() * of_areas.cwiseProduct(bare.area.pull.matrix())) +
        normal_vector<Wide>(x.cols(), random_));
    settle(parameters, law(parameters, pulls - sums * parameters.head(x.cols()))
                           .colour(standard_effects<Wide>::in(
                               normal_vector<Wide>(layout_.effects(), random_), layout_)));
  }

 private:
  struct proposal {
    vector<Wide> scores;
    vector<Wide> head_start;  // With the change in the log density, it must be above 0.
  };

  /// From a logistic law, whose tails are longer than any effect's.
  proposal propose(const vector<Wide>& present) {
    constexpr Wide scale = 0.6;
    const auto uniforms = [&] {
      vector<Wide> values(present.size());
      for (Wide& value : values) value = random_.uniform();
      return values;
    };
    const auto log_proposal = [&](const vector<Wide>& scores) -> vector<Wide> {
      return scores / scale - 2 * soft_plus<Wide>(scores / scale);
    };
    const vector<Wide> shares = uniforms();
    const vector<Wide> scores = scale * logs_of<Wide>(shares.array() / (1 - shares.array()));
    return {scores, log_proposal(present) - log_proposal(scores) - logs_of(uniforms())};
  }

  static void keep(const vector<Wide>& gains, const vector<Wide>& next, vector<Wide>& present) {
    for (index_t i = 0; i < gains.size(); ++i) present[i] = gains[i] > 0 ? next[i] : present[i];
  }

  [[nodiscard]] bool negative(const vector<Wide>& parameters) const {
    return parameters.tail(layout_.spreads()).minCoeff() < 0;
  }

  /// Moves to these parameters and effects, with standard deviations that are not negative.
  void settle(vector<Wide> parameters, standard_effects<Wide> effects) {
    for (index_t k = 0; k < layout_.spreads(); ++k) {
      if (parameters[cells_.columns() + k] >= 0) continue;
      parameters[cells_.columns() + k] *= -1;
      (k == 0 ? effects.area : effects.group) *= -1;
    }
    const auto given = posterior_.given(posterior_.scores_of(parameters));
    here_ = posterior_.at(given, given->map.whiten(effects));
  }

  const logistic_posterior<Wide>& posterior_;
  const logistic_cells<Wide>& cells_;
  const effect_groups& layout_;
  Point& here_;
  random_stream& random_;
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
