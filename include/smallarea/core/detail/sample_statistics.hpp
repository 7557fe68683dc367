#pragma once

#include <cstdint>
#include <smallarea/core/detail/normal_quantile.hpp>
#include <smallarea/core/matrix.hpp>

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

inline double mean_of(std::span<const double> values) {
  return std::reduce(values.begin(), values.end()) / static_cast<double>(values.size());
}

inline double covariance_of(std::span<const double> a, std::span<const double> b) {
  const double mean_a = mean_of(a);
  const double mean_b = a.data() == b.data() ? mean_a : mean_of(b);
  const double sum =
      std::transform_reduce(a.begin(), a.end(), b.begin(), 0.0, std::plus{},
                            [&](double x, double y) { return (x - mean_a) * (y - mean_b); });
  return sum / (static_cast<double>(a.size()) - 1);
}

inline double variance_of(std::span<const double> values) { return covariance_of(values, values); }

/// R's default quantile.
inline double sorted_quantile(std::span<const double> sorted, double share) {
  const double position = share * (static_cast<double>(sorted.size()) - 1);
  const auto below = static_cast<std::size_t>(position);
  const std::size_t above = std::min(below + 1, sorted.size() - 1);
  return sorted[below] + (position - static_cast<double>(below)) * (sorted[above] - sorted[below]);
}

inline std::vector<double> sorted_copy(std::span<const double> values) {
  return bucket_sorted(values, [&](std::size_t i) { return values[i]; });
}

struct placed_value {
  double value;
  std::size_t place;

  bool operator==(const placed_value& other) const { return value == other.value; }
  std::partial_ordering operator<=>(const placed_value& other) const {
    return value <=> other.value;
  }
};

inline std::vector<placed_value> order_of(std::span<const double> values) {
  return bucket_sorted(values, [&](std::size_t i) { return placed_value{values[i], i}; });
}

/// Calls visit(first, end) for each run of equal values.
template <std::invocable<std::size_t, std::size_t> Visit>
void for_each_tie(const std::vector<placed_value>& order, const Visit& visit) {
  for (std::size_t first = 0, end = 0; first < order.size(); first = end) {
    for (end = first + 1; end < order.size() && order[end] == order[first];) ++end;
    visit(first, end);
  }
}

/// Ranks from 1, with ties given their average.
inline std::vector<double> ranks_of(std::span<const double> values) {
  const std::vector<placed_value> order = order_of(values);
  std::vector<double> ranks(values.size());
  for_each_tie(order, [&](std::size_t first, std::size_t end) {
    for (std::size_t i = first; i < end; ++i)
      ranks[order[i].place] = static_cast<double>(first + end + 1) / 2;
  });
  return ranks;
}

/// The upper of the two middle values, if there are two.
inline double median_of(std::vector<double> values) {
  std::nth_element(values.begin(), values.begin() + std::ssize(values) / 2, values.end());
  return values[values.size() / 2];
}

/// The positions 0 to count - 1.
inline std::vector<index_t> all_rows(index_t count) {
  std::vector<index_t> rows(count);
  std::iota(rows.begin(), rows.end(), 0);
  return rows;
}

}  // namespace smallarea::detail
