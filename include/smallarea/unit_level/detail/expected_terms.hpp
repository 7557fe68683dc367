#pragma once

#include <smallarea/core/executor.hpp>
#include <smallarea/unit_level/described_fit.hpp>

namespace smallarea::detail {

/// The PSUs of a fit's part, and what their residuals say of the effects.
class psu_residuals {
 public:
  /// `welfare` and `weights` are the whole survey's.
  psu_residuals(const fit_part& part, const vector<double>& welfare, const vector<double>& weights)
      : of_area(part.areas.groups()),
        part_{part},
        sums_(part.clusters.empty() ? part.areas.size() : part.clusters.groups()) {
    if (part.binary) {
      take_outcomes(*part.binary);
      return;
    }
    residuals =
        welfare(part.rows).unaryExpr([&](double y) { return part.scale.forward(y); }) - part.fitted;
    for (index_t i = 0; i < residuals.size(); ++i) {
      psu_sums& own = sums_[psu(i)];
      if (own.mass == 0) of_area[part.areas.codes()[i]].push_back(psu(i));
      const double precision = weights[part.rows[i]] / square(part.error_sd[i]);
      own = {own.mass + precision, own.mean + precision * residuals[i],
             own.noise + square(precision * part.error_sd[i])};
    }
    for (psu_sums& own : sums_) own = {own.mass, own.mean / own.mass, own.noise / square(own.mass)};
    for (const std::vector<index_t>& members : of_area) effects.push_back(effect_given(members));
  }

  [[nodiscard]] index_t size() const { return std::ssize(sums_); }
  [[nodiscard]] index_t psu(index_t i) const {
    return part_.clusters.empty() ? i : part_.clusters.codes()[i];
  }

  /// From some of one area's PSUs.
  [[nodiscard]] effect_distribution effect_given(std::span<const index_t> members) const {
    if (part_.binary) {
      const auto area = static_cast<std::size_t>(part_.areas.codes()[rows_[members[0]][0]]);
      return part_.binary->effect_given(members, rows_, part_.area_variance, part_.cluster_variance,
                                        area < effects.size() ? effects[area].mean : 0);
    }
    psu_sums all;
    for (const index_t c : members) {
      const double variance = sums_[c].noise + part_.cluster_variance;
      const double precision = sums_[c].mass * sums_[c].noise / variance;
      all = {all.mass + precision, all.mean + precision * sums_[c].mean,
             all.noise + precision * precision * variance};
    }
    const double gamma = part_.area_variance / (part_.area_variance + all.noise / square(all.mass));
    return {gamma * all.mean / all.mass, (1 - gamma) * part_.area_variance};
  }

  /// Each household's residual about its predicted effects, in its own standard deviations.
  [[nodiscard]] vector<double> standardised() const {
    vector<double> values(residuals.size());
    for (index_t i = 0; i < values.size(); ++i) {
      const psu_sums& own = sums_[psu(i)];
      const double effect = effects[part_.areas.codes()[i]].mean;
      values[i] =
          (residuals[i] - effect -
           part_.cluster_variance / (part_.cluster_variance + own.noise) * (own.mean - effect)) /
          part_.error_sd[i];
    }
    return values;
  }

  vector<double>
      residuals;  ///< About the fitted values; or for outcomes, about their chances in their areas.
  std::vector<std::vector<index_t>> of_area;
  std::vector<effect_distribution> effects;  ///< Of each area, given all its PSUs.

 private:
  struct psu_sums {
    double mass = 0;
    double mean = 0;
    double noise = 0;
  };

  void take_outcomes(const binary_outcome& own) {
    rows_.resize(sums_.size());
    for (const index_t row : part_.rows) {
      if (rows_[psu(row)].empty()) of_area[part_.areas.codes()[row]].push_back(psu(row));
      rows_[psu(row)].push_back(row);
    }
    for (const std::vector<index_t>& members : of_area) effects.push_back(effect_given(members));
    residuals = own.shares;
    for (const index_t row : part_.rows) {
      const std::array<double, 3> p = own.chances(row, effects[part_.areas.codes()[row]]);
      residuals[row] -= (p[0] + 4 * p[1] + p[2]) / 6;
    }
  }

  const fit_part& part_;
  std::vector<psu_sums> sums_;
  std::vector<std::vector<index_t>> rows_;  // Of each PSU, for a yes-or-no outcome.
};

// What a fit expects of each household's term in an indicator.

/// An additive indicator in a survey.
struct surveyed_indicator {
  indicator which;
  vector<double> line;  ///< Of each household.
  vector<double>
      weight;  ///< The survey weight times the size. It is 0 where the line is not known.
  vector<double> observed{};  ///< The terms of a yes-or-no outcome, which has no welfare.
  /// For an indicator that is no mean of terms: a household's influence on it.
  std::function<double(index_t row, double welfare)> influence{};

  [[nodiscard]] bool is_rate() const {
    return observed.size() > 0 || (which.needs_line() && which.parameter() == 0);
  }

  [[nodiscard]] bool is_mean() const { return observed.size() == 0 && !which.needs_line(); }

  [[nodiscard]] double term(index_t row, double welfare) const {
    if (observed.size() > 0) return observed[row];
    if (influence) return influence(row, welfare);
    if (!which.needs_line()) return welfare;
    if (!(welfare < line[row])) return 0;
    const double gap = 1 - welfare / line[row];
    return which.parameter() == 0   ? 1
           : which.parameter() == 1 ? gap
           : which.parameter() == 2 ? gap * gap
                                    : pow(gap, which.parameter());
  }
};

/// The scale on which misfit is alike in all areas: the logit for a rate, the log for what is
/// positive, and else the indicator's own. A poverty gap is 0 where nobody is poor, which no
/// step on the log scale reaches; so it rises by a factor, and falls by a share of itself.
struct misfit_scale {
  enum class link { logit, log, gap, identity } kind;
  double unit = 1;  ///< For the identity, so that a variance has no units.

  /// What a variance on that scale is multiplied by, at this value.
  [[nodiscard]] double factor(double value) const {
    return square(kind == link::logit      ? value * (1 - value)
                  : kind == link::identity ? unit
                                           : value);
  }

  [[nodiscard]] bool holds(double value) const {
    return kind == link::identity || (value > 0 && (kind != link::logit || value < 1));
  }

  [[nodiscard]] double moved(double value, double step) const {
    if (kind == link::identity) return value + unit * step;
    if (kind == link::logit) return value / (value + (1 - value) * exp(-step));
    return value * (kind == link::gap && step < 0 ? 1 + step : exp(step));
  }
};

/// What a fit expects of a household's term. It is a quadratic in the area's effect, about the
/// effect that the whole sample predicts.
struct expected_term {
  double value = 0;
  double slope = 0;
  double curvature = 0;
  double variance = 0;  ///< Given the effects of the area and of the cluster.

  [[nodiscard]] double mean(double offset, double uncertainty) const {
    return value + offset * slope + curvature * (offset * offset + uncertainty) / 2;
  }

  /// From the means at that effect, and a step below and above it.
  static expected_term through(const std::array<double, 3>& means, double step, double squares,
                               double cluster_variance) {
    const double slope = (means[2] - means[0]) / (2 * step);
    return {means[1], slope, (means[2] + means[0] - 2 * means[1]) / (step * step),
            std::max(squares - square(means[1]) - slope * slope * cluster_variance, 0.0)};
  }

  void add(const expected_term& other, double weight) {
    value += weight * other.value;
    slope += weight * other.slope;
    curvature += weight * other.curvature;
    variance += weight * weight * other.variance;
  }
};

/// An area's effect as the predictions take it.
inline effect_distribution as_predicted(const fit_part& part, const effect_distribution& given) {
  return part.conditional ? given : effect_distribution{0, part.area_variance};
}

/// For each indicator, the expected term of each of the part's households.
inline std::vector<std::vector<expected_term>> expected_terms(
    const fit_part& part, const psu_residuals& psus, std::span<const surveyed_indicator> indicators,
    const executor& workers) {
  constexpr index_t slice = 1024;
  const index_t count = std::ssize(part.rows);
  std::vector<std::vector<expected_term>> terms(indicators.size(),
                                                std::vector<expected_term>(count));
  const bool only_rates = std::ranges::all_of(indicators, &surveyed_indicator::is_rate);
  workers.for_each((count + slice - 1) / slice, [&](index_t task) {
    std::array<std::array<double, error_distribution::nodes>, 3> welfare{};
    for (index_t i = task * slice; i < std::min((task + 1) * slice, count); ++i) {
      const effect_distribution effect = as_predicted(part, psus.effects[part.areas.codes()[i]]);
      const double spread = sqrt(square(part.error_sd[i]) + part.cluster_variance);
      const double step = std::max(sqrt(3 * effect.variance), 0.01 * spread);
      const auto location = [&](int side) {
        return part.fitted[i] + effect.mean + (side - 1) * step;
      };
      for (int k = 0; k < 3 * error_distribution::nodes && !only_rates; ++k)
        welfare[k % 3][k / 3] =
            part.scale.inverse(location(k % 3) + spread * part.errors.value(k / 3));
      for (std::size_t j = 0; j < indicators.size(); ++j) {
        const surveyed_indicator& surveyed = indicators[j];
        std::array<double, 3> means{};
        double squares = 0;
        if (surveyed.is_rate()) {
          const double line = part.scale.forward(surveyed.line[part.rows[i]]);
          for (int side = 0; side < 3; ++side)
            means[side] =
                normal_probability(part.errors.score_of((line - location(side)) / spread));
          squares = means[1];
        }
        for (int k = 0; k < 3 * error_distribution::nodes && !surveyed.is_rate(); ++k) {
          const double term = surveyed.term(part.rows[i], welfare[k % 3][k / 3]);
          means[k % 3] += error_distribution::weight(k / 3) * term;
          squares += k % 3 == 1 ? error_distribution::weight(k / 3) * term * term : 0;
        }
        terms[j][i] = expected_term::through(means, step, squares, part.cluster_variance);
      }
    }
  });
  return terms;
}

/// The same for the outcome of a logistic model's part.
inline std::vector<expected_term> expected_outcomes(const fit_part& part,
                                                    const psu_residuals& psus) {
  const binary_outcome& outcome = part.binary.value();
  std::vector<expected_term> terms;
  terms.reserve(part.rows.size());
  for (const index_t row : part.rows) {
    const effect_distribution& effect = psus.effects[part.areas.codes()[row]];
    const std::array<double, 3> p = outcome.chances(row, effect);
    terms.push_back(
        expected_term::through(p, binary_outcome::reach(effect), p[1], part.cluster_variance));
    terms.back().variance /= outcome.trials[row];
  }
  return terms;
}

}  // namespace smallarea::detail
