#pragma once

#include <smallarea/frames/census_columns.hpp>
#include <smallarea/io/input.hpp>
#include <smallarea/io/model_columns.hpp>
#include <string>
#include <variant>
#include <vector>

namespace smallarea {

struct csv_census_options {
  /// The column of the model's areas.
  std::string area;
  poverty_line line{};
  /// Further poverty lines. Each gets its own indicators, such as "fgt0@2000" or "fgt0@food".
  std::vector<poverty_line> more_lines{};
  /// The column of household sizes, to count people instead of households.
  std::string size{};
  /// The column of error scales, for a model that has them.
  std::string error_scale{};
  /// The column of clusters, for a model that has cluster effects.
  std::string cluster{};
  /// If not empty, the only labels that that column may have, such as the groups of a GB2 model.
  std::vector<std::string> known_clusters{};
  /// Further columns to report by.
  std::vector<std::string> levels{};
  /// The columns by which a pseudo-census is classified, beside the area.
  std::vector<std::string> categories{};
  /// The design of the alpha model, for a model that has one.
  std::optional<model_columns> alpha{};
  /// Leave out rows with a missing cell, with a warning, instead of refusing them.
  bool drop_missing = false;
  csv_options csv{};
  /// The column that says how many identical households each row stands for.
  std::string count{};
};

}  // namespace smallarea
