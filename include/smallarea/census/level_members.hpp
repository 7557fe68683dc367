#pragma once

#include <map>
#include <smallarea/census/source.hpp>

namespace smallarea {

/// By further level, then by unit, and then by area: the people that the area has in the unit.
using level_members = std::map<std::string, std::map<std::string, std::map<std::string, double>>>;

/// Finds them in a pass over a census.
template <census_source<double> Source>
level_members members_of(const Source& census) {
  level_members members;
  std::ignore = census.scan(executor{}, [&](const census_block<double>& block) {
    for (std::size_t l = 1; l < block.levels.size(); ++l) {
      const auto label = [&](std::size_t level, index_t row) -> const std::string& {
        return block.levels[level].labels[block.levels[level].codes[row]];
      };
      auto& units = members[block.levels[l].name];
      for (index_t row = 0; row < block.rows(); ++row)
        units[label(l, row)][label(0, row)] += block.people(row);
    }
  });
  return members;
}

}  // namespace smallarea
