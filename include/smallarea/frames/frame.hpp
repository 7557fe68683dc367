#pragma once

#include <atomic>
#include <mutex>
#include <smallarea/core/labels.hpp>
#include <smallarea/frames/column.hpp>

namespace smallarea::detail {

/// A frame's column, which may be made only when it is first used.
class held_column {
 public:
  held_column(column cells) : size_{cells.size()}, ready_{std::move(cells)} {}
  held_column(index_t size, std::function<column()> make)
      : size_{size}, later_{std::make_shared<deferred>()} {
    later_->make = std::move(make);
  }

  [[nodiscard]] index_t size() const { return size_; }

  [[nodiscard]] const column& get() const {
    if (!later_) return ready_;
    if (later_->made) return later_->cells;
    const std::lock_guard lock{later_->mutex};
    if (!later_->made) {
      later_->cells = later_->make();
      require_length("frame", "a deferred column", later_->cells.size(), size_);
      later_->made = true;
    }
    return later_->cells;
  }

  [[nodiscard]] held_column take(const std::shared_ptr<const std::vector<index_t>>& rows) const {
    if (!later_) return ready_.take(rows);
    return {std::ssize(*rows), [whole = *this, rows] { return whole.get().take(rows); }};
  }

 private:
  struct deferred {
    std::function<column()> make;
    std::mutex mutex;
    std::atomic<bool> made = false;
    column cells;
  };

  index_t size_;
  column ready_;
  std::shared_ptr<deferred> later_;
};

}  // namespace smallarea::detail

namespace smallarea {

struct named_column {
  std::string name;
  column cells;
};

/// A table in memory: named columns of equal length. It never changes, and copies share their
/// cells.
///
/// A column is found by its exact name, or else by one that ignores letter case, spaces and
/// underscores. A fault in a cell throws input_error, which names the table, the row and the
/// column.
class frame {
 public:
  frame() : frame{"", {}} {}

  /// `name` stands for the table in messages, which count its rows from `first_row`.
  frame(std::string name, std::vector<named_column> columns, index_t first_row = 1)
      : first_row_{first_row} {
    std::vector<std::string> names;
    for (named_column& own : columns) {
      detail::require_length(name, own.name, own.cells.size(),
                             cells_.empty() ? own.cells.size() : rows());
      names.push_back(std::move(own.name));
      cells_.emplace_back(std::move(own.cells));
    }
    header_ = std::make_shared<const detail::header>(std::move(name), std::move(names));
  }

  /// A table whose columns are made when they are first used, by make(position), on any thread.
  static frame deferred(std::string name, std::vector<std::string> names, index_t rows,
                        const std::function<column(index_t)>& make, index_t first_row = 1) {
    frame result{"", {}, first_row};
    const auto shared = std::make_shared<const std::function<column(index_t)>>(make);
    for (index_t j = 0; j < std::ssize(names); ++j)
      result.cells_.emplace_back(rows, [shared, j] { return (*shared)(j); });
    result.header_ = std::make_shared<const detail::header>(std::move(name), std::move(names));
    return result;
  }

  [[nodiscard]] const std::string& name() const { return header_->file(); }
  [[nodiscard]] const std::vector<std::string>& columns() const { return header_->names(); }
  [[nodiscard]] index_t rows() const { return cells_.empty() ? 0 : cells_[0].size(); }
  [[nodiscard]] bool has(std::string_view column) const {
    return header_->find(column).has_value();
  }
  /// A column's position among columns().
  [[nodiscard]] index_t position(std::string_view column) const {
    return header_->position(column);
  }
  [[nodiscard]] const column& at(index_t position) const { return cells_.at(position).get(); }
  [[nodiscard]] const column& at(std::string_view column) const { return at(position(column)); }

  /// The line of a text file on which a row begins. For any other table, the row's own number.
  [[nodiscard]] index_t line(index_t row) const {
    return lines_ ? (*lines_)[row] : first_row_ + row;
  }
  /// "line" or "row", whichever line() gives.
  [[nodiscard]] std::string_view line_noun() const { return from_text_ ? "line" : "row"; }

  /// A column without missing cells, as numbers. A code is its number.
  [[nodiscard]] vector<double> numbers(const std::string& column,
                                       number_rule rule = number_rule::finite) const {
    vector<double> result(rows());
    if (detail::copy_numbers(at(column), result.data(), 1) &&
        (rows() == 0 || detail::satisfies(result.minCoeff(), rule)))
      return result;
    require_complete({column});
    return numbers_or_nan(column, rule);
  }

  /// A column as numbers, with NaN for its missing cells.
  [[nodiscard]] vector<double> numbers_or_nan(const std::string& column,
                                              number_rule rule = number_rule::finite) const {
    const index_t j = position(column);
    const smallarea::column& cells = at(j);
    vector<double> result(rows());
    detail::copy_numbers(cells, result.data(), 1);
    for (index_t row = 0; row < rows(); ++row) {
      if (detail::satisfies(result[row], rule) || cells.missing(row)) continue;
      const detail::cell_place place{name(), line(row), columns()[j], line_noun()};
      if (cells.labels() && cells.labels()->is_no_answer(cells.number(row)))
        place.reject(cells.code(row), " is labelled ", detail::in_quotes(cells.label(row)),
                     ", so it is no amount. Give {missing = ", columns()[j], '=', cells.code(row),
                     "}, or {value_codes} if it is one");
      detail::reject_number(cells.code(row), place, detail::access::data(cells).style, rule);
    }
    return result;
  }

  /// A column without missing cells, as labels.
  [[nodiscard]] smallarea::labels labels(const std::string& column) const {
    require_complete({column});
    const smallarea::column& cells = at(column);
    std::string buffer;
    detail::label_index seen;
    std::vector<int> codes(rows());
    for (index_t row = 0; row < rows(); ++row) codes[row] = seen.add(cells.label(row, buffer));
    return detail::access::make<smallarea::labels>(std::move(seen), std::move(codes));
  }

  /// The rows that have a value in each of the columns.
  [[nodiscard]] std::vector<index_t> complete_rows(const std::vector<std::string>& used) const {
    std::vector<char> gaps(rows());
    for (const std::string& column : used) {
      const smallarea::column& cells = at(column);
      for (index_t row = 0; row < std::ssize(gaps); ++row)
        gaps[row] = cells.missing(row) ? 1 : gaps[row];
    }
    std::vector<index_t> complete;
    for (index_t row = 0; row < std::ssize(gaps); ++row) {
      if (gaps[row] == 0) complete.push_back(row);
    }
    return complete;
  }

  /// Throws input_error, with their count and the first, if the columns have missing cells.
  void require_complete(const std::vector<std::string>& used) const;

  /// A table of some of the rows, which keep their line numbers.
  [[nodiscard]] frame select(std::span<const index_t> chosen) const {
    std::vector<index_t> lines;
    lines.reserve(chosen.size());
    for (const index_t row : chosen) {
      if (row < 0 || row >= rows())
        throw std::out_of_range{detail::message(name(), " has no row ", row)};
      lines.push_back(line(row));
    }
    frame result = *this;
    result.lines_ = std::make_shared<const std::vector<index_t>>(std::move(lines));
    const auto taken = std::make_shared<const std::vector<index_t>>(chosen.begin(), chosen.end());
    for (detail::held_column& cells : result.cells_) cells = cells.take(taken);
    return result;
  }

  /// The table with a further column, or with other cells in the column of exactly that name.
  [[nodiscard]] frame with(const std::string& column, smallarea::column cells) const {
    if (!cells_.empty()) detail::require_length(name(), column, cells.size(), rows());
    frame result = *this;
    if (const auto found = std::ranges::find(columns(), column); found != columns().end())
      return with(found - columns().begin(), std::move(cells));
    std::vector<std::string> names = columns();
    names.push_back(column);
    result.cells_.emplace_back(std::move(cells));
    return result.named(std::move(names));
  }

  /// The table with other cells in the column at a position.
  [[nodiscard]] frame with(index_t position, smallarea::column cells) const {
    detail::require_length(name(), columns().at(position), cells.size(), rows());
    frame result = *this;
    result.cells_[position] = std::move(cells);
    return result;
  }

  /// The table with other names for its columns.
  [[nodiscard]] frame named(std::vector<std::string> names) const {
    detail::require_length(name(), "names", std::ssize(names), std::ssize(cells_));
    frame result = *this;
    result.header_ = std::make_shared<const detail::header>(name(), std::move(names));
    return result;
  }

 private:
  friend struct detail::access;

  frame(std::shared_ptr<const detail::header> header, const std::vector<column>& cells,
        std::vector<index_t> lines, bool from_text)
      : header_{std::move(header)},
        cells_(cells.begin(), cells.end()),
        lines_{std::make_shared<const std::vector<index_t>>(std::move(lines))},
        from_text_{from_text} {}

  std::shared_ptr<const detail::header> header_;
  std::vector<detail::held_column> cells_;
  std::shared_ptr<const std::vector<index_t>> lines_;
  index_t first_row_ = 1;
  bool from_text_ = false;
};

namespace detail {

inline cell_place place_of(const frame& table, index_t row, std::string_view column) {
  return {table.name(), table.line(row), column, table.line_noun()};
}

/// The rows that `complete`, the complete rows, leaves out.
inline missing_cells missing_rows(const frame& table, const std::vector<std::string>& used,
                                  const std::vector<index_t>& complete) {
  if (std::ssize(complete) == table.rows()) return {};
  index_t first = 0;
  while (first < std::ssize(complete) && complete[first] == first) ++first;
  const std::string& column = *std::ranges::find_if(
      used, [&](const std::string& name) { return table.at(name).missing(first); });
  return {table.rows() - std::ssize(complete), table.line(first),
          table.columns()[table.position(column)], std::string{table.line_noun()}};
}

inline missing_cells missing_rows(const frame& table, const std::vector<std::string>& used) {
  if (std::ranges::all_of(used,
                          [&](const std::string& name) { return is_complete(table.at(name)); }))
    return {};
  return missing_rows(table, used, table.complete_rows(used));
}

/// The table with other cells in a column that it has.
inline frame replaced(const frame& table, std::string_view name, column cells) {
  return table.with(table.position(name), std::move(cells));
}

template <std::predicate<index_t> Keep>
frame rows_where(const frame& table, const Keep& keep) {
  std::vector<index_t> kept;
  for (index_t row = 0; row < table.rows(); ++row) {
    if (keep(row)) kept.push_back(row);
  }
  return std::ssize(kept) == table.rows() ? table : table.select(kept);
}

}  // namespace detail

inline void frame::require_complete(const std::vector<std::string>& used) const {
  detail::missing_rows(*this, used).reject_any(name());
}

}  // namespace smallarea
