#pragma once

#include <smallarea/core/detail/system.hpp>
#include <smallarea/core/fit_summary.hpp>
#include <smallarea/unit_level/detail/shared_gls.hpp>
#include <smallarea/unit_level/detail/spread_posterior.hpp>

namespace smallarea::detail {

/// How to treat a model's variances.
struct variance_treatment {
  /// If false, they are estimated by REML and then taken as known.
  bool integrated;
  double scale;            ///< Roughly that of the priors, in the errors' standard deviations.
  spread_prior own_prior;  ///< For the areas' and the clusters' own effects.
  spread_prior shared_prior = half_t_prior(scale);

  template <real_scalar Wide>
  [[nodiscard]] spread_density density(const shared_layout& layout,
                                       const linear_survey<Wide>& survey) const {
    return [this, &layout, &survey](const vector<double>& spreads) {
      double sum = shared_gls<Wide>{layout, survey, spreads}.log_likelihood;
      for (index_t j = 0; j < spreads.size() && integrated; ++j)
        sum += (j < layout.own_components() ? own_prior : shared_prior)(spreads[j]);
      return sum;
    };
  }

  [[nodiscard]] spread_search start(const shared_layout& layout) const {
    return {std::ssize(layout.components), scale / 3};
  }
};

/// The PSUs of the census's areas.
struct census_clusters {
  /// If true, the census has the PSUs' codes. Otherwise an area's effect takes in the mean of its
  /// PSUs' effects.
  bool linked = false;
  std::map<std::string, double> counts{};  ///< By area. One that is not listed has infinitely many.
};

/// The normal scores behind some draws. Those of several outcomes are correlated through a common
/// factor.
struct score_streams {
  std::uint64_t key;
  std::uint64_t outcome = 0;
  double loading = 0;

  [[nodiscard]] vector<double> operator()(std::uint64_t code, index_t count) const {
    const auto scores = [&](std::uint64_t stream) {
      vector<double> values(count);
      random_stream{key, {code, stream}}.fill_normal(
          std::span{values.data(), static_cast<std::size_t>(count)});
      return values;
    };
    if (loading == 0) return scores(outcome + 1);
    return loading * scores(0) + sqrt(1 - square(loading)) * scores(outcome + 1);
  }
};

/// A model's parameters and effects, with a column for each set: their mean, or draws of them.
template <real_scalar Wide>
struct shared_sets {
  matrix<Wide> values;     ///< The shared effects, and then the coefficients.
  matrix<Wide> variances;  ///< Each component's, and last the errors'.
  matrix<Wide> own;        ///< The sampled areas' effects.
  /// If the census has the PSUs' codes: the weight of each sampled PSU's own mean residual, and
  /// that mean.
  matrix<Wide> cluster_gamma;
  matrix<Wide> cluster_residuals;
  std::optional<score_streams> scores{};  ///< Only draws have them.

  [[nodiscard]] index_t size() const { return values.cols(); }
  [[nodiscard]] vector<Wide> unit_variance() const { return variances.bottomRows(1).transpose(); }
};

/// A census cell's effects in each set.
template <real_scalar Wide>
struct cell_effects {
  vector<Wide> own;
  vector<Wide> shared;
  Wide variance = 0;  ///< Of their sum about its mean. Draws have none.
};

/// Each row's prediction, with all of its effects, given the variances of `gls`.
template <real_scalar Wide>
vector<Wide> predicted_rows(const shared_layout& layout, const matrix<Wide>& basis,
                            const linear_survey<Wide>& survey, const shared_gls<Wide>& gls) {
  const vector<Wide> values = gls.information.colour(gls.whitened);
  const std::vector<int>& area_of = survey.sums.area_of;
  const vector<Wide> own =
      gls.area_gamma().cwiseProduct(gls.area_residuals(values)).eval()(area_of);
  const vector<Wide> totals = gls.shared_by_area(values)(area_of) + own +
                              gls.cluster_gamma().cwiseProduct(gls.cluster_residuals(values) - own);
  const matrix<Wide> dummies = layout.crossing_dummies().cast<Wide>();
  return basis * values.tail(basis.cols()) +
         totals((layout.clusters.empty() ? layout.areas : layout.clusters).codes()) +
         dummies * values.segment(layout.first_crossing, dummies.cols());
}

/// The posterior of a linear model with shared effects.
template <real_scalar Wide>
class shared_fit {
 public:
  shared_fit(std::shared_ptr<const shared_layout> layout, linear_survey<Wide> survey,
             const variance_treatment& treatment, spread_search search, census_clusters psus,
             const executor& workers)
      : layout_{std::move(layout)},
        survey_{std::move(survey)},
        psus_{std::move(psus)},
        integrated_{treatment.integrated} {
    const spread_density density = treatment.density(*layout_, survey_);
    search.climb(density, 7);
    if (!integrated_) search.climb(density, 40, 0.003);
    spreads_ = integrated_ ? integrate_spreads(density, search, workers)
                           : spread_points{search.centre, vector<double>::Ones(1)};
    average();
  }

  [[nodiscard]] const shared_layout& layout() const { return *layout_; }
  [[nodiscard]] const shared_sets<Wide>& mean() const { return mean_; }
  [[nodiscard]] const census_clusters& psus() const { return psus_; }

  /// Independent draws.
  [[nodiscard]] shared_sets<Wide> draws(index_t count, const score_streams& scores,
                                        const executor& workers) const {
    shared_sets<Wide> sets = blank(count);
    sets.scores = scores;
    std::vector<double> ends(spreads_.weights.size());
    std::partial_sum(spreads_.weights.begin(), spreads_.weights.end(), ends.begin());
    std::vector<std::vector<index_t>> at_point(ends.size());
    random_stream random{scores.key, {scores.outcome}};
    for (index_t set = 0; set < count; ++set)
      at_point[std::lower_bound(ends.begin(), ends.end() - 1, random.uniform()) - ends.begin()]
          .push_back(set);
    workers.for_each(std::ssize(at_point), [&](index_t i) {
      if (at_point[i].empty()) return;
      const shared_gls<Wide> gls = at(spreads_.points.col(i));
      for (const index_t set : at_point[i]) fill(gls, sets, set);
    });
    return sets;
  }

  [[nodiscard]] cell_effects<Wide> effects(const shared_sets<Wide>& sets,
                                           const census_cell& cell) const {
    const shared_layout::cell_terms terms = layout_->terms_of(cell);
    const std::optional<index_t> d = layout_->areas.find(cell.area);
    cell_effects<Wide> found{vector<Wide>::Zero(sets.size()), vector<Wide>::Zero(sets.size())};
    // What is not known is drawn, or else is added to the variance.
    const auto add_unknown = [&](vector<Wide>& sum, const vector<Wide>& variance,
                                 const std::string& label) {
      if (!sets.scores) {
        found.variance += variance[0];
        return;
      }
      sum += variance.cwiseSqrt().cwiseProduct(
          (*sets.scores)(hash_text(label), sets.size()).template cast<Wide>());
    };
    const vector<Wide> values = to_vector<Wide>(terms.values);
    for (index_t j = 0; j < values.size(); ++j)
      found.shared += values[j] * sets.values.row(terms.columns[j]).transpose();
    for (const auto& [component, label] : terms.unsampled)
      add_unknown(found.shared, sets.variances.row(component).transpose(), label);
    if (d) {
      found.own = sets.own.row(*d).transpose();
    } else {
      // Covariates that were cut may or may not have gone on acting beyond the cut.
      const vector<Wide> beyond =
          sets.values.middleRows(layout_->first_block, terms.excess.size()).transpose() *
          terms.excess.cast<Wide>();
      vector<Wide> variance = sets.variances.row(0).transpose() + beyond.cwiseAbs2();
      if (sets.scores && !layout_->clusters.empty())
        variance += sets.variances.row(1).transpose() / Wide(psu_count(cell.area, 1));
      add_unknown(found.own, variance, cell.area);
    }
    if (sets.scores) return found;
    const Wide shared =
        values.dot(shared_covariance_(terms.columns, terms.columns).eval() * values);
    found.variance += d ? Wide(own_variance_[*d] + square(left_[*d]) * shared) : shared;
    return found;
  }

  /// Of each sampled area's own effect, given the shared ones.
  [[nodiscard]] const vector<Wide>& own_variance() const { return own_variance_; }

  /// The coefficients' covariance at the variances' mean.
  [[nodiscard]] const matrix<Wide>& covariance() const { return covariance_; }

  /// Of the survey's rows, at the mean of the variances' logs.
  [[nodiscard]] vector<Wide> predicted(const matrix<Wide>& basis) const {
    return predicted_rows(*layout_, basis, survey_, at(spreads_.points * spreads_.weights));
  }

  /// Each component's variance, and then the errors' if it was estimated.
  [[nodiscard]] std::vector<parameter_summary> variances() const {
    std::vector<parameter_summary> all;
    const index_t count = std::ssize(layout_->components);
    for (index_t j = 0; j < count + (survey_.freedom ? 1 : 0); ++j) {
      const auto value = static_cast<double>(mean_.variances(j, 0));
      all.push_back({(j < count ? layout_->components[j] : "unit") + "_variance", value});
      if (integrated_)
        all.back().se = sqrt(std::max(second_moments_[j] - value * value, 0.0) +
                             (survey_.freedom ? 2 * value * value / *survey_.freedom : 0));
    }
    return all;
  }

 private:
  [[nodiscard]] shared_gls<Wide> at(const vector<double>& log_spreads) const {
    shared_gls<Wide> gls{*layout_, survey_, log_spreads};
    if (!is_finite(gls.log_likelihood)) throw fit_error{"the fit of the areas' effects broke down"};
    return gls;
  }

  [[nodiscard]] double psu_count(const std::string& area, double least) const {
    const auto found = psus_.counts.find(area);
    return found == psus_.counts.end() ? infinity<double>() : std::max(found->second, least);
  }

  [[nodiscard]] shared_sets<Wide> blank(index_t count) const {
    const index_t clusters = psus_.linked ? layout_->clusters.groups() : 0;
    require_memory(
        "the draws of the effects",
        static_cast<double>((2 * layout_->areas.groups() + 6 * clusters) * count * sizeof(Wide)),
        "Ask for fewer replicates or draws");
    const auto zeros = [&](index_t rows) -> matrix<Wide> {
      return matrix<Wide>::Zero(rows, count);
    };
    return {zeros(layout_->columns() + survey_.prior_pull.size()),
            zeros(std::ssize(layout_->components) + 1), zeros(layout_->areas.groups()),
            zeros(clusters), zeros(clusters)};
  }

  /// Sets one column to a draw given the variances' ratios, or without scores to the mean.
  ///
  /// Given its own effect u, the mean of an area's K PSU effects is G (r - u) / K, with the
  /// variance var(v) (K - G) / K^2. Here r is the area's mean residual, and G the sum of its
  /// sampled PSUs' gammas.
  void fill(const shared_gls<Wide>& gls, shared_sets<Wide>& sets, index_t set) const {
    const index_t count = sets.values.rows();
    const index_t areas = sets.own.rows();
    vector<Wide> scores = vector<Wide>::Zero(count + 2 * areas);
    Wide unit = gls.unit_variance();
    if (sets.scores) {
      const auto number = static_cast<std::uint64_t>(set);
      if (integrated_ && survey_.freedom)
        unit = gls.squares /
               Wide(2 * random_stream{sets.scores->key, {number}}.gamma(*survey_.freedom / 2));
      // The outcomes differ in their number of coefficients, so those come last.
      scores = sqrt(unit) * (*sets.scores)(number, scores.size()).template cast<Wide>();
    }
    const vector<Wide> values = gls.information.colour(gls.whitened + scores.tail(count));
    const vector<Wide> residuals = gls.area_residuals(values);
    const vector<Wide> gamma = gls.area_gamma();
    sets.values.col(set) = values;
    sets.variances.col(set) << unit * gls.ratios, unit;
    for (index_t d = 0; d < areas; ++d) {
      Wide own = gamma[d] * residuals[d] + sqrt(gamma[d] / gls.areas.area_mass[d]) * scores[d];
      if (const Wide share = psu_shares_[d]; share > 0) {
        const Wide seen = share * gls.cluster_ratio * gls.areas.area_mass[d];
        own += seen * (residuals[d] - own) +
               sqrt(share * gls.cluster_ratio * std::max<Wide>(1 - seen, 0)) * scores[areas + d];
      }
      sets.own(d, set) = own;
    }
    if (!psus_.linked) return;
    sets.cluster_gamma.col(set) = gls.cluster_gamma();
    sets.cluster_residuals.col(set) = gls.cluster_residuals(values);
  }

  /// Works out the means over the variances' posterior, and the rest at those variances' mean.
  void average() {
    const labels& areas = layout_->areas;
    vector<double> sampled = vector<double>::Zero(areas.groups());
    for (const int d : survey_.sums.area_of) ++sampled[d];
    psu_shares_.resize(areas.groups());
    for (index_t d = 0; d < areas.groups(); ++d)
      psu_shares_[d] = Wide(1 / psu_count(areas.names()[d], sampled[d]));

    shared_sets<Wide> one = mean_ = blank(1);
    second_moments_ = vector<double>::Zero(one.variances.rows());
    for (index_t i = 0; i < spreads_.weights.size(); ++i) {
      checkpoint();
      if (spreads_.weights[i] < 1e-14) continue;
      fill(at(spreads_.points.col(i)), one, 0);
      using sets = shared_sets<Wide>;
      for (matrix<Wide> sets::*part : {&sets::values, &sets::variances, &sets::own,
                                       &sets::cluster_gamma, &sets::cluster_residuals})
        mean_.*part += Wide(spreads_.weights[i]) * one.*part;
      second_moments_ += spreads_.weights[i] * one.variances.template cast<double>().cwiseAbs2();
    }

    const vector<double> ratios = (2 * spreads_.points).array().exp().matrix() * spreads_.weights;
    const shared_gls<Wide> gls = at(ratios.array().log() / 2);
    const Wide unit = gls.unit_variance();
    const index_t shared = layout_->columns();
    const index_t fixed = survey_.prior_pull.size();
    const matrix<Wide> root = gls.information.inverse_upper();
    covariance_ = unit * cross_product<Wide>(root.bottomRightCorner(fixed, fixed).transpose());
    // As in any empirical best predictor, the estimate takes the coefficients as known.
    shared_covariance_ = unit * cross_product<Wide>(root.topLeftCorner(shared, shared).transpose());
    left_ = Wide(1) - gls.area_gamma().array();
    own_variance_ = unit * gls.ratios[0] * left_;
  }

  std::shared_ptr<const shared_layout> layout_;
  linear_survey<Wide> survey_;
  census_clusters psus_;
  bool integrated_;
  spread_points spreads_;
  vector<Wide> psu_shares_;  // 1 / K in each sampled area.
  shared_sets<Wide> mean_;
  vector<double> second_moments_;
  matrix<Wide> covariance_;
  matrix<Wide> shared_covariance_;
  vector<Wide> left_;  // 1 - gamma.
  vector<Wide> own_variance_;
};

}  // namespace smallarea::detail
