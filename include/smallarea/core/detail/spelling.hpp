#pragma once

#include <numeric>
#include <optional>
#include <smallarea/core/detail/text.hpp>

namespace smallarea::detail {

/// Levenshtein's distance.
inline index_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<index_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    index_t diagonal = row[0]++;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      const index_t replaced = diagonal + (letter == b[j - 1] ? 0 : 1);
      diagonal = row[j];
      row[j] = std::min({replaced, row[j] + 1, row[j - 1] + 1});
    }
  }
  return row.back();
}

/// The candidate that `name` is most likely a slip for, if any is close.
inline std::optional<std::string> closest_name(std::string_view name,
                                               std::span<const std::string> candidates) {
  std::optional<std::string> best;
  index_t least = 2 + std::ssize(name) / 4;
  for (const std::string& candidate : candidates) {
    if (std::abs(std::ssize(candidate) - std::ssize(name)) >= least || name.size() > 100) continue;
    const index_t distance = edit_distance(lower_case(name), lower_case(candidate));
    if (distance < least && distance < std::ssize(name)) {
      least = distance;
      best = candidate;
    }
  }
  return best;
}

}  // namespace smallarea::detail
