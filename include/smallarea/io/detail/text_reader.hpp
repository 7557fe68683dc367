#pragma once

#include <smallarea/io/detail/header.hpp>
#include <smallarea/io/detail/records.hpp>

namespace smallarea::detail {

/// Reads a delimited file's header, and then hands out its records in chunks.
class text_reader {
 public:
  text_reader(const input& source, const csv_options& options)
      : name_{source.name()}, stream_{source.open()} {
    fill(pending_);
    if (pending_.starts_with("\xEF\xBB\xBF")) pending_.erase(0, 3);
    if (pending_.find('\0') != std::string::npos) {
      reject(name_, " is not plain UTF-8 text. Unpack it, or save it as CSV in UTF-8");
    }
    returns_only_ = pending_.find('\n') == std::string::npos;
    if (returns_only_) std::ranges::replace(pending_, '\r', '\n');
    choose_delimiter();
    read_header(options);
  }

  [[nodiscard]] const header& columns() const { return header_; }
  [[nodiscard]] double progress() const { return stream_.progress ? stream_.progress() : 0; }

  [[nodiscard]] record_cursor records(text_chunk& chunk) const {
    return {chunk, delimiter_, name_};
  }

  /// False at the end of the file. Chunk boundaries depend on the text alone.
  bool next(text_chunk& chunk) {
    chunk.text = pending_;
    std::size_t length = 0;
    while (length == 0) {
      if (!fill(chunk.text)) {
        if (chunk.text.empty()) return false;
        chunk.text += '\n';
        length = chunk.text.size();
      } else {
        length = whole_records(chunk.text, delimiter_);
      }
    }
    pending_.assign(chunk.text, length);
    chunk.text.resize(length);
    chunk.first_line = line_;
    chunk.lines = std::ranges::count(chunk.text, '\n');
    line_ += chunk.lines;
    return true;
  }

 private:
  static constexpr std::size_t chunk_bytes = std::size_t{1} << 17;

  /// Appends more of the file; false if there was none.
  bool fill(std::string& text) {
    const std::size_t start = text.size();
    std::size_t size = start;
    text.resize(start + std::max(start, chunk_bytes));
    while (!finished_ && size < text.size()) {
      const std::size_t count = stream_.read(text.data() + size, text.size() - size);
      finished_ = count == 0;
      size += count;
    }
    text.resize(size);
    if (returns_only_)
      std::replace(text.begin() + static_cast<index>(start), text.end(), '\r', '\n');
    return size > start;
  }

  void choose_delimiter() {
    std::string_view line = pending_;
    line.remove_prefix(std::min(line.find_first_not_of(" \r\n"), line.size()));
    line = line.substr(0, line.find('\n'));
    index most = 0;
    for (const char candidate : {',', ';', '\t', '|'}) {
      const index count = std::ranges::count(line, candidate);
      if (count > most) delimiter_ = candidate;
      most = std::max(most, count);
    }
  }

  void read_header(const csv_options& options) {
    text_chunk chunk;
    while (next(chunk)) {
      record_cursor cursor = records(chunk);
      if (!cursor.advance()) continue;
      std::vector<std::string> names(cursor.fields().begin(), cursor.fields().end());
      header_ = header{name_, std::move(names), options};
      pending_.insert(0, cursor.rest());
      line_ = cursor.next_line();
      return;
    }
    reject(name_, " is empty; expected a line of column names and then the data");
  }

  std::string name_;
  byte_stream stream_;
  std::string pending_;
  header header_;
  index line_ = 1;
  char delimiter_ = ',';
  bool returns_only_ = false;
  bool finished_ = false;
};

}  // namespace smallarea::detail
