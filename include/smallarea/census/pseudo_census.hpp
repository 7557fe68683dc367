#pragma once

#include <algorithm>
#include <smallarea/core/scalar.hpp>
#include <string>
#include <vector>

namespace smallarea {

/// How many people are poor in each combination of area and categories that occurs in a census, in
/// each of several censuses drawn from a model. ESPREE updates it with a later survey.
struct pseudo_census {
  std::vector<std::string> columns;              ///< The area's name, and then the categories'.
  std::vector<std::vector<std::string>> labels;  ///< For each column.
  std::vector<int> codes;                        ///< Cell after cell, a label for each column.
  std::vector<double> people;                    ///< In each cell.
  /// For each cell, its poor in each replicate. Whole numbers are exact up to 16 million.
  std::vector<std::vector<float>> poor;

  /// A cell's poor, or its other people, in one replicate.
  [[nodiscard]] float count(std::size_t cell, bool are_poor, std::size_t replicate) const {
    const float found = poor[cell][replicate];
    return are_poor ? found : std::max(static_cast<float>(people[cell]) - found, 0.0F);
  }
};

}  // namespace smallarea
