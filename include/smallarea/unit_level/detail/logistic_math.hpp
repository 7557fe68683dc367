#pragma once

#include <smallarea/core/random.hpp>
#include <smallarea/core/vectors.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// Applies a function of packs to each of some numbers.
template <real_scalar Wide, std::invocable<pack<Wide>> Function>
SMALLAREA_FLATTEN vector<Wide> map_packs(vector<Wide> values, const Function& function) {
  using Pack = pack<Wide>;
  constexpr index_t width = lanes<Pack>;
  const index_t whole = values.size() / width * width;
  for (index_t first = 0; first < whole; first += width) {
    if constexpr (doubles<Pack>) {
      Pack own;
      std::memcpy(&own, values.data() + first, sizeof(Pack));
      own = function(own);
      std::memcpy(values.data() + first, &own, sizeof(Pack));
    } else {
      values[first] = function(values[first]);
    }
  }
  if (whole == values.size()) return values;
  const Pack last = function(
      make_pack<Pack>([&](index_t i) { return values[std::min(whole + i, values.size() - 1)]; }));
  for (index_t i = whole; i < values.size(); ++i) values[i] = lane(last, i - whole);
  return values;
}

/// Log odds are cut here, so that a product of a few odds cannot overflow.
inline constexpr double most_log_odds = 170;

template <real_pack Pack>
SMALLAREA_INLINE Pack odds_of(const Pack& log_odds) {
  return fast_exp<Pack>(at_most(at_least(log_odds, -most_log_odds), most_log_odds));
}

template <real_pack Pack>
SMALLAREA_INLINE Pack chance_of(const Pack& odds) {
  return odds / (element_of<Pack>(1) + odds);
}

template <real_scalar Wide>
vector<Wide> all_odds(vector<Wide> log_odds) {
  return map_packs(std::move(log_odds),
                   [](const pack<Wide>& x) -> pack<Wide> { return odds_of(x); });
}

template <real_scalar Wide>
vector<Wide> bounded(const vector<Wide>& log_odds) {
  return log_odds.cwiseMax(Wide(-most_log_odds)).cwiseMin(Wide(most_log_odds));
}

template <real_scalar Wide>
vector<Wide> chances(vector<Wide> log_odds) {
  return map_packs(std::move(log_odds),
                   [](const pack<Wide>& x) -> pack<Wide> { return chance_of(odds_of(x)); });
}

/// log(1 + exp(x)).
template <real_scalar Wide>
vector<Wide> soft_plus(vector<Wide> values) {
  using Pack = pack<Wide>;
  return map_packs(std::move(values), [](const Pack& x) -> Pack {
    return at_least(x, 0) + fast_log<Pack>(Wide(1) + fast_exp<Pack>(-magnitude(x)));
  });
}

template <real_scalar Wide>
vector<Wide> logs_of(vector<Wide> values) {
  return map_packs(std::move(values),
                   [](const pack<Wide>& x) -> pack<Wide> { return fast_log(x); });
}

/// Keeps apart the streams that one key gives to several outcomes.
inline std::uint64_t outcome_key(std::uint64_t key, index_t outcome) {
  return mix_bits(key + static_cast<std::uint64_t>(outcome + 1) * stream_step);
}

/// A unit's uniform number in each lane's stream.
template <real_pack Pack>
SMALLAREA_INLINE Pack uniforms(const std::array<std::uint64_t, lanes<Pack>>& keys,
                               std::uint64_t unit) {
  if constexpr (doubles<Pack>) {
    return to_uniform(mix_bits<bits_of<Pack>>(std::bit_cast<bits_of<Pack>>(keys) + unit));
  } else {
    return Pack(to_uniform(mix_bits(keys[0] + unit)));
  }
}

/// A binomial count. Many trials are halved by drawing their median, which is a beta variable.
inline index_t draw_binomial(index_t trials, double chance, random_stream& random) {
  index_t count = 0;
  while (trials > 24) {
    const index_t rank = (trials + 1) / 2;
    const double below = random.gamma(static_cast<double>(rank));
    const double median = below / (below + random.gamma(static_cast<double>(trials + 1 - rank)));
    const bool passed = median < chance;
    count += passed ? rank : 0;
    trials = passed ? trials - rank : rank - 1;
    chance = passed ? (chance - median) / (1 - median) : chance / median;
  }
  for (; trials > 0; --trials) count += random.uniform() < chance ? 1 : 0;
  return count;
}

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
