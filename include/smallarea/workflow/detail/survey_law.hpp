#pragma once

#include <numbers>
#include <smallarea/core/detail/normal_quantile.hpp>
#include <smallarea/indicators/transformation.hpp>
#include <smallarea/unit_level/detail/two_fold_design.hpp>
#include <smallarea/workflow/detail/binary_law.hpp>

namespace smallarea::detail::steps {

inline double normal_share(double z) { return std::erfc(-z / std::numbers::sqrt2) / 2; }

/// The law of an error with mean 0 and variance 1, as its quantiles at a grid of normal scores.
class error_law {
 public:
  static constexpr int nodes = 19;
  static constexpr double step = 0.5;
  static constexpr double score(int k) { return step * (k - (nodes - 1) / 2.0); }

  /// The normal law.
  error_law() {
    for (int k = 0; k < nodes; ++k) values_[k] = score(k);
  }

  explicit error_law(const std::function<double(double share)>& quantile) : normal_{false} {
    for (int k = 0; k < nodes; ++k)
      values_[k] = std::max(quantile(normal_share(score(k))),
                            k > 0 ? values_[k - 1] + 1e-9 : -infinity<double>());
  }

  /// That of some residuals.
  static error_law of(vector<double> residuals) {
    residuals.array() -= residuals.mean();
    residuals /= sqrt(residuals.cwiseAbs2().mean());
    std::sort(residuals.begin(), residuals.end());
    return error_law{[&](double share) {
      return residuals[static_cast<index_t>(share * static_cast<double>(residuals.size()))];
    }};
  }

  [[nodiscard]] double value(int k) const { return values_[k]; }
  /// The weights of the trapezium rule over the scores.
  static double weight(int k) {
    static const std::array<double, nodes> all = [] {
      std::array<double, nodes> own{};
      for (int j = 0; j < nodes; ++j)
        own[j] = step * exp(-(square(score(j)) + log_two_pi<double>()) / 2);
      return own;
    }();
    return all[k];
  }

  /// The normal score that has the same share below it. Past the grid it keeps the normal's slope.
  [[nodiscard]] double score_of(double error) const {
    if (normal_) return error;
    const int k = static_cast<int>(std::ranges::upper_bound(values_, error) - values_.begin());
    if (k == 0 || k == nodes)
      return k == 0 ? score(0) + error - values_[0] : score(nodes - 1) + error - values_.back();
    return score(k - 1) + step * (error - values_[k - 1]) / (values_[k] - values_[k - 1]);
  }

 private:
  std::array<double, nodes> values_{};
  bool normal_ = true;
};

/// Any unit-level fit, as it sees some of its survey's households: T(y) = centre + u + v + spread *
/// e. The checks and the calibration need no more of a model.
struct survey_law {
  std::vector<index_t> rows;  ///< Their positions in the survey.
  transformation<double> scale;
  vector<double> centre;
  vector<double> spread;
  labels areas;
  labels clusters{};  ///< Numbered across areas. Empty if each household is a PSU.
  double area_variance = 0;
  double cluster_variance = 0;
  error_law errors{};
  bool conditions = true;  ///< The predictions use the areas' own samples.
  bool own_shape = false;  ///< The errors' law is that of the residuals.
  std::vector<index_t>
      gross{};  ///< Survey rows that a robust fit has set aside, and that are not among `rows`.
  /// For a logistic model, which has all the rows. It takes the place of the centres and spreads.
  std::optional<binary_law> binary{};
};

/// The positions 0 to count - 1.
inline std::vector<index_t> all_rows(index_t count) {
  std::vector<index_t> rows(count);
  std::iota(rows.begin(), rows.end(), 0);
  return rows;
}

inline labels labels_at(const labels& all, const std::vector<index_t>& rows) {
  if (all.empty()) return all;
  std::vector<std::string_view> chosen;
  chosen.reserve(rows.size());
  for (const index_t row : rows) chosen.emplace_back(all[row]);
  return chosen;
}

/// A law's PSUs, and what their residuals say of the effects.
class law_psus {
 public:
  /// `welfare` and `weights` are the whole survey's.
  law_psus(const survey_law& law, const vector<double>& welfare, const vector<double>& weights)
      : of_area(law.areas.groups()),
        law_{law},
        sums_(law.clusters.empty() ? law.areas.size() : law.clusters.groups()) {
    if (law.binary) {
      take_outcomes(*law.binary);
      return;
    }
    residuals =
        welfare(law.rows).unaryExpr([&](double y) { return law.scale.forward(y); }) - law.centre;
    for (index_t i = 0; i < residuals.size(); ++i) {
      psu_sums& own = sums_[psu(i)];
      if (own.mass == 0) of_area[law.areas.codes()[i]].push_back(psu(i));
      const double pull = weights[law.rows[i]] / square(law.spread[i]);
      own = {own.mass + pull, own.mean + pull * residuals[i],
             own.noise + square(pull * law.spread[i])};
    }
    for (psu_sums& own : sums_) own = {own.mass, own.mean / own.mass, own.noise / square(own.mass)};
    for (const std::vector<index_t>& members : of_area) effects.push_back(effect_given(members));
  }

  [[nodiscard]] index_t size() const { return std::ssize(sums_); }
  [[nodiscard]] index_t psu(index_t i) const {
    return law_.clusters.empty() ? i : law_.clusters.codes()[i];
  }

  /// From some of one area's PSUs.
  [[nodiscard]] effect_belief effect_given(std::span<const index_t> members) const {
    if (law_.binary) {
      const auto area = static_cast<std::size_t>(law_.areas.codes()[rows_[members[0]][0]]);
      return law_.binary->effect_given(members, rows_, law_.area_variance, law_.cluster_variance,
                                       area < effects.size() ? effects[area].mean : 0);
    }
    psu_sums all;
    for (const index_t c : members) {
      const double variance = sums_[c].noise + law_.cluster_variance;
      const double pull = sums_[c].mass * sums_[c].noise / variance;
      all = {all.mass + pull, all.mean + pull * sums_[c].mean, all.noise + pull * pull * variance};
    }
    const double gamma = law_.area_variance / (law_.area_variance + all.noise / square(all.mass));
    return {gamma * all.mean / all.mass, (1 - gamma) * law_.area_variance};
  }

  /// Each household's residual about its predicted effects, in its own standard deviations.
  [[nodiscard]] vector<double> standardised() const {
    vector<double> values(residuals.size());
    for (index_t i = 0; i < values.size(); ++i) {
      const psu_sums& own = sums_[psu(i)];
      const double effect = effects[law_.areas.codes()[i]].mean;
      values[i] =
          (residuals[i] - effect -
           law_.cluster_variance / (law_.cluster_variance + own.noise) * (own.mean - effect)) /
          law_.spread[i];
    }
    return values;
  }

  vector<double>
      residuals;  ///< About the centres; or for outcomes, about their chances in their areas.
  std::vector<std::vector<index_t>> of_area;
  std::vector<effect_belief> effects;  ///< Of each area, given all its PSUs.

 private:
  struct psu_sums {
    double mass = 0;
    double mean = 0;
    double noise = 0;
  };

  void take_outcomes(const binary_law& own) {
    rows_.resize(sums_.size());
    for (const index_t row : law_.rows) {
      if (rows_[psu(row)].empty()) of_area[law_.areas.codes()[row]].push_back(psu(row));
      rows_[psu(row)].push_back(row);
    }
    for (const std::vector<index_t>& members : of_area) effects.push_back(effect_given(members));
    residuals = own.shares;
    for (const index_t row : law_.rows) {
      const std::array<double, 3> p = own.chances(row, effects[law_.areas.codes()[row]]);
      residuals[row] -= (p[0] + 4 * p[1] + p[2]) / 6;
    }
  }

  const survey_law& law_;
  std::vector<psu_sums> sums_;
  std::vector<std::vector<index_t>> rows_;  // Of each PSU, for a binary law.
};

}  // namespace smallarea::detail::steps
