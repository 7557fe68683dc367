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

inline index_t share_of(double fraction, const std::vector<index_t>& items) {
  if (!(fraction > 0 && fraction < 1))
    reject("the sampling fraction is ", fraction, "; expected a number between 0 and 1");
  return std::llround(fraction * static_cast<double>(items.size()));
}

}  // namespace smallarea::detail
