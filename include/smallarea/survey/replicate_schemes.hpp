#pragma once

#include <bit>
#include <smallarea/core/random.hpp>
#include <smallarea/survey/replicate_weights.hpp>

namespace smallarea::detail {

/// A Hadamard matrix whose first column is all ones, computed an entry at a time: one of Paley's
/// two constructions over a prime field, doubled as often as needed by Sylvester's.
class hadamard {
 public:
  /// The smallest such matrix with at least `least` rows.
  explicit hadamard(index_t least) {
    for (order_ = (std::max<index_t>(least, 1) + 3) / 4 * 4; !choose_core();) order_ += 4;
    character_.assign(prime_, -1);
    for (index_t i = 0; i < prime_; ++i) character_[i * i % prime_] = i == 0 ? 0 : 1;
  }

  [[nodiscard]] index_t order() const { return order_; }

  /// 1 or -1.
  int operator()(index_t row, index_t column) const { return entry(row, column) * entry(row, 0); }

 private:
  static bool is_prime(index_t n) {
    for (index_t divisor = 2; divisor * divisor <= n; ++divisor) {
      if (n % divisor == 0) return false;
    }
    return n > 1;
  }

  bool choose_core() {
    if (std::has_single_bit(static_cast<std::size_t>(order_))) {
      core_ = 1;
      prime_ = 0;
      return true;
    }
    for (core_ = order_; core_ % 4 == 0; core_ /= 2) {
      if (is_prime(prime_ = core_ - 1)) return true;
      if (is_prime(prime_ = core_ / 2 - 1) && prime_ % 4 == 1) return true;
    }
    return false;
  }

  /// The conference matrix of order prime + 1: skew if the prime is 3 modulo 4, else symmetric.
  [[nodiscard]] int conference(index_t row, index_t column) const {
    if (row == column) return 0;
    if (row == 0) return 1;
    if (column == 0) return prime_ % 4 == 3 ? -1 : 1;
    return character_[(column - row + prime_) % prime_];
  }

  [[nodiscard]] int entry(index_t row, index_t column) const {
    const int sign =
        std::popcount(static_cast<std::size_t>((row / core_) & (column / core_))) % 2 == 0 ? 1 : -1;
    const index_t i = row % core_;
    const index_t j = column % core_;
    if (core_ == 1) return sign;
    if (prime_ % 4 == 3) return sign * (i == j ? 1 : conference(i, j));
    const int block = conference(i / 2, j / 2);
    if (block == 0) return sign * (i % 2 == 0 && j % 2 == 0 ? 1 : -1);
    return sign * block * (i % 2 == 1 && j % 2 == 1 ? -1 : 1);
  }

  index_t order_;
  index_t core_ = 1;
  index_t prime_ = 0;
  std::vector<int> character_;
};

/// The strata that have a variance to estimate.
template <real_scalar Real>
std::vector<sampling_group<Real>> varying_strata(const survey_design<Real>& design) {
  const design_structure<Real>& structure = access::data(design);
  structure.require_no_lonely(false);
  std::vector<sampling_group<Real>> result;
  for (const sampling_group<Real>& stratum : structure.strata) {
    if (stratum.lonely() && structure.rule != lonely_psu::certainty) {
      reject("the stratum ", in_quotes(stratum.name),
             " has one PSU, which replicate weights can "
             "only treat as a certainty ({lonely_psu = certainty})");
    }
    if (stratum.count > 1 && stratum.fraction < 1) result.push_back(stratum);
  }
  return result;
}

/// Calibrates a replicate's weights again, linearly, to the totals of the full sample's. `factors`
/// are what the replicate multiplies each row's weight by.
template <real_scalar Real>
vector<Real> recalibrated(const design_structure<Real>& design, const vector<Real>& factors) {
  const matrix<Real>& x = design.calibration;
  const vector<Real> weights = design.weights.cwiseProduct(factors);
  const vector<Real> before = design.design_weights.cwiseProduct(factors);
  // A post-stratum of which the replicate has no row is left short.
  const matrix<Real> root =
      invert_semidefinite<Real>(cross_product(x, before), vector<Real>::Ones(x.cols()),
                                epsilon_to<Real>(0.5))
          .root;
  const vector<Real> shortfall = x.transpose() * vector<Real>(design.weights - weights);
  return weights +
         before.cwiseProduct(x * vector<Real>(root * vector<Real>(root.transpose() * shortfall)));
}

/// Replicate weights from a function that changes the factors of some PSUs from 1.
template <real_scalar Real>
replicate_weights<Real> reweight_psus(const survey_design<Real>& design, vector<Real> scale,
                                      bool centre_on_estimate,
                                      std::function<void(index_t, vector<Real>&)> set_factors) {
  return {std::move(scale),
          [design, set = std::move(set_factors)](index_t replicate) -> vector<Real> {
            vector<Real> factors = vector<Real>::Ones(design.psus());
            set(replicate, factors);
            const design_structure<Real>& structure = access::data(design);
            vector<Real> of_rows = vector<Real>::Ones(design.rows());
            for (const index_t row : structure.order)
              of_rows[row] = factors[structure.addresses[row].psu];
            return structure.calibrated() ? recalibrated(structure, of_rows)
                                          : vector<Real>(design.weights().cwiseProduct(of_rows));
          },
          centre_on_estimate};
}

/// A random order of each stratum's PSUs.
template <real_scalar Real>
std::vector<std::vector<index_t>> shuffled_psus(const std::vector<sampling_group<Real>>& strata,
                                                std::uint64_t seed) {
  std::vector<std::vector<index_t>> orders;
  orders.reserve(strata.size());
  for (const sampling_group<Real>& stratum : strata) {
    orders.push_back(
        shuffled(stratum.count, random_stream{seed, {replicate_stream, hash_text(stratum.name)}}));
  }
  return orders;
}

}  // namespace smallarea::detail

// Each scheme reweights whole PSUs within their strata, and honours the first stage's finite
// population correction. Calibrated weights are calibrated again in each replicate.
namespace smallarea {

/// Drops one PSU at a time: JK1 without strata, and JKn with them.
struct jackknife {
  /// If positive, use a random sample of this many strata, or of this many PSUs in each stratum.
  /// The variance is then centred on the estimate.
  index_t sampled_strata = 0;
  index_t sampled_psus = 0;
  bool centre_on_estimate = false;
  std::uint64_t seed = default_seed;

  template <real_scalar Real>
  [[nodiscard]] replicate_weights<Real> make_weights(const survey_design<Real>& design) const {
    const std::vector<detail::sampling_group<Real>> strata = detail::varying_strata(design);
    const std::vector<std::vector<index_t>> psus = detail::shuffled_psus(strata, seed);
    const auto some = [](index_t asked, index_t all) {
      return asked > 0 ? std::min(asked, all) : all;
    };
    std::vector<index_t> chosen =
        detail::shuffled(std::ssize(strata), random_stream{seed, {detail::replicate_stream}});
    chosen.resize(some(sampled_strata, std::ssize(strata)));
    std::vector<std::pair<index_t, index_t>> dropped;
    std::vector<Real> scale;
    for (const index_t h : chosen) {
      const index_t used = some(sampled_psus, strata[h].count);
      for (index_t i = 0; i < used; ++i) {
        dropped.emplace_back(h, psus[h][i]);
        scale.push_back((1 - strata[h].fraction) * Real(strata[h].count - 1) / Real(used) *
                        Real(strata.size()) / Real(chosen.size()));
      }
    }
    return detail::reweight_psus<Real>(
        design, detail::to_vector<Real>(scale),
        centre_on_estimate || sampled_strata > 0 || sampled_psus > 0,
        [strata, dropped](index_t r, vector<Real>& factors) {
          const detail::sampling_group<Real>& stratum = strata[dropped[r].first];
          factors.segment(stratum.first, stratum.count)
              .setConstant(Real(stratum.count) / Real(stratum.count - 1));
          factors[stratum.first + dropped[r].second] = 0;
        });
  }
};

/// Kott's (2001) extended delete-a-group jackknife, for strata of any size.
struct group_jackknife {
  int replicates = 30;  ///< One for each group.
  std::uint64_t seed = default_seed;

  template <real_scalar Real>
  [[nodiscard]] replicate_weights<Real> make_weights(const survey_design<Real>& design) const {
    detail::require_at_least("group_jackknife", "replicates", replicates, 2);
    const std::vector<detail::sampling_group<Real>> strata = detail::varying_strata(design);
    const auto set_factors = [strata, psus = detail::shuffled_psus(strata, seed),
                              count = index_t{replicates}](index_t r, vector<Real>& factors) {
      using std::sqrt;
      for (std::size_t h = 0; h < strata.size(); ++h) {
        // PSUs are dealt to the groups in turn, carrying on from one stratum to the next.
        const index_t n = strata[h].count;
        const index_t start = ((r - strata[h].first) % count + count) % count;
        if (start >= n) continue;
        const index_t in_group = (n - start + count - 1) / count;
        Real gain = n < count ? Real(sqrt(Real(count) / Real((count - 1) * n * (n - 1))))
                              : Real(Real(in_group) / Real(n - in_group));
        gain *= sqrt(1 - strata[h].fraction);
        factors.segment(strata[h].first, n).setConstant(1 + gain);
        for (index_t i = start; i < n; i += count) {
          factors[strata[h].first + psus[h][i]] =
              std::max(Real(0), Real(1 - gain * Real(n - in_group) / Real(in_group)));
        }
      }
    };
    return detail::reweight_psus<Real>(
        design, vector<Real>::Constant(replicates, Real(replicates - 1) / Real(replicates)), true,
        set_factors);
  }
};

/// Balanced repeated replication. A stratum with more than two PSUs is split in two at random.
struct balanced_replication {
  /// Fay's factor, below 1: the half that is left out keeps this share of its weight.
  double fay = 0;
  /// If positive, about this many replicates are made, and strata share their patterns in turn
  /// (partial balancing).
  int replicates = 0;
  bool centre_on_estimate = false;
  std::uint64_t seed = default_seed;

  template <real_scalar Real>
  [[nodiscard]] replicate_weights<Real> make_weights(const survey_design<Real>& design) const {
    using std::sqrt;
    if (!(fay >= 0 && fay < 1))
      detail::reject("Fay's factor is ", fay, "; expected at least 0 and below 1");
    const std::vector<detail::sampling_group<Real>> strata = detail::varying_strata(design);
    const std::vector<std::vector<index_t>> psus = detail::shuffled_psus(strata, seed);
    vector<Real> swing = vector<Real>::Zero(design.psus());
    for (std::size_t h = 0; h < strata.size(); ++h) {
      const index_t n = strata[h].count;
      const index_t half = n / 2;
      const Real size = (1 - Real(fay)) * sqrt(1 - strata[h].fraction);
      const Real tilt = sqrt(Real(n - half) / Real(half));
      if (size * tilt > 1) {
        detail::reject(
            "the stratum ", detail::in_quotes(strata[h].name), " has ", n,
            " PSUs, and halving an odd number "
            "would give negative weights. Use Fay's factor ({fay = 0.3}) or a jackknife");
      }
      for (index_t i = 0; i < n; ++i) {
        swing[strata[h].first + (n == 2 ? i : psus[h][i])] =
            i < half ? Real(size * tilt) : Real(-size / tilt);
      }
    }
    const index_t full = std::ssize(strata) + 1;
    const detail::hadamard signs{replicates > 0 ? std::min<index_t>(replicates, full) : full};
    const Real scale = 1 / (Real(signs.order()) * detail::square<Real>(1 - Real(fay)));
    return detail::reweight_psus<Real>(design, vector<Real>::Constant(signs.order(), scale),
                                       centre_on_estimate,
                                       [strata, swing, signs](index_t r, vector<Real>& factors) {
                                         for (index_t h = 0; h < std::ssize(strata); ++h) {
                                           factors.segment(strata[h].first, strata[h].count) +=
                                               Real(signs(r, 1 + h % (signs.order() - 1))) *
                                               swing.segment(strata[h].first, strata[h].count);
                                         }
                                       });
  }
};

/// The rescaled bootstrap of Rao, Wu and Yue (1992): n - 1 of a stratum's n PSUs, with replacement.
struct rao_wu_bootstrap {
  int replicates = 200;
  bool centre_on_estimate = false;
  std::uint64_t seed = default_seed;

  template <real_scalar Real>
  [[nodiscard]] replicate_weights<Real> make_weights(const survey_design<Real>& design) const {
    detail::require_at_least("rao_wu_bootstrap", "replicates", replicates, 2);
    const Real scale = 1 / Real(centre_on_estimate ? replicates : replicates - 1);
    return detail::reweight_psus<Real>(
        design, vector<Real>::Constant(replicates, scale), centre_on_estimate,
        [strata = detail::varying_strata(design), start = seed](index_t r, vector<Real>& factors) {
          using std::sqrt;
          random_stream random{start, {detail::replicate_stream, static_cast<std::uint64_t>(r)}};
          for (const detail::sampling_group<Real>& stratum : strata) {
            const index_t n = stratum.count;
            const Real size = sqrt(1 - stratum.fraction);
            factors.segment(stratum.first, n).setConstant(1 - size);
            for (index_t i = 1; i < n; ++i)
              factors[stratum.first + random.below(n)] += size * Real(n) / Real(n - 1);
          }
        });
  }
};

}  // namespace smallarea
