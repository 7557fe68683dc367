#pragma once

#include <smallarea/frames/table_source.hpp>
#include <smallarea/io/detail/text_reader.hpp>

namespace smallarea::detail {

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
    while (cursor.advance(width)) {
      text_span* out = held->spans.data() + lines.size();
      for (const std::string_view field : cursor.fields()) {
        *out = span_at(field.data() - text, field.size());
        out += height;
      }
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
