#pragma once

#include <smallarea/frames/table_source.hpp>
#include <smallarea/io/detail/layout.hpp>
#include <smallarea/io/detail/open_text.hpp>

namespace smallarea::detail {

inline constexpr std::size_t longest_record = std::size_t{1} << 25;

[[noreturn]] inline void reject_long_row(std::string_view file, index_t line) {
  reject(file, ", line ", line,
         ": the row is longer than 32 MB. Look for a quote that is never closed");
}

inline index_t count_lines(std::string_view text) {
  // A fixed length and a narrow count let the compiler vectorise the inner loop.
  constexpr std::size_t run = 192;
  index_t lines = 0;
  for (; text.size() >= run; text.remove_prefix(run)) {
    const char* const first = text.data();
    unsigned char own = 0;
    for (std::size_t i = 0; i < run; ++i) own += first[i] == '\n' ? 1 : 0;
    lines += own;
  }
  return lines + std::ranges::count(text, '\n');
}

/// Works out a delimited file's form, reads its header, and then hands out its records in chunks.
class text_reader {
 public:
  text_reader(const input& source, const csv_options& options)
      : name_{source.name()}, advice_{options.encoding_advice}, stream_{open_text(source)} {
    fill(pending_, 0);
    if (pending_.starts_with("\xEF\xBB\xBF")) pending_.erase(0, 3);
    if (pending_.find('\0') != std::string::npos)
      reject(name_, " is not plain text in UTF-8: it may be packed, or in UTF-16. ", advice_);
    returns_only_ = std::ranges::count(pending_, '\r') > 2 * std::ranges::count(pending_, '\n');
    if (returns_only_) std::ranges::replace(pending_, '\r', '\n');
    if (const std::size_t mark = pending_.starts_with("sep=")     ? 4
                                 : pending_.starts_with("\"sep=") ? 5
                                                                  : 0;
        mark > 0 && pending_.size() > mark + 1) {
      delimiter_ = pending_[mark];
      if (std::string_view{",;\t|:"}.find(delimiter_) == std::string_view::npos)
        reject(name_, ", line 1: the delimiter must be a comma, semicolon, colon, tab or bar");
      pending_.erase(0, std::min(pending_.find('\n'), pending_.size()));
    } else {
      delimiter_ = choose_delimiter(pending_ + '\n');
    }
    read_header(options);
  }

  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }
  [[nodiscard]] notation style() const { return style_; }
  [[nodiscard]] double progress() const { return stream_.progress ? stream_.progress() : 0; }

  [[nodiscard]] char delimiter() const { return delimiter_; }
  [[nodiscard]] bool returns_only() const { return returns_only_; }
  /// The line on which the next chunk starts.
  [[nodiscard]] index_t line() const { return line_; }

  /// Goes on with other records of the same file.
  void resume(byte_stream records, index_t first_line) {
    stream_ = std::move(records);
    pending_.clear();
    line_ = first_line;
    finished_ = false;
  }

  /// It may be called for several chunks in parallel.
  [[nodiscard]] record_cursor records(text_chunk& chunk) const {
    normalise_lines(chunk.text, name_, chunk.first_line, advice_);
    return {chunk, delimiter_, name_};
  }

  /// False at the end of the file. Chunk boundaries depend on the text alone.
  bool next(text_chunk& chunk) {
    // The chunk keeps its length, so that its bytes are not cleared only to be written again.
    chunk.text.replace(0, pending_.size(), pending_);
    std::size_t length = 0;
    for (std::size_t held = pending_.size(); length == 0; held = chunk.text.size()) {
      if (!fill(chunk.text, held)) {
        if (chunk.text.ends_with('\x1A')) chunk.text.pop_back();  // DOS's end of file.
        if (chunk.text.empty()) return false;
        chunk.text += '\n';
        length = chunk.text.size();
      } else {
        length = whole_records(chunk.text, delimiter_);
        if (length == 0 && chunk.text.size() > longest_record) reject_long_row(name_, line_);
      }
    }
    pending_.assign(chunk.text, length);
    chunk.text.resize(length);
    chunk.first_line = line_;
    chunk.lines = count_lines(chunk.text);
    line_ += chunk.lines;
    return true;
  }

 private:
  static constexpr std::size_t chunk_bytes = std::size_t{1} << 17;

  /// Puts more of the file after a text's first `start` bytes; false if there was none.
  bool fill(std::string& text, std::size_t start) {
    std::size_t size = start;
    text.resize(start + std::max(start, chunk_bytes));
    while (!finished_ && size < text.size()) {
      const std::size_t count = stream_.read(text.data() + size, text.size() - size);
      finished_ = count == 0;
      size += count;
    }
    text.resize(size);
    if (returns_only_)
      std::replace(text.begin() + static_cast<index_t>(start), text.end(), '\r', '\n');
    return size > start;
  }

  void read_header(const csv_options& options) {
    for (text_chunk chunk; next(chunk);) {
      // The last row may lack its line feed, and is part of the evidence too.
      if (text_chunk last; finished_ && next(last)) chunk.text += last.text;
      record_cursor first = records(chunk);
      const std::vector<sampled_record> sample =
          sample_records(chunk.text, chunk.first_line, delimiter_, 2000);
      if (sample.empty()) {
        first.advance();  // Reports a malformed first record.
        continue;
      }
      const std::size_t names = find_names(sample);
      names_ = column_names_at(sample, names);
      std::vector<bool> keys;
      for (const std::string& name : names_) keys.push_back(options.is_key && options.is_key(name));
      style_ = options.decimal == '.' ? notation::point
               : options.decimal == ','
                   ? notation::comma
                   : choose_notation(std::span{sample}.subspan(names + 1), delimiter_, keys);
      pending_.insert(0, chunk.text, sample[names].end);
      line_ = sample[names].next_line;
      return;
    }
    reject(name_, " is empty; expected a line of column names and then the data");
  }

  std::string name_;
  std::string advice_;
  byte_stream stream_;
  std::string pending_;
  std::vector<std::string> names_;
  notation style_ = notation::likely_point;
  index_t line_ = 1;
  char delimiter_ = ',';
  bool returns_only_ = false;
  bool finished_ = false;
};

/// Hands out a delimited file's chunks as blocks of text columns, which point into the chunks.
class text_blocks : public std::enable_shared_from_this<text_blocks> {
 public:
  text_blocks(const input& source, const csv_options& options)
      : reader_{source, options},
        header_{std::make_shared<const header>(source.name(),
                                               renamed(reader_.names(), options.rename))} {}

  [[nodiscard]] frame head() const { return split(std::make_shared<text_chunk>()); }

  [[nodiscard]] text_reader& reader() { return reader_; }

  std::optional<table_block> next() {
    // A chunk's memory is used again once no block or frame holds it.
    const auto free = std::ranges::find_if(
        chunks_, [](const std::shared_ptr<text_chunk>& own) { return own.use_count() == 1; });
    const std::shared_ptr<text_chunk> chunk =
        free != chunks_.end() ? *free : chunks_.emplace_back(std::make_shared<text_chunk>());
    if (!reader_.next(*chunk)) return std::nullopt;
    table_block block{most_rows(*chunk),
                      [self = shared_from_this(), chunk] { return self->split(chunk); }};
    block.progress = reader_.progress();
    block.bytes = chunk->text.size();
    return block;
  }

 private:
  struct split_chunk {
    std::shared_ptr<text_chunk> chunk;
    Eigen::Matrix<text_span, Eigen::Dynamic, Eigen::Dynamic> spans;
  };

  /// A record takes at least a byte for each of its fields.
  [[nodiscard]] index_t most_rows(const text_chunk& chunk) const {
    return std::min(chunk.lines,
                    std::ssize(chunk.text) / std::max<index_t>(header_->size(), 1) + 1);
  }

  [[nodiscard]] frame split(const std::shared_ptr<text_chunk>& chunk) const {
    const index_t width = header_->size();
    const index_t height =
        most_rows(*chunk) | 1;  // An odd stride spreads the columns over the cache.
    const auto held = std::make_shared<split_chunk>();
    held->chunk = chunk;
    held->spans.resize(height, width);
    std::vector<index_t> lines;
    lines.reserve(height);
    record_cursor cursor = reader_.records(*chunk);
    const char* const text = chunk->text.data();
    for (text_span* row = held->spans.data();; ++row) {
      const auto put = [row, height](index_t j, std::size_t offset, std::size_t length) {
        row[j * height] = span_at(offset, length);
      };
      if (!cursor.advance(width, put)) break;
      lines.push_back(cursor.line());
    }
    std::vector<column> cells;
    cells.reserve(width);
    for (index_t j = 0; j < width; ++j)
      cells.push_back(make_column({held, std::ssize(lines), nullptr, held->spans.col(j).data(),
                                   text, true, true, reader_.style()}));
    return access::make<frame>(header_, std::move(cells), std::move(lines), true);
  }

  text_reader reader_;
  std::shared_ptr<const header> header_;
  std::vector<std::shared_ptr<text_chunk>> chunks_;
};

/// A table that opens its input just once, so that a pipe will do.
inline table_source read_once(const input& source, const csv_options& options) {
  const auto blocks = std::make_shared<text_blocks>(source, options);
  return {blocks->head(),
          [blocks]() -> block_reader { return [blocks] { return blocks->next(); }; }};
}

}  // namespace smallarea::detail
