#pragma once

#include <smallarea/workflow/table_input.hpp>

// Tables whose cells belong to an interpreter. Doubles are used where they lie, and anything else
// is converted a block at a time, if it is used, so that a census is never copied whole.
namespace smallarea::bindings {

/// Makes a column of some consecutive rows. It is called from any thread.
using lent_cells = std::function<column(index_t first, index_t count)>;

struct lent_column {
  std::string name;
  lent_cells cells;
};

/// All of a table, or one batch of a stream.
struct lent_rows {
  index_t count = 0;
  std::vector<lent_column> columns{};
};

/// Gives the next batch, or nothing at the end.
using batch_reader = std::function<std::optional<lent_rows>()>;

/// `columns` are those of any batch. `open` starts from the first batch, and `all` joins the
/// batches.
struct lent_stream {
  std::vector<lent_column> columns;
  std::function<batch_reader()> open;
  std::function<lent_rows()> all;
  index_t expected_rows = 0;  ///< For the progress bar, if it is known.
};

table_source source_of(const std::string& name, lent_stream stream);
table_source source_of(const std::string& name, const lent_rows& rows);

/// Throws input_error if a corner is not a finite number, or a row has no outline.
workflow::opened_table map_of(const table_source& rows, index_t count,
                              std::vector<outline> outlines);

/// Tells which rows are missing.
template <class Test>
concept row_test = std::predicate<const Test&, index_t>;

/// `text(row)` is empty for a missing cell.
template <std::invocable<index_t> Text>
column texts_of(const Text& text, index_t first, index_t count) {
  std::vector<std::string_view> texts(count);
  for (index_t i = 0; i < count; ++i) texts[i] = text(first + i);
  return texts;
}

template <std::invocable<index_t> Text>
lent_cells lent_texts(Text text) {
  return [=](index_t first, index_t count) { return texts_of(text, first, count).categorical(); };
}

template <class Number>
concept stored_number = std::is_arithmetic_v<Number>;

/// Integers that a double would round become their digits, so that long codes stay apart.
template <stored_number Number, row_test Missing, std::invocable<Number> Widen = std::identity>
lent_cells lent_numbers(const Number* values, Missing missing, Widen widen = {}) {
  return [=](index_t first, index_t count) -> column {
    const auto numbers = std::make_shared<std::vector<double>>(count);
    bool rounded = false;
    for (index_t i = 0; i < count; ++i) {
      const double value = (*numbers)[i] = missing(first + i)
                                               ? std::numeric_limits<double>::quiet_NaN()
                                               : static_cast<double>(widen(values[first + i]));
      if constexpr (std::integral<Number> && sizeof(Number) == 8)
        rounded = rounded || std::abs(value) >= 0x1p53;
    }
    if (!rounded) return column::viewing(*numbers, numbers);
    std::vector<std::string> digits(count);
    for (index_t i = 0; i < count; ++i)
      digits[i] = missing(first + i) ? "" : std::to_string(values[first + i]);
    return digits;
  };
}

/// Doubles whose missing cells are NaN.
lent_cells lent_doubles(const double* values, std::shared_ptr<const void> owner = {});

/// `position(row)` is that of the row's cell in `cells`, or -1 for a missing one.
template <std::invocable<index_t> Position>
lent_cells lent_codes(column cells, Position position) {
  return [=, cells = std::move(cells)](index_t first, index_t count) {
    const auto rows = std::make_shared<std::vector<index_t>>(count);
    for (index_t i = 0; i < count; ++i) {
      const index_t own = (*rows)[i] = position(first + i);
      if (own < -1 || own >= cells.size())
        throw std::out_of_range{"a code has no level. Make the categories again"};
    }
    return cells.take(rows);
  };
}

/// What the positions 0 and 1 of a logical column stand for.
inline column truth_values() { return {"FALSE", "TRUE"}; }

}  // namespace smallarea::bindings
