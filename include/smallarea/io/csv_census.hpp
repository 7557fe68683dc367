#pragma once

#include <smallarea/frames/table_census.hpp>
#include <smallarea/io/csv_table.hpp>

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

/// A census in a file. It is read in blocks, parsed in parallel, and never held whole.
class csv_census {
 public:
  /// `model` gives the census the same columns as the survey that it was built on.
  csv_census(input file, model_columns model, csv_census_options options)
      : csv_census{std::vector{std::move(file)}, std::move(model), std::move(options)} {}

  /// A census in several parts, each with its own header.
  csv_census(std::vector<input> files, model_columns model, csv_census_options options)
      : files_{std::move(files)},
        model_{std::move(model)},
        csv_{std::move(options.csv)},
        columns_{.area = options.area,
                 .lines = options.more_lines,
                 .size = options.size,
                 .count = options.count,
                 .error_scale = options.error_scale,
                 .cluster = options.cluster,
                 .only_sampled_clusters = !options.known_clusters.empty(),
                 .levels = options.levels,
                 .categories = options.categories,
                 .alpha = options.alpha,
                 .drop_missing = options.drop_missing} {
    if (options.line.index() != 0 || !columns_.lines.empty())
      columns_.lines.insert(columns_.lines.begin(), options.line);
    if (columns_.only_sampled_clusters)
      columns_.sampled_clusters =
          std::make_shared<const key_matcher>(key_set{"the survey", options.known_clusters});
    detail::check_lines(columns_.lines);
  }

  [[nodiscard]] std::vector<std::string> scan(const executor& workers,
                                              const block_consumer<double>& consume) const {
    detail::census_reading reading{model_, columns_, workers, consume};
    for (const input& file : files_) reading.read(detail::read_once(file, csv_));
    return detail::messages_of(std::move(reading).finish().findings);
  }

 private:
  std::vector<input> files_;
  model_columns model_;
  csv_options csv_;
  census_columns columns_;
};

}  // namespace smallarea
