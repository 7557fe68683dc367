#pragma once

#include <smallarea/census/source.hpp>
#include <smallarea/io/csv_census_options.hpp>
#include <smallarea/io/model_columns.hpp>

namespace smallarea::detail {

/// A chunk of a census file, its place in a block, and what parsing it left to be settled in order.
struct census_chunk {
  struct new_label {
    index_t row;
    index_t level;
    std::string_view text;
  };

  text_chunk source;
  index_t first_row = 0;
  index_t rows = 0;
  std::vector<new_label> new_labels;
  missing_cells missing;
  std::vector<std::string_view> dropped_areas;
};

inline std::vector<poverty_line> lines_of(const csv_census_options& options) {
  std::vector<poverty_line> lines = options.more_lines;
  if (options.line.index() != 0 || !lines.empty()) lines.insert(lines.begin(), options.line);
  return lines;
}

/// A block's levels and then its categories, as one list.
inline block_level& level_of(census_block<double>& block, index_t position) {
  return position < std::ssize(block.levels)
             ? block.levels[position]
             : block.categories[position - std::ssize(block.levels)];
}

/// Parses the chunks of one census file into a block. Chunks may be parsed in parallel.
class census_parser {
 public:
  census_parser(const text_reader& reader, const model_columns& model,
                const csv_census_options& options)
      : reader_{reader},
        known_clusters_{options.known_clusters},
        encoder_{model.detail_layout(), reader.columns()},
        first_columns_{model.columns()},
        columns_{model.columns()} {
    const auto use = [&](const std::string& name) -> index_t {
      return used_.emplace_back(reader.columns().position(name));
    };
    levels_.push_back(use(options.area));
    for (const std::string& name : options.levels) levels_.push_back(use(name));
    for (const std::string& name : options.categories) levels_.push_back(use(name));
    for (const std::string& name : model.formula().covariate_columns()) use(name);
    if (options.alpha) {
      for (const std::string& name : options.alpha->formula().covariate_columns()) use(name);
      alpha_encoder_.emplace(options.alpha->detail_layout(), reader.columns());
      columns_ += options.alpha->columns();
    }
    if (!options.cluster.empty()) cluster_ = use(options.cluster);
    if (!options.size.empty())
      numbers_.push_back({size_column, use(options.size), number_rule::non_negative});
    if (!options.error_scale.empty())
      numbers_.push_back({scale_column, use(options.error_scale), number_rule::positive});
    const std::vector<poverty_line> lines = lines_of(options);
    for (index_t l = 0; l < std::ssize(lines); ++l) {
      if (const std::string* const column = std::get_if<std::string>(&lines[l]))
        numbers_.push_back({l, use(*column), number_rule::positive});
    }
  }

  [[nodiscard]] index_t columns() const { return columns_; }

  void resize(census_block<double>& block, index_t rows) const {
    block.covariates.resize(rows * columns_);
    if (cluster_) block.clusters.resize(rows);
    for (index_t level = 0; level < std::ssize(levels_); ++level)
      level_of(block, level).codes.resize(rows);
    for (const number_column& column : numbers_) column.in(block).resize(rows);
  }

  /// Labels that are not yet `known` are left for the caller to add.
  void parse(census_chunk& chunk, const std::vector<label_index>& known,
             census_block<double>& block) const {
    const header& file = reader_.columns();
    row_encoder encoder = encoder_;
    std::optional<row_encoder> alpha_encoder = alpha_encoder_;
    chunk.rows = 0;
    chunk.new_labels.clear();
    chunk.dropped_areas.clear();
    chunk.missing = {};
    for (record_cursor cursor = reader_.records(chunk.source); cursor.advance(file.size());) {
      const std::span<const std::string_view> fields = cursor.fields();
      const auto gap =
          std::ranges::find_if(used_, [&](index_t j) { return is_missing(fields[j]); });
      if (gap != used_.end()) {
        chunk.missing.add(cursor.line(), file.names()[*gap]);
        if (*gap != levels_[0]) chunk.dropped_areas.push_back(fields[levels_[0]]);
        continue;
      }
      const index_t row = chunk.first_row + chunk.rows++;
      encoder.encode(fields, cursor.line(), block.covariates.data() + row * columns_);
      if (alpha_encoder)
        alpha_encoder->encode(fields, cursor.line(),
                              block.covariates.data() + row * columns_ + first_columns_);
      if (cluster_) block.clusters[row] = key_of(fields[*cluster_], cursor.line());
      for (const number_column& column : numbers_) {
        column.in(block)[row] = require_number(
            fields[column.position], file.place(cursor.line(), column.position), column.rule);
      }
      for (index_t level = 0; level < std::ssize(levels_); ++level) {
        const int code = known[level].find(fields[levels_[level]]);
        level_of(block, level).codes[row] = code;
        if (code == label_index::absent)
          chunk.new_labels.push_back({row, level, fields[levels_[level]]});
      }
    }
  }

  /// Closes the gap that blank or dropped lines left before a chunk's rows.
  void move_rows(const census_chunk& chunk, index_t to, census_block<double>& block) const {
    const auto shift = [&]<std::copyable Value>(std::vector<Value>& values, index_t width) {
      const auto first = values.begin() + chunk.first_row * width;
      std::copy(first, first + chunk.rows * width, values.begin() + to * width);
    };
    if (to == chunk.first_row) return;
    shift(block.covariates, columns_);
    if (cluster_) shift(block.clusters, 1);
    for (index_t level = 0; level < std::ssize(levels_); ++level)
      shift(level_of(block, level).codes, 1);
    for (const number_column& column : numbers_) shift(column.in(block), 1);
  }

 private:
  static constexpr index_t size_column = -1;
  static constexpr index_t scale_column = -2;

  struct number_column {
    index_t target;  // One of those two, or a line.
    index_t position;
    number_rule rule;

    std::vector<double>& in(census_block<double>& block) const {
      return target == size_column    ? block.size
             : target == scale_column ? block.error_scale
                                      : block.lines[target].values;
    }
  };

  [[nodiscard]] std::uint64_t key_of(std::string_view cluster, index_t line) const {
    if (!known_clusters_.empty() && std::ranges::count(known_clusters_, cluster) == 0) {
      reader_.columns()
          .place(line, cluster_.value_or(0))
          .reject(in_quotes(cluster),
                  " is not in the survey, so it has no fit. Recode it as one of ",
                  join_quoted(known_clusters_));
    }
    return cluster_key(cluster);
  }

  const text_reader& reader_;
  const std::vector<std::string>& known_clusters_;
  row_encoder encoder_;
  std::optional<row_encoder> alpha_encoder_;
  index_t first_columns_;
  index_t columns_;
  std::optional<index_t> cluster_;
  std::vector<index_t> used_;
  std::vector<index_t> levels_;
  std::vector<number_column> numbers_;
};

}  // namespace smallarea::detail
