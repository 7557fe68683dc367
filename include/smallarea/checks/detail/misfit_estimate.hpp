#pragma once

#include <smallarea/core/random.hpp>
#include <smallarea/unit_level/detail/expected_terms.hpp>

namespace smallarea::detail {

/// The misfit variance of one indicator, on its misfit_scale.
///
/// Each area's PSUs are split at random into halves. One half gives the distribution of the area's
/// effect, and so what the model expects of the other. The square of the difference from what is
/// observed, less its noise and the effect's uncertainty, estimates the misfit there. The noise is
/// taken from the differences between that half's PSUs, so that a wrong distribution of the errors
/// does not pass for misfit; for a single PSU it is the model's.
class misfit_estimate {
 public:
  explicit misfit_estimate(misfit_scale chosen) : scale{chosen} {}

  void add(const fit_part& part, const psu_residuals& psus, const surveyed_indicator& which,
           const std::vector<expected_term>& terms, const vector<double>& welfare,
           std::uint64_t seed) {
    constexpr int splits = 6;
    unbounded_ = which.is_mean();
    std::vector<psu_terms> sums(psus.size());
    for (index_t i = 0; i < std::ssize(terms); ++i) {
      const double weight = which.weight[part.rows[i]];
      psu_terms& psu = sums[psus.psu(i)];
      psu.weight += weight;
      psu.observed += weight * which.term(part.rows[i], welfare[part.rows[i]]);
      psu.expected.add(terms[i], weight);
      const double variance = as_predicted(part, psus.effects[part.areas.codes()[i]]).variance;
      psu.excess +=
          weight * weight *
          (square(which.term(part.rows[i], welfare[part.rows[i]]) - terms[i].mean(0, variance)) -
           terms[i].variance - square(terms[i].slope) * (variance + part.cluster_variance));
      psu.squares += weight * weight;
    }
    for (index_t d = 0; d < part.areas.groups(); ++d) {
      std::vector<index_t> order = psus.of_area[d];
      if (order.size() < 2) continue;
      random_stream random{seed, {fold_stream, hash_text(part.areas.names()[d])}};
      std::vector<half_gap> area;
      add_noise(sums, order);
      for (int split = 0; split < splits; ++split) {
        for (index_t i = 1; i < std::ssize(order); ++i)
          std::swap(order[i], order[random.below(i + 1)]);
        const std::array halves{std::span{order}.first(order.size() / 2),
                                std::span{order}.subspan(order.size() / 2)};
        for (const int side : {0, 1}) {
          const effect_distribution given = as_predicted(part, psus.effect_given(halves[side]));
          add_half(sums, halves[1 - side],
                   {given.mean - as_predicted(part, psus.effects[d]).mean, given.variance},
                   part.cluster_variance, area);
        }
      }
      if (!area.empty()) areas_.push_back(std::move(area));
    }
  }

  /// Those with two PSUs or more.
  [[nodiscard]] index_t areas() const { return std::ssize(areas_); }

  /// The test of no misfit. Well-sampled areas say most about that, and count most.
  [[nodiscard]] double z() const { return weighted(usual_variance).z; }

  /// Well-sampled areas weigh most in the fit, and so may fit better than the rest. Here none
  /// counts for much more than a typical one. The estimate is shrunk if it could be noise, so that
  /// intervals widen little if the model holds.
  [[nodiscard]] double variance() const {
    return z() > 1 ? std::max(typical().variance, 0.0) * (1 - pow(z(), -4)) : 0;
  }

  /// The same for a mean, whose misfit a few rich households can hide, beside the misfit of a rate.
  /// Anything from none to all of that is a shift of the areas' whole distributions, which moves
  /// their means too. That range is taken as a prior, and the mean's own estimate as the evidence.
  [[nodiscard]] double variance_beside(const misfit_estimate& rate) const {
    const double half = rate.variance() * sensitivity_ / rate.sensitivity_ / 2;
    const pooled mean = typical();
    const double noise = square(mean.variance / mean.z);
    if (!(half > 0 && noise > 0)) return variance();
    return std::max(variance(),
                    std::lerp(half, mean.variance, half * half / (half * half + noise)));
  }

  /// By how much a household's variance exceeds the model's, on the same scale. An area of N
  /// households is uncertain by that over N, which matters for the mean of heavy-tailed welfare.
  [[nodiscard]] double household_variance() const {
    return noise_mass_ > 0 ? std::max(noise_excess_ / noise_mass_, 0.0) : 0;
  }

  misfit_scale scale;

 private:
  /// A typical misfit variance in real populations, for which the areas' weights are chosen.
  static constexpr double usual_variance = 0.1;
  /// A half whose squared weights are more than this share of its squared total is in effect one
  /// PSU.
  static constexpr double one_psu = 0.9;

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
      for (const half_gap& half : areas_[d]) {
        const double weight = half.factor / square(half.variance + guess * half.factor);
        excess[d] += weight * half.excess;
        mass[d] += weight * half.factor;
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
    return weighted(std::max(noises[noises.size() / 2], usual_variance));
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
                const effect_distribution& effect, double cluster_variance,
                std::vector<half_gap>& area) const {
    psu_terms all;
    double gap_squares = 0;
    double weight_squares = 0;
    for (const index_t c : half) {
      const psu_terms& psu = sums[c];
      all.weight += psu.weight;
      all.observed += psu.observed;
      all.expected.add(psu.expected, 1);
      all.expected.variance += square(psu.expected.slope) * cluster_variance;
      gap_squares += square(psu.observed - psu.expected.mean(effect.mean, effect.variance));
      weight_squares += square(psu.weight);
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
        (weight_squares < one_psu * mass ? (gap - gap_squares) / (mass - weight_squares)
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

}  // namespace smallarea::detail
