#pragma once

#include <smallarea/core/detail/lane_sort.hpp>
#include <smallarea/indicators/detail/distribution.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// The distribution of many households, as the people and their total welfare in narrow bins.
///
/// A bin is at most 0.4% of its distance from the origin wide. Only the spread within bins is lost,
/// which changes a Gini by about 1e-6.
class welfare_histogram {
 public:
  /// A bin's position, its people and their welfare.
  using entry = std::array<double, 3>;

  /// Bins reach from 2^-16 to 2^16 units on each side of the origin, and one ends at a unit.
  welfare_histogram(double origin, double unit) : origin_{origin}, inverse_unit_{1 / unit} {}

  void add(double welfare, double people) {
    constexpr std::int64_t lowest = std::bit_cast<std::int64_t>(0x1p-16) >> 44;
    const double place = (welfare - origin_) * inverse_unit_;
    const std::int64_t k = std::clamp<std::int64_t>(
        (std::bit_cast<std::int64_t>(std::abs(place)) >> 44) - lowest, 0, half - 1);
    std::array<double, 2>& bin = bins_[place > 0 ? half + k : half - 1 - k];
    bin[0] += people;
    bin[1] += people * welfare;
  }

  void add(const std::vector<entry>& entries) {
    for (const auto& [position, people, welfare] : entries) {
      std::array<double, 2>& bin = bins_[static_cast<index_t>(position)];
      bin = {bin[0] + people, bin[1] + welfare};
    }
  }

  /// The bins that hold anybody, in order. The histogram is then empty.
  [[nodiscard]] std::vector<entry> take() {
    std::vector<entry> entries;
    for (index_t k = 0; k < 2 * half; ++k) {
      if (bins_[k][0] == 0) continue;
      entries.push_back({static_cast<double>(k), bins_[k][0], bins_[k][1]});
      bins_[k] = {};
    }
    return entries;
  }

  /// Each bin as one household, with a line of 1. Those in which a fifth ends are cut in two there,
  /// since the share ratios count whole households.
  static distribution_store<double> households(const std::vector<entry>& entries) {
    double all = 0;
    for (const entry& bin : entries) all += bin[1];
    const auto mean = [&](index_t k) {
      const entry& bin = entries[std::clamp<index_t>(k, 0, std::ssize(entries) - 1)];
      return bin[2] / bin[1];
    };
    distribution_store<double> result;
    double running = 0;
    for (index_t k = 0; k < std::ssize(entries); running += entries[k++][1]) {
      const double people = entries[k][1];
      const double below = ((running < 0.2 * all ? 0.2 : 0.8) * all - running) / people;
      if (below > 0 && below < 1) {
        const double width = std::min(mean(k + 1) - mean(k), mean(k) - mean(k - 1));
        result.add(mean(k) - width * (1 - below) / 2, people * below, 1);
        result.add(mean(k) + width * below / 2, people * (1 - below), 1);
      } else {
        result.add(mean(k), people, 1);
      }
    }
    return result;
  }

 private:
  static constexpr std::int64_t half = std::int64_t{32} * 256;

  double origin_;
  double inverse_unit_;
  std::vector<std::array<double, 2>> bins_ = std::vector<std::array<double, 2>>(2 * half);
};

/// The same households with another welfare in each lane, which it sorts and measures.
template <real_pack Pack>
class lane_distribution {
  using Wide = element_of<Pack>;

 public:
  /// The sizes are positive, and must outlive it.
  explicit lane_distribution(std::span<const Wide> sizes)
      : sizes_{sizes},
        count_{std::ssize(sizes)},
        equal_{std::ranges::all_of(sizes, [&](const Wide& size) { return size == sizes[0]; })},
        whole_{std::ranges::all_of(
            sizes, [](const Wide& size) { return size == floor(size) && size <= Wide(low_bits); })},
        weights_(count_, broadcast<Pack>(1)),
        places_(count_) {}

  /// Sorts `welfare`, and adds to out[i] each indicator that is `wanted`. For one with a line, that
  /// is welfare over the line.
  template <std::predicate<const indicator&> Wanted>
  void add(std::vector<Pack>& welfare, std::span<const indicator> indicators, const Wanted& wanted,
           Pack* out) {
    using family = indicator::family;
    sort(welfare);
    const Pack gini = place(welfare);
    std::vector<std::size_t> others;
    for (std::size_t i = 0; i < indicators.size(); ++i) {
      const indicator& which = indicators[i];
      if (!wanted(which)) continue;
      if (count_ > 1 && which.kind() == family::gini) {
        out[i] += gini;
      } else if (count_ > 1 && which.kind() == family::quantile) {
        out[i] +=
            make_pack<Pack>([&](index_t k) { return quantile(welfare, k, which.parameter()); });
      } else {
        others.push_back(i);
      }
    }
    if (others.empty()) return;
    const std::vector<Wide> ones(count_, 1);
    std::vector<Wide> values(count_);
    std::vector<Wide> weights(sizes_.begin(), sizes_.end());
    for (index_t k = 0; k < lanes<Pack>; ++k) {
      for (index_t i = 0; i < count_; ++i) values[i] = lane(welfare[i], k);
      for (index_t i = 0; i < count_ && !equal_; ++i) weights[i] = lane(weights_[i], k);
      for (const std::size_t i : others) {
        const Wide value = evaluate<Wide>(indicators[i], {values, weights, ones, equal_}, true);
        set_lane(out[i], k, Wide(lane(out[i], k) + value));
      }
    }
  }

 private:
  static constexpr std::uint64_t low_bits = 63;

  void sort(std::vector<Pack>& welfare) {
    if (equal_) return lane_sorter<Pack, 1>::sort({welfare.data()}, count_);
    if constexpr (doubles<Pack>) {
      if (whole_) return sort_with_sizes_inside(welfare);
    }
    for (index_t i = 0; i < count_; ++i) weights_[i] = broadcast<Pack>(sizes_[i]);
    lane_sorter<Pack, 2>::sort({welfare.data(), weights_.data()}, count_);
  }

  /// A small whole size rides in the last bits of the welfare, which that changes by 1e-14. One
  /// array sorts three times faster than two.
  void sort_with_sizes_inside(std::vector<Pack>& welfare) requires doubles<Pack> {
    using Bits = bits_of<Pack>;
    for (index_t i = 0; i < count_; ++i) {
      const auto bits =
          std::bit_cast<Bits>(at_most(welfare[i], std::numeric_limits<double>::max()));
      welfare[i] = std::bit_cast<Pack>((bits & ~low_bits) | static_cast<std::uint64_t>(sizes_[i]));
    }
    lane_sorter<Pack, 1>::sort({welfare.data()}, count_);
    for (index_t i = 0; i < count_; ++i) {
      const auto bits = std::bit_cast<Bits>(welfare[i]);
      weights_[i] =
          std::bit_cast<Pack>((bits & low_bits) | std::bit_cast<std::uint64_t>(0x1p52)) - 0x1p52;
      welfare[i] = std::bit_cast<Pack>(bits & ~low_bits);
    }
  }

  /// Finds twice the people up to the middle of each household, and from them Gini.
  Pack place(const std::vector<Pack>& welfare) {
    Pack people{};
    Pack total{};
    Pack ranked{};
    for (index_t i = 0; i < count_; ++i) {
      const Pack income = weights_[i] * welfare[i];
      const Pack place = people + people + weights_[i];
      ranked += income * place;
      people += weights_[i];
      total += income;
      places_[i] = place;
    }
    return ranked / (people * total) - Wide(1);
  }

  /// As distribution::smooth_quantile().
  [[nodiscard]] Wide quantile(const std::vector<Pack>& welfare, index_t k, double share) const {
    const auto at = [&](index_t i) -> Wide { return lane(places_[i], k); };
    const Wide target = at(0) + Wide(share) * (at(count_ - 1) - at(0));
    const index_t above =
        std::partition_point(places_.begin() + 1, places_.end() - 1,
                             [&](const Pack& own) { return lane(own, k) < target; }) -
        places_.begin();
    const Wide low = lane(welfare[above - 1], k);
    return low +
           (target - at(above - 1)) / (at(above) - at(above - 1)) * (lane(welfare[above], k) - low);
  }

  std::span<const Wide> sizes_;
  index_t count_;
  bool equal_;
  bool whole_;
  std::vector<Pack> weights_;  // In the sorted order; 1 if the sizes are equal.
  std::vector<Pack> places_;
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
