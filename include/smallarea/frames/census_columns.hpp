#pragma once

#include <smallarea/frames/model_columns.hpp>
#include <smallarea/frames/table_source.hpp>

namespace smallarea {

/// What a census's columns mean.
struct census_columns {
  std::string area;
  /// The poverty line, and any further ones, which get indicators such as "fgt0@2000".
  std::vector<poverty_line> lines{};
  std::string size{};         ///< Household sizes, to count people instead of households.
  std::string count{};        ///< How many identical households each row stands for.
  std::string error_scale{};  ///< For a model that has error scales.
  std::string cluster{};      ///< For a model that has cluster effects, or groups.
  /// The survey's clusters. The census's that could be one of them are reported.
  std::shared_ptr<const key_matcher> sampled_clusters{};
  /// Every cluster must be one of those, as the groups of a GB2 model must.
  bool only_sampled_clusters = false;
  std::vector<std::string> levels{};      ///< Further columns to report by.
  std::vector<std::string> categories{};  ///< Of a pseudo-census.
  std::optional<model_columns> alpha{};   ///< The design of the alpha model.
  /// Leave out rows with a missing cell, with a warning, instead of refusing them.
  bool drop_missing = false;
  std::string
      condition{};  ///< A column in which a missing cell leaves it unknown whether the row counts.
};

/// What a pass over a census found, on all ranks together.
struct census_survey {
  std::vector<finding> findings;
  std::vector<key_set> levels;  ///< The areas, and then each further level and each category.
  key_set clusters;             ///< Those that could be among the sampled ones.
};

}  // namespace smallarea
