#pragma once

#include <smallarea/core/ranks.hpp>
#include <smallarea/frames/detail/census_parser.hpp>

namespace smallarea::detail {

/// One pass over a census's tables.
///
/// A single process hands on blocks of a fixed number of rows, so that not even the rounding of a
/// sum depends on the tables' form. Of several ranks, each parses one batch of chunks in a round,
/// and unless the table can be shared it passes over the others' batches. They then tell each other
/// how many households they found, which places each in the census.
class census_reading {
 public:
  census_reading(const model_columns& model, const census_columns& columns, const executor& workers,
                 const block_consumer<double>& consume)
      : parser_{model, columns},
        columns_{columns},
        workers_{workers},
        consume_{consume},
        block_rows_{std::clamp<index_t>((index_t{1} << 21) / (parser_.width() + 1), 1, 65536)} {
    block_.levels.push_back({columns.area});
    for (const std::string& name : columns.levels) block_.levels.push_back({name});
    for (const std::string& name : columns.categories) block_.categories.push_back({name});
    for (const poverty_line& line : columns.lines) {
      block_.lines.push_back({std::holds_alternative<double>(line)
                                  ? format_number(std::get<double>(line), 15)
                                  : std::get<std::string>(line)});
    }
    surplus_ = block_;
    known_.resize(block_.levels.size() + block_.categories.size());
  }

  void read(const table_source& part) {
    files_.emplace_back(part.name(), missing_cells{});
    if (const share_reader own = table_sharing::open(part, workers_, block_rows_))
      return read_share(own);
    const block_reader next = part.open();
    while (true) {
      std::vector<census_chunk> chunks = read_batch(next);
      if (chunks.empty()) return;
      if (turn_ == workers_.rank()) parse(chunks);
      block_.progress = chunks.back().source.progress;
      if (++turn_ == workers_.ranks()) end_round(false);
    }
  }

  census_survey finish() && {
    end_round(true);
    census_survey found{{}, {}, merged(clusters_)};
    for (const key_set& own : known_) found.levels.push_back(merged(own));
    for (const auto& [name, missing] : files_) {
      if (!columns_.drop_missing) missing.reject_any(name);
      if (missing.rows > 0) found.findings.push_back(missing.dropped(name));
    }
    if (incomplete_) warn_of_depleted_areas(found.findings);
    return found;
  }

 private:
  void read_share(const share_reader& next) {
    if (turn_ > 0) end_round(false);
    while (std::optional<std::vector<table_block>> blocks = next()) {
      std::vector<census_chunk> chunks;
      index_t rows = 0;
      for (table_block& block : *blocks) {
        block_.progress = block.progress;
        rows += chunks.emplace_back(census_chunk{std::move(block), rows}).source.most_rows;
      }
      if (!chunks.empty()) parse(chunks);
      end_round(false);
    }
  }

  std::vector<census_chunk> read_batch(const block_reader& next) {
    constexpr std::size_t most_chunks = 64;
    std::vector<census_chunk> chunks;
    for (index_t rows = workers_.ranks() == 1 ? rows_ : 0;
         chunks.size() < most_chunks && rows < block_rows_;) {
      std::optional<table_block> block = next();
      if (!block) break;
      bytes_ += block->bytes + block->most_rows;
      rows += chunks.emplace_back(census_chunk{std::move(*block), rows}).source.most_rows;
    }
    return chunks;
  }

  void make_room(index_t rows) {
    parser_.for_each_array(block_, block_, [&](auto& values, auto& /*same*/, index_t width) {
      // With room for a further chunk, the arrays are allocated once.
      if (std::cmp_greater(rows * width, values.capacity()) && rows > 8192)
        values.reserve((std::max(rows, block_rows_) + 4096) * width);
      if (std::cmp_greater(rows * width, values.size())) values.resize(rows * width);
    });
  }

  void parse(std::vector<census_chunk>& chunks) {
    make_room(chunks.back().first_row + chunks.back().source.most_rows);
    workers_.for_each(std::ssize(chunks),
                      [&](index_t i) { parser_.parse(chunks[i], known_, block_); });
    file_ = files_.size() - 1;
    for (const census_chunk& chunk : chunks) {
      settle(chunk);
      // Closes the gap that blank or dropped lines left.
      parser_.for_each_array(block_, block_, [&](auto& values, auto& /*same*/, index_t width) {
        if (rows_ != chunk.first_row)
          std::copy_n(values.begin() + chunk.first_row * width, chunk.rows * width,
                      values.begin() + rows_ * width);
      });
      rows_ += chunk.rows;
    }
  }

  void settle(const census_chunk& chunk) {
    for (index_t level = 0; level < std::ssize(known_); ++level) {
      const key_set& fresh = chunk.fresh[level];
      block_level& own = level_of(block_, level);
      std::vector<int> codes;
      for (int k = 0; k < fresh.size(); ++k) {
        codes.push_back(known_[level].add(fresh.labels()[k], fresh.codes()[k]));
        if (codes.back() == std::ssize(own.labels)) own.labels.push_back(fresh.labels()[k]);
      }
      for (int& code :
           std::span{own.codes}.subspan(chunk.first_row, codes.empty() ? 0 : chunk.rows))
        code = code < 0 ? codes[-1 - code] : code;
    }
    for (int k = 0; k < chunk.clusters.size(); ++k)
      clusters_.add(chunk.clusters.labels()[k], chunk.clusters.codes()[k]);
    for (const auto& [area, lost] : chunk.dropped_households) dropped_[area] += lost;
    missing_.merge(chunk.missing);
  }

  [[nodiscard]] index_t households() const {
    return block_.count.empty() ? rows_
                                : std::reduce(block_.count.begin(), block_.count.begin() + rows_);
  }

  void end_round(bool last) {
    const missing_cells own = std::exchange(missing_, {});
    std::vector<packet> ranks =
        exchange(workers_, packet{}.put(bytes_, households(), file_, own.rows, own.first_line,
                                        own.first_column, own.noun));
    for (int rank = 0; rank < workers_.ranks(); ++rank) {
      std::size_t bytes = 0;
      index_t theirs = 0;
      std::size_t file = 0;
      missing_cells missing;
      ranks[rank].take(bytes, theirs, file, missing.rows, missing.first_line, missing.first_column,
                       missing.noun);
      if (bytes != bytes_)
        reject("the ranks read different censuses; give them all the same files");
      if (workers_.ranks() > 1 && rank == workers_.rank()) block_.position = households_;
      households_ += theirs;
      if (missing.rows == 0) continue;
      files_.at(file).second.merge(missing);
      incomplete_ = true;
    }
    turn_ = 0;
    // After a missing cell the rest is only read to count them.
    if (incomplete_ && !columns_.drop_missing) rows_ = 0;
    while (workers_.ranks() == 1 && rows_ >= block_rows_) deliver(block_rows_);
    if (rows_ > 0 && (last || workers_.ranks() > 1)) deliver(rows_);
  }

  /// Hands on the block's first rows, and keeps the rest.
  void deliver(index_t rows) {
    parser_.for_each_array(block_, surplus_, [&](auto& values, auto& rest, index_t width) {
      rest.assign(values.begin() + rows * width, values.begin() + rows_ * width);
      values.resize(rows * width);
    });
    kept_.resize(known_[0].size());
    if (columns_.drop_missing) {
      const std::vector<int>& areas = block_.levels[0].codes;
      for (std::size_t row = 0; row < areas.size(); ++row)
        kept_[areas[row]] += block_.count.empty() ? 1 : block_.count[row];
    }
    consume_(block_);
    make_room(rows_ -= rows);
    parser_.for_each_array(block_, surplus_, [](auto& values, auto& rest, index_t /*width*/) {
      std::ranges::copy(rest, values.begin());
    });
  }

  [[nodiscard]] key_set merged(const key_set& own) const {
    key_set all{files_.size() == 1 ? files_[0].first : "the census"};
    std::vector<std::string> labels;
    std::vector<std::string> codes;
    for (packet& in : exchange(workers_, packet{}.put(own.labels(), own.codes()))) {
      in.take(labels, codes);
      for (std::size_t k = 0; k < labels.size(); ++k) all.add(labels[k], codes[k]);
    }
    return all;
  }

  void warn_of_depleted_areas(std::vector<finding>& findings) const {
    std::vector<std::string> areas = known_[0].labels();
    std::vector<std::array<index_t, 2>> counts(areas.size());  // Households kept, and lost.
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
    if (depleted.empty()) return;
    findings.push_back({"areas-depleted",
                        message("census areas that lose over 5% of their ",
                                columns_.count.empty() ? "rows" : "households",
                                " to missing values: ", join(depleted, 50)),
                        {{"count", depleted.size()}}});
  }

  census_parser parser_;
  const census_columns& columns_;
  const executor& workers_;
  const block_consumer<double>& consume_;
  index_t block_rows_;
  census_block<double> block_;
  index_t rows_ = 0;  // Those in use. The arrays stay longer, since growing one clears it.
  census_block<double> surplus_;
  std::vector<key_set> known_;
  key_set clusters_;
  std::vector<index_t> kept_;
  std::map<std::string, index_t> dropped_;
  std::vector<std::pair<std::string, missing_cells>> files_;
  bool incomplete_ = false;
  missing_cells missing_;  // In this rank's batch of the round, which is from the part `file_`.
  std::size_t file_ = 0;
  int turn_ = 0;  // Whose batch is next.
  index_t households_ = 0;
  std::size_t bytes_ = 0;
};

}  // namespace smallarea::detail

namespace smallarea {

/// A census in one or more tables. It is read in blocks, parsed in parallel, and never held whole.
/// The results do not depend on what kind of table it is in, or on how it is cut into parts.
class table_census {
 public:
  /// `model` gives the census the same columns as the survey that it was built on. A column that a
  /// part lacks is reported at once.
  table_census(std::vector<table_source> parts, model_columns model, census_columns columns)
      : parts_{std::move(parts)}, model_{std::move(model)}, columns_{std::move(columns)} {
    detail::check_lines(columns_.lines);
    const detail::census_parser parser{model_, columns_};
    for (table_source& part : parts_) {
      if (detail::with_computed(part.head(), parser.used()).columns() != part.head().columns())
        part = part.transformed([used = parser.used()](const frame& rows) {
          return detail::with_computed(rows, used);
        });
      std::ignore = part.head().complete_rows(parser.used());
    }
  }

  [[nodiscard]] census_survey read(const executor& workers,
                                   const block_consumer<double>& consume) const {
    detail::census_reading reading{model_, columns_, workers, consume};
    for (const table_source& part : parts_) reading.read(part);
    return std::move(reading).finish();
  }

  [[nodiscard]] std::vector<std::string> scan(const executor& workers,
                                              const block_consumer<double>& consume) const {
    return detail::messages_of(read(workers, consume).findings);
  }

 private:
  std::vector<table_source> parts_;
  model_columns model_;
  census_columns columns_;
};

}  // namespace smallarea
