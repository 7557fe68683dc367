#pragma once

#include <smallarea/io/input.hpp>
#include <string>
#include <variant>
#include <vector>

namespace smallarea {

struct csv_census_options {
  /// The column of the model's areas.
  std::string area;
  /// The poverty line: a number, or the column that holds each household's.
  std::variant<std::monostate, double, std::string> line{};
  /// The column of household sizes, to count people instead of households.
  std::string size{};
  /// The column of error scales, for a model that has them.
  std::string error_scale{};
  /// Further columns to report by.
  std::vector<std::string> levels{};
  /// Leave out rows with a missing cell, with a warning, instead of refusing them.
  bool drop_missing = false;
  csv_options csv{};
};

}  // namespace smallarea
