#pragma once

#include <smallarea/census/source.hpp>
#include <smallarea/io/csv_census_options.hpp>
#include <smallarea/io/design.hpp>

namespace smallarea::detail {

/// A chunk of a census file, its place in a block, and what parsing it left to be settled in order.
struct census_chunk {
  struct new_label {
    index row;
    index level;
    std::string_view text;
  };

  text_chunk source;
  index first_row = 0;
  index rows = 0;
  std::vector<new_label> new_labels;
  missing_cells missing;
  std::vector<std::string_view> dropped_areas;
};

/// Parses the chunks of one census file into a block. Chunks may be parsed in parallel.
class census_parser {
 public:
  census_parser(const text_reader& reader, const design& model, const csv_census_options& options)
      : reader_{reader},
        encoder_{model.detail_layout(), reader.columns()},
        columns_{model.columns()} {
    const auto use = [&](const std::string& name) -> index {
      return used_.emplace_back(reader.columns().position(name));
    };
    levels_.push_back(use(options.area));
    for (const std::string& name : options.levels) levels_.push_back(use(name));
    for (const std::string& name : model.formula().covariate_columns()) use(name);
    if (!options.size.empty()) {
      numbers_.push_back(
          {&census_block<double>::size, use(options.size), number_rule::non_negative});
    }
    if (!options.error_scale.empty()) {
      numbers_.push_back(
          {&census_block<double>::error_scale, use(options.error_scale), number_rule::positive});
    }
    if (const std::string* const column = std::get_if<std::string>(&options.line)) {
      numbers_.push_back({&census_block<double>::line, use(*column), number_rule::positive});
    }
  }

  void resize(census_block<double>& block, index rows) const {
    block.covariates.resize(rows * columns_);
    for (block_level& level : block.levels) level.codes.resize(rows);
    for (const number_column& column : numbers_) (block.*column.member).resize(rows);
  }

  /// Labels that are not yet `known` are left for the caller to add.
  void parse(census_chunk& chunk, const std::vector<label_index>& known,
             census_block<double>& block) const {
    const header& file = reader_.columns();
    row_encoder encoder = encoder_;
    chunk.rows = 0;
    chunk.new_labels.clear();
    chunk.dropped_areas.clear();
    chunk.missing = {};
    for (record_cursor cursor = reader_.records(chunk.source); cursor.advance(file.size());) {
      const std::span<const std::string_view> fields = cursor.fields();
      const auto gap = std::ranges::find_if(used_, [&](index j) { return is_missing(fields[j]); });
      if (gap != used_.end()) {
        chunk.missing.add(cursor.line(), file.names()[*gap]);
        if (*gap != levels_[0]) chunk.dropped_areas.push_back(fields[levels_[0]]);
        continue;
      }
      const index row = chunk.first_row + chunk.rows++;
      encoder.encode(fields, cursor.line(), block.covariates.data() + row * columns_);
      for (const number_column& column : numbers_) {
        (block.*column.member)[row] = require_number(
            fields[column.position], {file.file(), cursor.line(), file.names()[column.position]},
            column.rule);
      }
      for (index level = 0; level < std::ssize(levels_); ++level) {
        const int code = known[level].find(fields[levels_[level]]);
        block.levels[level].codes[row] = code;
        if (code == label_index::absent)
          chunk.new_labels.push_back({row, level, fields[levels_[level]]});
      }
    }
  }

  /// Closes the gap that blank or dropped lines left before a chunk's rows.
  void move_rows(const census_chunk& chunk, index to, census_block<double>& block) const {
    const auto shift = [&]<std::copyable Value>(std::vector<Value>& values, index width) {
      const auto first = values.begin() + chunk.first_row * width;
      std::copy(first, first + chunk.rows * width, values.begin() + to * width);
    };
    if (to == chunk.first_row) return;
    shift(block.covariates, columns_);
    for (block_level& level : block.levels) shift(level.codes, 1);
    for (const number_column& column : numbers_) shift(block.*column.member, 1);
  }

 private:
  struct number_column {
    std::vector<double> census_block<double>::*member;
    index position;
    number_rule rule;
  };

  const text_reader& reader_;
  row_encoder encoder_;
  index columns_;
  std::vector<index> used_;
  std::vector<index> levels_;
  std::vector<number_column> numbers_;
};

}  // namespace smallarea::detail
