#pragma once

#include <map>
#include <smallarea/census/matrix_census.hpp>
#include <smallarea/core/random.hpp>
#include <smallarea/survey/survey_design.hpp>

namespace smallarea::detail {

/// A simple random sample of `count` items, or all of them.
inline std::vector<index_t> choose(std::vector<index_t> items, index_t count,
                                   random_stream& random) {
  count = std::min(count, std::ssize(items));
  for (index_t i = 0; i < count; ++i)
    std::swap(items[i], items[i + random.below(std::ssize(items) - i)]);
  items.resize(count);
  return items;
}

/// Items with the chance that each had.
using chosen_items = std::vector<std::pair<index_t, double>>;

/// As choose(), but with chances in proportion to a `measure`, if there is one, and none above 1.
/// It is systematic sampling from the items in a random order.
inline chosen_items choose_by(const std::vector<index_t>& items, index_t count,
                              const std::vector<double>& measure, random_stream& random) {
  count = std::min(count, std::ssize(items));
  chosen_items all;
  for (const index_t item : choose(items, measure.empty() ? count : std::ssize(items), random))
    all.emplace_back(item, measure.empty()
                               ? static_cast<double>(count) / static_cast<double>(items.size())
                               : measure.at(item));
  if (measure.empty()) return all;
  std::vector<char> certain(all.size());
  for (bool settled = false; !settled;) {
    double sum = 0;
    for (std::size_t i = 0; i < all.size(); ++i) sum += certain[i] == 0 ? all[i].second : 0;
    const auto left = static_cast<double>(count - std::ranges::count(certain, 1));
    settled = true;
    for (std::size_t i = 0; i < all.size(); ++i) {
      if (certain[i] != 0) continue;
      all[i].second = std::min(all[i].second * left / sum, 1.0);
      if (all[i].second == 1) std::tie(certain[i], settled) = std::pair{char{1}, false};
    }
  }
  chosen_items chosen;
  double position = random.uniform();
  for (const auto& own : all) {
    if ((position += own.second) < 1) continue;
    position -= 1;
    chosen.push_back(own);
  }
  return chosen;
}

inline index_t share_of(double fraction, const std::vector<index_t>& items) {
  if (!(fraction > 0 && fraction < 1))
    reject("the sampling fraction is ", fraction, "; expected a number between 0 and 1");
  return std::llround(fraction * static_cast<double>(items.size()));
}

}  // namespace smallarea::detail
