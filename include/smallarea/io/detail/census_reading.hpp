#pragma once

#include <map>
#include <smallarea/core/detail/ranks.hpp>
#include <smallarea/io/detail/census_parser.hpp>

namespace smallarea::detail {

/// One pass over a census's files.
///
/// Every rank reads all the text, but parses only one block in each round of as many blocks as
/// there are ranks. They then tell each other how many rows they found, which places each in the
/// census.
class census_reading {
 public:
  census_reading(const model_columns& model, const csv_census_options& options,
                 const executor& workers, const block_consumer<double>& consume)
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
    files_.emplace_back(file.name(), missing_cells{});
    for (;;) {
      const bool own = turn_ == workers_.rank();
      const index_t count = read_chunks(reader, own);
      if (count == 0) return;
      if (own) parse(parser, std::span{chunks_}.first(count));
      block_.progress = reader.progress();
      if (++turn_ == workers_.ranks()) end_round();
    }
  }

  std::vector<std::string> finish() && {
    end_round();
    std::vector<std::string> warnings;
    for (const auto& [name, missing] : files_) {
      if (!options_.drop_missing) missing.reject_any(name);
      if (missing.rows > 0) warnings.push_back("dropped " + missing.describe(name));
    }
    if (incomplete_) warn_of_depleted_areas(warnings);
    return warnings;
  }

 private:
  /// What a rank found in its block of a round.
  struct findings {
    index_t rows = 0;
    std::size_t file = 0;
    missing_cells missing{};
  };

  /// Reads a block's worth of chunks, and returns their number.
  index_t read_chunks(text_reader& reader, bool keep) {
    constexpr index_t most_chunks = 64;
    const index_t most_rows = std::min<index_t>(65536, (index_t{1} << 21) / (model_.columns() + 1));
    chunks_.resize(most_chunks);
    index_t count = 0;
    for (index_t rows = 0; count < most_chunks && rows < most_rows; ++count) {
      census_chunk& chunk = chunks_[keep ? count : 0];
      if (!reader.next(chunk.source)) break;
      chunk.first_row = rows;
      rows += chunk.source.lines;
      bytes_ += chunk.source.text.size();
    }
    return count;
  }

  void parse(const census_parser& parser, std::span<census_chunk> chunks) {
    parser.resize(block_, chunks.back().first_row + chunks.back().source.lines);
    workers_.for_each(std::ssize(chunks),
                      [&](index_t i) { parser.parse(chunks[i], known_, block_); });
    own_.file = files_.size() - 1;
    for (const census_chunk& chunk : chunks) {
      settle(chunk);
      own_.missing.merge(chunk.missing);
      parser.move_rows(chunk, own_.rows, block_);
      own_.rows += chunk.rows;
    }
    parser.resize(block_, own_.rows);
  }

  void end_round() {
    const findings own = std::exchange(own_, {});
    std::vector<packet> ranks =
        exchange(workers_, packet{}.put(bytes_, own.rows, own.file, own.missing.rows,
                                        own.missing.first_line, own.missing.first_column));
    for (int rank = 0; rank < workers_.ranks(); ++rank) {
      std::size_t bytes = 0;
      findings theirs;
      ranks[rank].take(bytes, theirs.rows, theirs.file, theirs.missing.rows,
                       theirs.missing.first_line, theirs.missing.first_column);
      if (bytes != bytes_)
        reject("the ranks read different censuses; give them all the same files");
      if (rank == workers_.rank()) block_.position = rows_;
      rows_ += theirs.rows;
      if (theirs.missing.rows == 0) continue;
      files_.at(theirs.file).second.merge(theirs.missing);
      incomplete_ = true;
    }
    turn_ = 0;
    // After a missing cell the rest is only read to count them.
    if (own.rows > 0 && (!incomplete_ || options_.drop_missing)) deliver();
  }

  void warn_of_depleted_areas(std::vector<std::string>& warnings) const {
    std::vector<std::string> areas = known_[0].names();
    std::vector<std::array<index_t, 2>> counts(areas.size());  // Rows kept, and rows lost.
    for (std::size_t area = 0; area < kept_.size(); ++area) counts[area][0] = kept_[area];
    for (const auto& [area, lost] : dropped_) {
      areas.push_back(area);
      counts.push_back({0, lost});
    }
    std::map<std::string, std::array<index_t, 2>> totals;
    for (packet& in : exchange(workers_, packet{}.put(areas, counts))) {
      in.take(areas, counts);
      for (std::size_t i = 0; i < areas.size(); ++i) {
        totals[areas[i]][0] += counts[i][0] + counts[i][1];
        totals[areas[i]][1] += counts[i][1];
      }
    }
    std::vector<std::string> depleted;
    for (const auto& [area, total] : totals) {
      const auto [all, lost] = total;
      if (20 * lost > all)
        depleted.push_back(message(in_quotes(area), " (", lost, " of ", all, ")"));
    }
    if (!depleted.empty()) {
      warnings.push_back("census areas that lose over 5% of their rows to missing values: " +
                         join(depleted, 50));
    }
  }

  void settle(const census_chunk& chunk) {
    for (const census_chunk::new_label& label : chunk.new_labels) {
      block_level& level = level_of(block_, label.level);
      level.codes[label.row] = known_[label.level].add(label.text);
      if (level.codes[label.row] == std::ssize(level.labels)) level.labels.emplace_back(label.text);
    }
    for (const std::string_view area : chunk.dropped_areas) ++dropped_[std::string{area}];
  }

  void deliver() {
    for (std::size_t l = 0; l < lines_.size(); ++l) {
      if (const double* const line = std::get_if<double>(&lines_[l]))
        block_.lines[l].values.resize(block_.rows(), *line);
    }
    kept_.resize(known_[0].size());
    if (options_.drop_missing) {
      for (const int area : block_.levels[0].codes) ++kept_[area];
    }

    consume_(block_);
  }

  const model_columns& model_;
  const csv_census_options& options_;
  const executor& workers_;
  const block_consumer<double>& consume_;
  std::vector<poverty_line> lines_;
  census_block<double> block_;
  std::vector<census_chunk> chunks_;
  std::vector<label_index> known_;
  std::vector<index_t> kept_;
  std::map<std::string, index_t> dropped_;
  std::vector<std::pair<std::string, missing_cells>> files_;
  bool incomplete_ = false;
  findings own_;
  int turn_ = 0;  // Whose block is next.
  index_t rows_ = 0;
  std::size_t bytes_ = 0;
};

}  // namespace smallarea::detail
