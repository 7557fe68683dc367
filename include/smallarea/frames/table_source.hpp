#pragma once

#include <smallarea/core/executor.hpp>
#include <smallarea/frames/frame.hpp>
#include <variant>

namespace smallarea {

/// A poverty line: a number, or the column that holds each household's.
using poverty_line = std::variant<std::monostate, double, std::string>;

/// Some consecutive rows of a streamed table. Making them is put off, so that threads can share it.
struct table_block {
  table_block(frame made)
      : most_rows{made.rows()}, rows{[held = std::move(made)] { return held; }} {}
  table_block(index_t bound, std::function<frame()> make)
      : most_rows{bound}, rows{std::move(make)} {}

  index_t most_rows;
  std::function<frame()> rows;  ///< It is called at most once, from any thread.
  double progress = 0;          ///< The fraction of the table up to this block's end, if known.
  std::size_t bytes = 0;        ///< Of its text. Ranks compare these, to know that they agree.
};

/// Gives a table's next block, or nothing at its end. Blocks of a few thousand rows are best.
using block_reader = std::function<std::optional<table_block>()>;

namespace detail {

/// All ranks call it together. It gives this rank's blocks of the next round, in which the ranks'
/// rows follow each other in the table, or nothing at the end.
using share_reader = std::function<std::optional<std::vector<table_block>>()>;
/// Starts such a reading, of about `rows` a rank and round. The reader is empty if it cannot.
using share_opener = std::function<share_reader(const executor&, index_t rows)>;
struct table_sharing;

}  // namespace detail

/// A table from anywhere, in memory or streamed, that can be read more than once.
class table_source {
 public:
  table_source(const frame& rows) : head_{rows.select({})}, whole_{rows} {
    open_ = [rows]() -> block_reader {
      return [rows, first = index_t{0}]() mutable -> std::optional<table_block> {
        const index_t count = std::min<index_t>(2048, rows.rows() - first);
        if (count == 0) return std::nullopt;
        table_block block{count, [rows, first, count] {
                            std::vector<index_t> chosen(count);
                            std::iota(chosen.begin(), chosen.end(), first);
                            return rows.select(chosen);
                          }};
        block.progress = static_cast<double>(first += count) / static_cast<double>(rows.rows());
        return block;
      };
    };
  }

  /// `head` has the name, and the columns with their types and labels. `open` starts from the first
  /// row. If there is a better way to all of the rows than to copy the blocks, `all` takes it.
  table_source(const frame& head, std::function<block_reader()> open,
               std::function<frame()> all = {})
      : head_{head.select({})}, open_{std::move(open)}, all_{std::move(all)} {}

  /// The table without its rows.
  [[nodiscard]] const frame& head() const { return head_; }
  [[nodiscard]] const std::string& name() const { return head_.name(); }
  [[nodiscard]] block_reader open() const { return open_(); }

  void for_each_block(const std::function<void(const frame&)>& visit) const {
    for (const block_reader next = open(); const std::optional<table_block> block = next();) {
      detail::checkpoint();
      visit(block->rows());
    }
  }

  /// All of the rows. Throws input_error if there are none.
  [[nodiscard]] frame read() const {
    frame rows = whole_ ? *whole_ : all_ ? all_() : gathered();
    if (rows.rows() == 0) detail::reject(name(), " has column names but no rows of data");
    return rows;
  }

  /// The table with each block, and the head, passed through a function that adds no rows. It is
  /// called from many threads.
  [[nodiscard]] table_source transformed(std::function<frame(const frame&)> change) const {
    if (whole_) return change(*whole_);
    const auto shared =
        std::make_shared<const std::function<frame(const frame&)>>(std::move(change));
    const auto changed = [shared](std::function<frame()> rows) -> std::function<frame()> {
      if (!rows) return {};
      return [shared, rows = std::move(rows)] { return (*shared)(rows()); };
    };
    table_source table{(*shared)(head_),
                       [changed, open = open_]() -> block_reader {
                         return [changed, next = open()] {
                           std::optional<table_block> block = next();
                           if (block) block->rows = changed(std::move(block->rows));
                           return block;
                         };
                       },
                       changed(all_)};
    if (!share_) return table;
    table.share_ = [changed, open = share_](const executor& workers,
                                            index_t rows) -> detail::share_reader {
      const detail::share_reader next = open(workers, rows);
      if (!next) return {};
      return [changed, next] {
        std::optional<std::vector<table_block>> blocks = next();
        if (!blocks) return blocks;
        for (table_block& block : *blocks) block.rows = changed(std::move(block.rows));
        return blocks;
      };
    };
    return table;
  }

 private:
  friend struct detail::table_sharing;

  [[nodiscard]] frame gathered() const {
    const index_t width = std::ssize(head_.columns());
    std::vector<detail::column_builder> builders(width);
    std::vector<index_t> lines;
    for_each_block([&](const frame& block) {
      detail::require_length(name(), "a block's columns", std::ssize(block.columns()), width);
      std::string buffer;
      for (index_t j = 0; j < width; ++j) {
        const column& cells = block.at(j);
        const bool text = head_.at(j).type() == column_type::text;
        for (index_t row = 0; row < block.rows(); ++row)
          text ? builders[j].add(cells.label(row, buffer)) : builders[j].add(cells.number(row));
      }
      for (index_t row = 0; row < block.rows(); ++row) lines.push_back(block.line(row));
    });
    std::vector<column> cells;
    cells.reserve(width);
    for (index_t j = 0; j < width; ++j)
      cells.push_back(
          detail::make_column(std::move(builders[j]).finish(detail::access::data(head_.at(j)))));
    return detail::access::make<frame>(
        std::make_shared<const detail::header>(name(), head_.columns()), std::move(cells),
        std::move(lines), head_.line_noun() == "line");
  }

  frame head_;
  std::optional<frame> whole_;
  std::function<block_reader()> open_;
  std::function<frame()> all_;
  detail::share_opener share_;
};

/// The way in which ranks can each read their own part of a table, if it has one.
struct detail::table_sharing {
  static share_opener& of(table_source& table) { return table.share_; }
  static share_reader open(const table_source& table, const executor& workers, index_t rows) {
    return table.share_ && workers.ranks() > 1 ? table.share_(workers, rows) : share_reader{};
  }
};

}  // namespace smallarea
