#pragma once

#include <fstream>
#include <smallarea/core/ranks.hpp>
#include <smallarea/io/detail/text_reader.hpp>

namespace smallarea::detail {

/// One rank's part of a plain text file, which it reads without passing over the other parts.
///
/// In each round the ranks take consecutive spans of bytes, moved to the starts of lines. Such a
/// start may be inside a quoted field. So they tell each other where their records begin and end,
/// and a span that does not begin where the one before ends is left for the next round.
class text_share {
 public:
  /// Nothing unless the input is a file whose bytes are its text. A span has about `rows` rows.
  static share_reader open(const input& source, const csv_options& options, const executor& workers,
                           index_t rows) {
    if (std::error_code ignored; !std::filesystem::is_regular_file(source.path(), ignored))
      return {};

    const auto blocks = std::make_shared<text_blocks>(source, options);
    if (blocks->reader().returns_only()) return {};
    return
        [own = std::make_shared<text_share>(source, blocks, workers, rows)] { return own->next(); };
  }

  text_share(const input& source, std::shared_ptr<text_blocks> blocks, const executor& workers,
             index_t rows)
      : name_{source.name()},
        file_{source.path(), std::ios::binary},
        size_{static_cast<index_t>(std::filesystem::file_size(source.path()))},
        blocks_{std::move(blocks)},
        workers_{workers},
        line_{blocks_->reader().line()} {
    for (index_t line = 1; line < line_; ++line) begin_ = line_start(begin_ + 1);
    const std::string sample = bytes(begin_, std::min(begin_ + 65536, size_));
    span_ =
        std::clamp<index_t>(rows * std::ssize(sample) / (count_lines(sample) + 1), 1, longest / 2);
  }

  std::optional<std::vector<table_block>> next() {
    const int rank = workers_.rank();
    const index_t start = rank == 0 ? begin_ : line_start(begin_ + rank * span_);
    const index_t stop = std::max(line_start(begin_ + (rank + 1) * span_), start);
    std::string text = bytes(start, stop);
    if (stop < size_) text.resize(whole_records(text, blocks_->reader().delimiter()));
    std::vector<packet> ranks = exchange(
        workers_, packet{}.put(std::array{size_, start, std::ssize(text), count_lines(text)}));
    const index_t before = begin_;
    std::optional<index_t> first_line;
    bool joined = true;
    for (int r = 0; r < workers_.ranks(); ++r) {
      std::array<index_t, 4> theirs{};
      ranks[r].take(theirs);
      const auto [size, first, length, lines] = theirs;
      if (size != size_) reject("the ranks read different censuses; give them all the same files");
      joined = joined && first == begin_;
      if (!joined) continue;
      if (r == rank) first_line = line_;
      begin_ += length;
      line_ += lines;
    }
    if (before == size_) return std::nullopt;
    if (begin_ == before && span_ >= longest) reject_long_row(name_, line_);
    if (begin_ == before) span_ *= 2;
    std::vector<table_block> own;
    if (!first_line) return own;
    blocks_->reader().resume(input::from_text(name_, std::move(text)).open(), *first_line);
    while (std::optional<table_block> block = blocks_->next()) {
      block->progress = static_cast<double>(begin_) / static_cast<double>(size_);
      own.push_back(std::move(*block));
    }
    return own;
  }

 private:
  static constexpr auto longest = static_cast<index_t>(longest_record);

  std::string bytes(index_t first, index_t end) {
    std::string text(end - first, '\0');
    if (!file_.seekg(first).read(text.data(), end - first))
      reject("cannot read all of ", name_, ". Check that nothing changes it during the run");
    return text;
  }

  /// The first start of a line at or after a position, if there is one within a row's length.
  index_t line_start(index_t position) {
    index_t at = position - 1;
    for (; at < size_ && at < position + longest; at += 4096) {
      const std::size_t found = bytes(at, std::min(at + 4096, size_)).find('\n');
      if (found != std::string::npos) return at + static_cast<index_t>(found) + 1;
    }
    return std::min(at, size_);
  }

  std::string name_;
  std::ifstream file_;
  index_t size_;
  std::shared_ptr<text_blocks> blocks_;
  const executor& workers_;
  index_t line_;  // The round's first line, and its first byte.
  index_t begin_ = 0;
  index_t span_ = 1;
};

}  // namespace smallarea::detail
