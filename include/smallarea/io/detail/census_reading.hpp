#pragma once

#include <map>
#include <smallarea/io/detail/census_parser.hpp>

namespace smallarea::detail {

/// One pass over a census's files.
class census_reading {
 public:
  census_reading(const design& model, const csv_census_options& options, const executor& workers,
                 const block_consumer<double>& consume)
      : model_{model},
        options_{options},
        workers_{workers},
        consume_{consume},
        lines_{lines_of(options)} {
    block_.levels.push_back({options.area});
    for (const std::string& name : options.levels) block_.levels.push_back({name});
    for (const std::string& name : options.categories) block_.categories.push_back({name});
    for (const poverty_line& line : lines_) {
      block_.lines.push_back({std::holds_alternative<double>(line)
                                  ? format_number(std::get<double>(line), 15)
                                  : std::get<std::string>(line)});
    }
    known_.resize(block_.levels.size() + block_.categories.size());
  }

  void read(const input& file) {
    text_reader reader{file, options_.csv};
    const census_parser parser{reader, model_, options_};
    missing_cells missing;
    while (const index count = read_chunks(reader)) {
      parser.resize(block_, chunks_[count - 1].first_row + chunks_[count - 1].source.lines);
      workers_.for_each(count, [&](index i) { parser.parse(chunks_[i], known_, block_); });
      index rows = 0;
      for (const census_chunk& chunk : std::span{chunks_}.first(count)) {
        settle(chunk);
        missing.merge(chunk.missing);
        parser.move_rows(chunk, rows, block_);
        rows += chunk.rows;
      }
      parser.resize(block_, rows);
      // After a missing cell the rest is only read to count them.
      if (rows > 0 && (missing.rows == 0 || options_.drop_missing)) deliver(reader.progress());
    }
    if (!options_.drop_missing) missing.reject_any(file.name());
    if (missing.rows > 0) warnings_.push_back("dropped " + missing.describe(file.name()));
  }

  std::vector<std::string> finish() && {
    std::vector<std::string> depleted;
    for (const auto& [area, lost] : dropped_) {
      const int code = known_[0].find(area);
      const index all = lost + (code == label_index::absent ? 0 : kept_[code]);
      if (20 * lost > all)
        depleted.push_back(message(in_quotes(area), " (", lost, " of ", all, ")"));
    }
    if (!depleted.empty()) {
      warnings_.push_back("census areas that lose over 5% of their rows to missing values: " +
                          join(depleted, 50));
    }
    return std::move(warnings_);
  }

 private:
  /// Reads a block's worth of chunks, and returns their number.
  index read_chunks(text_reader& reader) {
    constexpr index most_chunks = 64;
    const index most_rows = std::min<index>(65536, (index{1} << 21) / (model_.columns() + 1));
    chunks_.resize(most_chunks);
    index count = 0;
    for (index rows = 0; count < most_chunks && rows < most_rows; ++count) {
      if (!reader.next(chunks_[count].source)) break;
      chunks_[count].first_row = rows;
      rows += chunks_[count].source.lines;
    }
    return count;
  }

  void settle(const census_chunk& chunk) {
    for (const census_chunk::new_label& label : chunk.new_labels) {
      block_level& level = level_of(block_, label.level);
      level.codes[label.row] = known_[label.level].add(label.text);
      if (level.codes[label.row] == std::ssize(level.labels)) level.labels.emplace_back(label.text);
    }
    for (const std::string_view area : chunk.dropped_areas) ++dropped_[std::string{area}];
  }

  void deliver(double progress) {
    for (std::size_t l = 0; l < lines_.size(); ++l) {
      if (const double* const line = std::get_if<double>(&lines_[l]))
        block_.lines[l].values.resize(block_.rows(), *line);
    }
    kept_.resize(known_[0].size());
    if (options_.drop_missing) {
      for (const int area : block_.levels[0].codes) ++kept_[area];
    }
    block_.progress = progress;
    consume_(block_);
  }

  const design& model_;
  const csv_census_options& options_;
  const executor& workers_;
  const block_consumer<double>& consume_;
  std::vector<poverty_line> lines_;
  census_block<double> block_;
  std::vector<census_chunk> chunks_;
  std::vector<label_index> known_;
  std::vector<index> kept_;
  std::map<std::string, index> dropped_;
  std::vector<std::string> warnings_;
};

}  // namespace smallarea::detail
