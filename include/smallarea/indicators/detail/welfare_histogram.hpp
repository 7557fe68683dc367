#pragma once

#include <bit>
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

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
