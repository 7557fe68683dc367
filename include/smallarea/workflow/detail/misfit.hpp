#pragma once

#include <smallarea/core/executor.hpp>
#include <smallarea/core/random.hpp>
#include <smallarea/indicators/indicator.hpp>
#include <smallarea/workflow/detail/survey_law.hpp>

// How far areas differ from a model in ways that it lacks, as the survey itself shows.
namespace smallarea::detail::steps {

/// An additive indicator in a survey.
struct surveyed_indicator {
  indicator which;
  vector<double> line;  ///< Of each household.
  vector<double>
      weight;  ///< The survey weight times the size. It is 0 where the line is not known.

  [[nodiscard]] bool is_rate() const { return which.needs_line() && which.parameter() == 0; }

  [[nodiscard]] double term(index_t row, double welfare) const {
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
/// positive, and else the indicator's own.
struct misfit_scale {
  enum class link { logit, log, identity } kind;
  double unit = 1;  ///< For the identity, so that a variance has no units.

  /// What a variance on that scale is multiplied by, at this value.
  [[nodiscard]] double factor(double value) const {
    return square(kind == link::logit ? value * (1 - value) : kind == link::log ? value : unit);
  }

  [[nodiscard]] double moved(double value, double step) const {
    if (kind == link::identity) return value + unit * step;
    return kind == link::log ? value * exp(step) : value / (value + (1 - value) * exp(-step));
  }
};

/// What a law expects of a household's term. It is a quadratic in the area's effect, about the
/// effect that the whole sample predicts.
struct expected_term {
  double value = 0;
  double slope = 0;
  double curvature = 0;
  double variance = 0;  ///< Given the effects of the area and of the cluster.

  [[nodiscard]] double mean(double offset, double uncertainty) const {
    return value + offset * slope + curvature * (offset * offset + uncertainty) / 2;
  }

  void add(const expected_term& other, double weight) {
    value += weight * other.value;
    slope += weight * other.slope;
    curvature += weight * other.curvature;
    variance += weight * weight * other.variance;
  }
};

/// An area's effect as the predictions take it.
inline effect_belief believed(const survey_law& law, const effect_belief& given) {
  return law.conditions ? given : effect_belief{0, law.area_variance};
}

/// For each indicator, each of the law's households' expected term.
inline std::vector<std::vector<expected_term>> expected_terms(
    const survey_law& law, const law_psus& psus, std::span<const surveyed_indicator> indicators,
    const executor& workers) {
  constexpr index_t slice = 1024;
  const index_t count = std::ssize(law.rows);
  std::vector<std::vector<expected_term>> terms(indicators.size(),
                                                std::vector<expected_term>(count));
  const bool only_rates = std::ranges::all_of(indicators, &surveyed_indicator::is_rate);
  workers.for_each((count + slice - 1) / slice, [&](index_t part) {
    std::array<std::array<double, error_law::nodes>, 3> welfare{};
    for (index_t i = part * slice; i < std::min((part + 1) * slice, count); ++i) {
      const effect_belief effect = believed(law, psus.effects[law.areas.codes()[i]]);
      const double spread = sqrt(square(law.spread[i]) + law.cluster_variance);
      const double step = std::max(sqrt(3 * effect.variance), 0.01 * spread);
      const auto location = [&](int side) {
        return law.centre[i] + effect.mean + (side - 1) * step;
      };
      for (int k = 0; k < 3 * error_law::nodes && !only_rates; ++k)
        welfare[k % 3][k / 3] =
            law.scale.inverse(location(k % 3) + spread * law.errors.value(k / 3));
      for (std::size_t j = 0; j < indicators.size(); ++j) {
        const surveyed_indicator& own = indicators[j];
        std::array<double, 3> means{};
        double squares = 0;
        if (own.is_rate()) {
          const double line = law.scale.forward(own.line[law.rows[i]]);
          for (int side = 0; side < 3; ++side)
            means[side] = normal_share(law.errors.score_of((line - location(side)) / spread));
          squares = means[1];
        }
        for (int k = 0; k < 3 * error_law::nodes && !own.is_rate(); ++k) {
          const double term = own.term(law.rows[i], welfare[k % 3][k / 3]);
          means[k % 3] += error_law::weight(k / 3) * term;
          squares += k % 3 == 1 ? error_law::weight(k / 3) * term * term : 0;
        }
        const double slope = (means[2] - means[0]) / (2 * step);
        terms[j][i] = {
            means[1], slope, (means[2] + means[0] - 2 * means[1]) / (step * step),
            std::max(squares - square(means[1]) - slope * slope * law.cluster_variance, 0.0)};
      }
    }
  });
  return terms;
}

/// The misfit variance of one indicator, on its misfit_scale.
///
/// Each area's PSUs are split at random into halves. One half gives the law of the area's effect,
/// and so what the model expects of the other. The square of the difference from what is observed,
/// less its noise and the effect's uncertainty, estimates the misfit there. The noise is taken from
/// the differences between that half's PSUs, so that a wrong error law does not pass for misfit;
/// for a single PSU it is the model's.
class misfit_estimate {
 public:
  explicit misfit_estimate(misfit_scale own) : scale{own} {}

  void add(const survey_law& law, const law_psus& psus, const surveyed_indicator& which,
           const std::vector<expected_term>& terms, const vector<double>& welfare,
           std::uint64_t seed) {
    constexpr int splits = 6;
    std::vector<psu_terms> sums(psus.size());
    for (index_t i = 0; i < std::ssize(terms); ++i) {
      const double weight = which.weight[law.rows[i]];
      psu_terms& own = sums[psus.psu(i)];
      own.weight += weight;
      own.observed += weight * which.term(law.rows[i], welfare[law.rows[i]]);
      own.expected.add(terms[i], weight);
    }
    for (index_t d = 0; d < law.areas.groups(); ++d) {
      std::vector<index_t> order = psus.of_area[d];
      if (order.size() < 2) continue;
      random_stream random{seed, {fold_stream, hash_text(law.areas.names()[d])}};
      std::array<double, 2> area{};
      for (int split = 0; split < splits; ++split) {
        for (index_t i = 1; i < std::ssize(order); ++i)
          std::swap(order[i], order[random.below(i + 1)]);
        const std::array halves{std::span{order}.first(order.size() / 2),
                                std::span{order}.subspan(order.size() / 2)};
        for (const int side : {0, 1}) {
          const effect_belief given = believed(law, psus.effect_given(halves[side]));
          add_half(sums, halves[1 - side],
                   {given.mean - believed(law, psus.effects[d]).mean, given.variance},
                   law.cluster_variance, area);
        }
      }
      if (area[1] > 0) areas_.push_back(area);
    }
  }

  /// Those with two PSUs or more.
  [[nodiscard]] index_t areas() const { return std::ssize(areas_); }

  /// The estimate over its standard error, which comes from the differences between the areas.
  [[nodiscard]] double z() const {
    double squares = 0;
    const double variance = raw();
    for (const auto& [excess, mass] : areas_) squares += square(excess - variance * mass);
    return squares > 0 ? total(0) / sqrt(squares) : 0;
  }

  /// The estimate, shrunk by as much as could be noise. So intervals widen little if the model
  /// holds.
  [[nodiscard]] double variance() const {
    return z() > 0 ? raw() * std::max(1 - 1 / square(z()), 0.0) : 0;
  }

  misfit_scale scale;

 private:
  struct psu_terms {
    double weight = 0;
    double observed = 0;
    expected_term expected{};
  };

  [[nodiscard]] double total(int k) const {
    double sum = 0;
    for (const std::array<double, 2>& own : areas_) sum += own[k];
    return sum;
  }
  [[nodiscard]] double raw() const { return areas_.empty() ? 0 : total(0) / total(1); }

  /// `effect` is measured from the one that the terms are expanded about.
  void add_half(const std::vector<psu_terms>& sums, std::span<const index_t> half,
                const effect_belief& effect, double cluster_variance,
                std::array<double, 2>& area) const {
    psu_terms all;
    double gap_squares = 0;
    double weight_squares = 0;
    for (const index_t c : half) {
      const psu_terms& own = sums[c];
      all.weight += own.weight;
      all.observed += own.observed;
      all.expected.add(own.expected, 1);
      all.expected.variance += square(own.expected.slope) * cluster_variance;
      gap_squares += square(own.observed - own.expected.mean(effect.mean, effect.variance));
      weight_squares += square(own.weight);
    }
    if (all.weight == 0) return;
    const double mass = square(all.weight);
    const double expected = all.expected.mean(effect.mean, effect.variance);
    const double uncertainty = (square(all.expected.slope + effect.mean * all.expected.curvature) +
                                square(all.expected.curvature) * effect.variance / 2) *
                               effect.variance / mass;
    const double noise = all.expected.variance / mass;
    const double gap = square(all.observed - expected);
    const double excess =
        (weight_squares < 0.9 * mass ? (gap - gap_squares) / (mass - weight_squares)
                                     : gap / mass - noise) -
        uncertainty;
    const double factor = scale.factor(expected / all.weight);
    if (!(factor > 0)) return;
    const double weight = factor / square(noise + uncertainty + 0.1 * factor);
    area = {area[0] + weight * excess, area[1] + weight * factor};
  }

  std::vector<std::array<double, 2>> areas_;  // The weighted sums of the excess, and of the factor.
};

}  // namespace smallarea::detail::steps
