#pragma once

#include <smallarea/survey/direct.hpp>

namespace smallarea {

template <real_scalar Real>
struct synthetic_options {
  /// Each survey row's post-stratum, such as its age group.
  labels poststrata;
  /// The population of every area in every post-stratum; a missing pair is 0.
  population_counts<Real> population;
  /// If positive, gives the composite of Drew, Singh and Choudhry (1982): the direct estimate has
  /// weight min(1, estimated population / (delta * known population)). 1 is the usual choice.
  Real delta = 0;
};

}  // namespace smallarea

namespace smallarea::detail {

template <real_scalar Real>
class synthetic_estimator {
 public:
  synthetic_estimator(const survey_design<Real>& design, const vector<Real>& y, const labels& areas,
                      const synthetic_options<Real>& known, const direct_options<Real>& options)
      : design_{design},
        variance_{access::data(design)},
        y_{y},
        known_{known},
        options_{options},
        names_{known.population.areas},
        populations_{area_populations(known.population)},
        direct_{run_direct(design, y, areas, options, {design, linearisation{}})} {
    if (options.overall || !options.levels.empty() || !options.population.areas.empty() ||
        options.design_effects || !options.periods.empty() || options.covariances) {
      reject(
          "synthetic: further levels, periods, covariances, design effects and Horvitz-Thompson "
          "estimates are for direct() alone");
    }
    require("synthetic", "delta", 0, known.delta, number_rule::non_negative);
    findings_ = match_areas(areas.names(), names_.names(), "the populations");
    add_domains(groups_, "", known.poststrata, {}, design.rows(), direct_rows(design, y, options));
    set_shares();
  }

  [[nodiscard]] estimates<Real> run() const {
    const std::vector<indicator> indicators =
        resolve_indicators(options_.indicators, options_.line.given() ? 1 : 0);
    estimates<Real> table{std::vector<estimate<Real>>(names_.groups() * indicators.size()), {}};
    warn_all(table, findings_);
    table.described = direct_.described;
    for (std::size_t i = 0; i < indicators.size(); ++i) {
      const std::vector<estimate<Real>> rows = estimate_one(indicators[i]);
      for (std::size_t area = 0; area < rows.size(); ++area)
        table.rows[area * indicators.size() + i] = rows[area];
    }
    return table;
  }

 private:
  void set_shares() {
    const population_counts<Real>& counts = known_.population;
    require_length("population", "poststrata", counts.poststrata.size(), names_.size());
    label_index sampled;
    for (const survey_domain<Real>& group : groups_) sampled.add(group.label);
    shares_ = matrix<Real>::Zero(names_.groups(), sampled.size());
    for (index_t row = 0; row < names_.size(); ++row) {
      if (counts.counts[row] == 0) continue;
      const int group = sampled.find(counts.poststrata[row]);
      if (group == label_index::absent) {
        reject("the post-stratum ", in_quotes(counts.poststrata[row]),
               " has a population but no sample. Merge it with one of ",
               join_quoted(sampled.names()));
      }
      shares_(names_.codes()[row], group) += counts.counts[row] / populations_[names_.codes()[row]];
    }
  }

  /// The variance of one area's weighted sum of the post-strata's means.
  [[nodiscard]] Real variance_of(index_t area, const std::vector<row_term<Real>>& influences,
                                 const std::vector<index_t>& group_of_row) const {
    std::vector<row_term<Real>> terms = influences;
    for (row_term<Real>& term : terms) term.value *= shares_(area, group_of_row[term.row]);
    return variance_(std::move(terms));
  }

  [[nodiscard]] std::vector<estimate<Real>> estimate_one(const indicator& which) const {
    if (!which.is_additive())
      reject("synthetic estimates are for the mean and FGT, not ", which.name());
    vector<Real> means(std::ssize(groups_));
    std::vector<row_term<Real>> influences;
    std::vector<index_t> group_of_row(design_.rows());
    for (index_t g = 0; g < means.size(); ++g) {
      const domain_statistic<Real> statistic{which, groups_[g], y_, options_};
      means[g] = statistic.value(design_.weights());
      const std::vector<Real> slopes = statistic.influence(design_.weights());
      for (std::size_t i = 0; i < slopes.size(); ++i) {
        const index_t row = groups_[g].rows[i];
        influences.push_back({row, design_.weights()[row] * slopes[i]});
        group_of_row[row] = g;
      }
    }
    std::ranges::stable_sort(influences, {}, [&](const row_term<Real>& term) {
      return access::data(design_).addresses[term.row].tsu;
    });
    const vector<Real> values = shares_ * means;
    vector<Real> variances(values.size());
    options_.executor.for_each(values.size(), [&](index_t area) {
      variances[area] = variance_of(area, influences, group_of_row);
    });

    // The squared bias cannot be estimated for one area, so it is averaged over them (Marker,
    // 1999).
    std::vector<const estimate<Real>*> own(values.size());
    Real bias = 0;
    Real compared = 0;
    for (const estimate<Real>& row : direct_.rows) {
      const std::optional<index_t> area = names_.find(row.area);
      if (row.indicator != which.name() || !area) continue;
      own[*area] = &row;
      bias += square<Real>(values[*area] - row.value) - square(*row.se) - variances[*area];
      compared += 1;
    }
    bias = bias > 0 ? Real(bias / compared) : Real(0);

    std::vector<estimate<Real>> rows;
    for (index_t area = 0; area < values.size(); ++area) {
      estimate<Real> row{.level = options_.level,
                         .area = names_.names()[area],
                         .indicator = which.name(),
                         .value = values[area],
                         .n = own[area] ? *own[area]->n : 0,
                         .population = populations_[area]};
      Real mse = variances[area] + bias;
      if (own[area] && known_.delta > 0) {
        const Real share =
            std::min(Real(1), Real(*own[area]->population / (known_.delta * populations_[area])));
        row.value += share * (own[area]->value - row.value);
        mse = square<Real>(share * *own[area]->se) + square<Real>(1 - share) * mse;
      }
      set_mse(row, mse, range_of<Real>(which, -infinity<Real>()));
      rows.push_back(std::move(row));
    }
    return rows;
  }

  const survey_design<Real>& design_;
  total_variance<Real> variance_;
  const vector<Real>& y_;
  const synthetic_options<Real>& known_;
  const direct_options<Real>& options_;
  const labels& names_;
  vector<Real> populations_;
  estimates<Real> direct_;
  std::vector<survey_domain<Real>> groups_;
  matrix<Real> shares_;
  std::vector<finding> findings_;
};

}  // namespace smallarea::detail

namespace smallarea {

/// The post-stratified synthetic estimator, which gives each area the survey-wide means of the
/// post-strata in its own mix of them; or its composite with the direct estimator.
template <real_scalar Real, number_vector Vector>
estimates<Real> synthetic(const survey_design<Real>& design, const Vector& variable,
                          const labels& areas,
                          const std::type_identity_t<synthetic_options<Real>>& known,
                          const std::type_identity_t<direct_options<Real>>& options = {}) {
  return detail::synthetic_estimator<Real>{design, detail::to_vector<Real>(variable), areas, known,
                                           options}
      .run();
}

}  // namespace smallarea
