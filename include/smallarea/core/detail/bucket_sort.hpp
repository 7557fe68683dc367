#pragma once

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <smallarea/core/scalar.hpp>
#include <span>
#include <vector>

namespace smallarea::detail {

/// Gives item(0), item(1) and so on, in the ascending order of their keys.
///
/// Draws are spread smoothly, so dealing them into many equal buckets leaves little to sort. Keys
/// that are not cost about as much as std::sort.
template <std::invocable<std::size_t> Make,
          std::totally_ordered Item = std::invoke_result_t<Make, std::size_t>>
std::vector<Item> bucket_sorted(std::span<const double> keys, const Make& item) {
  std::vector<Item> items(keys.size());
  double low = infinity<double>();
  double high = -low;
  bool finite = true;
  for (const double key : keys) {
    low = std::min(low, key);
    high = std::max(high, key);
    finite = finite && is_finite(key);
  }
  const std::size_t buckets = 4 * keys.size();
  const double factor = static_cast<double>(buckets) / (high - low);
  if (keys.size() < 64 || keys.size() > (1U << 28U) || !finite || !is_finite(factor) ||
      factor == 0) {
    for (std::size_t i = 0; i < keys.size(); ++i) items[i] = item(i);
    std::sort(items.begin(), items.end());
    return items;
  }
  const auto bucket = [&](double key) { return static_cast<std::uint32_t>((key - low) * factor); };
  constexpr std::uint32_t crowd = 24;
  std::vector<std::uint32_t> ends(buckets + 1);
  std::vector<std::uint32_t> crowded;
  for (const double key : keys) {
    if (++ends[bucket(key)] == crowd) crowded.push_back(bucket(key));
  }
  std::exclusive_scan(ends.begin(), ends.end(), ends.begin(), std::uint32_t{0});
  for (std::size_t i = 0; i < keys.size(); ++i) items[ends[bucket(keys[i])]++] = item(i);
  for (const std::uint32_t b : crowded)
    std::sort(items.begin() + (b > 0 ? ends[b - 1] : 0), items.begin() + ends[b]);
  for (std::size_t i = 1; i < items.size(); ++i) {
    for (std::size_t j = i; j > 0 && items[j] < items[j - 1]; --j)
      std::swap(items[j], items[j - 1]);
  }
  return items;
}

}  // namespace smallarea::detail
