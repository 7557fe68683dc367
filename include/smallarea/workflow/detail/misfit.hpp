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
  vector<double> observed{};  ///< The terms of a yes-or-no outcome, which has no welfare.

  [[nodiscard]] bool is_rate() const {
    return observed.size() > 0 || (which.needs_line() && which.parameter() == 0);
  }

  [[nodiscard]] bool is_mean() const { return observed.size() == 0 && !which.needs_line(); }

  [[nodiscard]] double term(index_t row, double welfare) const {
    if (observed.size() > 0) return observed[row];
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
/// positive, and else the indicator's own. A poverty gap is 0 where nobody is poor, which no step
/// on the log scale reaches; so it rises by a factor, and falls by a share of itself.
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
        terms[j][i] = expected_term::through(means, step, squares, law.cluster_variance);
      }
    }
  });
  return terms;
}

/// The same for a binary law's own outcome.
inline std::vector<expected_term> expected_outcomes(const survey_law& law, const law_psus& psus) {
  const binary_law& own = law.binary.value();
  std::vector<expected_term> terms;
  terms.reserve(law.rows.size());
  for (const index_t row : law.rows) {
    const effect_belief& effect = psus.effects[law.areas.codes()[row]];
    const std::array<double, 3> p = own.chances(row, effect);
    terms.push_back(
        expected_term::through(p, binary_law::reach(effect), p[1], law.cluster_variance));
    terms.back().variance /= own.trials[row];
  }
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
    unbounded_ = which.is_mean();
    std::vector<psu_terms> sums(psus.size());
    for (index_t i = 0; i < std::ssize(terms); ++i) {
      const double weight = which.weight[law.rows[i]];
      psu_terms& own = sums[psus.psu(i)];
      own.weight += weight;
      own.observed += weight * which.term(law.rows[i], welfare[law.rows[i]]);
      own.expected.add(terms[i], weight);
      const double variance = believed(law, psus.effects[law.areas.codes()[i]]).variance;
      own.excess +=
          weight * weight *
          (square(which.term(law.rows[i], welfare[law.rows[i]]) - terms[i].mean(0, variance)) -
           terms[i].variance - square(terms[i].slope) * (variance + law.cluster_variance));
      own.squares += weight * weight;
    }
    for (index_t d = 0; d < law.areas.groups(); ++d) {
      std::vector<index_t> order = psus.of_area[d];
      if (order.size() < 2) continue;
      random_stream random{seed, {fold_stream, hash_text(law.areas.names()[d])}};
      std::vector<half_gap> area;
      add_noise(sums, order);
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
      if (!area.empty()) areas_.push_back(std::move(area));
    }
  }

  /// Those with two PSUs or more.
  [[nodiscard]] index_t areas() const { return std::ssize(areas_); }

  /// The test of no misfit. Well-sampled areas say most about that, and count most.
  [[nodiscard]] double z() const { return weighted(0.1).z; }

  /// Well-sampled areas have most say in the fit, and so may fit better than the rest. Here none
  /// counts for much more than a typical one. The estimate is shrunk if it could be noise, so that
  /// intervals widen little if the model holds.
  [[nodiscard]] double variance() const {
    return z() > 1 ? std::max(typical().variance, 0.0) * (1 - pow(z(), -4)) : 0;
  }

  /// The same for a mean, whose misfit a few rich households can hide, beside the misfit of a rate.
  /// Anything from none to all of that is a shift of the areas' whole laws, which moves their means
  /// too. That range is taken as a prior, and the mean's own estimate as the evidence.
  [[nodiscard]] double variance_beside(const misfit_estimate& rate) const {
    const double half = rate.variance() * sensitivity_ / rate.sensitivity_ / 2;
    const pooled own = typical();
    const double noise = square(own.variance / own.z);
    if (!(half > 0 && noise > 0)) return variance();
    return std::max(variance(), std::lerp(half, own.variance, half * half / (half * half + noise)));
  }

  /// By how much a household's variance exceeds the model's, on the same scale. An area of N
  /// households is uncertain by that over N, which matters for the mean of heavy-tailed welfare.
  [[nodiscard]] double household_variance() const {
    return noise_mass_ > 0 ? std::max(noise_excess_ / noise_mass_, 0.0) : 0;
  }

  misfit_scale scale;

 private:
  struct psu_terms {
    double weight = 0;
    double observed = 0;
    expected_term expected{};
    double excess = 0;   // Of the households' squared gaps over their variances.
    double squares = 0;  // Of their weights.
  };
  struct half_gap {
    double excess;
    double variance;  // If the model held.
    double factor;
  };
  struct pooled {
    double variance = 0;
    double z = 0;  // Its standard error comes from the differences between the areas.
  };

  /// With the weights that would be best if the misfit variance were `guess`.
  [[nodiscard]] pooled weighted(double guess) const {
    vector<double> excess = vector<double>::Zero(areas());
    vector<double> mass = excess;
    for (index_t d = 0; d < areas(); ++d) {
      for (const half_gap& own : areas_[d]) {
        const double weight = own.factor / square(own.variance + guess * own.factor);
        excess[d] += weight * own.excess;
        mass[d] += weight * own.factor;
      }
    }
    if (areas() < 2) return {};
    const double variance = excess.sum() / mass.sum();
    return {variance, excess.sum() / (excess - variance * mass).norm()};
  }

  [[nodiscard]] pooled typical() const {
    std::vector<double> noises;
    noises.reserve(areas_.size());
    for (const std::vector<half_gap>& area : areas_)
      noises.push_back(area[0].variance / area[0].factor);
    std::ranges::nth_element(noises, noises.begin() + std::ssize(noises) / 2);
    return weighted(std::max(noises[noises.size() / 2], 0.1));
  }

  void add_noise(const std::vector<psu_terms>& sums, std::span<const index_t> area) {
    psu_terms all;
    for (const index_t c : area) {
      all.weight += sums[c].weight;
      all.expected.add(sums[c].expected, 1);
      all.excess += sums[c].excess;
      all.squares += sums[c].squares;
    }

    const double factor = scale.factor(all.expected.value / all.weight);
    if (!(factor > 0)) return;
    sensitivity_ += square(all.expected.slope / all.weight) / factor;
    if (!unbounded_) return;
    const double households = square(all.weight) / all.squares;
    noise_excess_ += households * all.excess / (all.squares * factor);
    noise_mass_ += households;
  }

  /// `effect` is measured from the one that the terms are expanded about.
  void add_half(const std::vector<psu_terms>& sums, std::span<const index_t> half,
                const effect_belief& effect, double cluster_variance,
                std::vector<half_gap>& area) const {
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
    if (factor > 0) area.push_back({excess, noise + uncertainty, factor});
  }

  std::vector<std::vector<half_gap>> areas_;
  bool unbounded_ = false;  // FGT has no tails.
  double sensitivity_ = 0;  // The sum over areas of the squared slope in the effect, on the scale.
  double noise_excess_ = 0;
  double noise_mass_ = 0;
};

}  // namespace smallarea::detail::steps
