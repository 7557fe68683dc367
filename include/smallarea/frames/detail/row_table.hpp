#pragma once

#include <smallarea/frames/frame.hpp>

namespace smallarea::detail {

/// Builds a frame a cell at a time, row after row. Its first columns are text, and the rest
/// numbers.
class row_table {
 public:
  row_table(std::string name, std::vector<std::string> columns, std::size_t text_columns)
      : name_{std::move(name)},
        names_{std::move(columns)},
        cells_(names_.size()),
        text_columns_{text_columns} {}

  void add_column(std::string name) {
    names_.push_back(std::move(name));
    cells_.emplace_back();
  }

  template <std::copy_constructible... Cells>
  void add(const Cells&... cells) {
    (add_one(cells), ...);
  }

  frame finish() && {
    std::vector<named_column> columns;
    for (std::size_t j = 0; j < names_.size(); ++j)
      columns.push_back(
          {names_[j], make_column(std::move(cells_[j]).finish({.is_text = j < text_columns_}))});
    return {name_, std::move(columns)};
  }

 private:
  template <message_part Value>
  void add_one(const Value& value) {
    column_builder& cells = cells_[next_++ % cells_.size()];
    if constexpr (std::convertible_to<const Value&, std::string_view>) {
      cells.add(std::string_view{value});
    } else {
      cells.add(static_cast<double>(value));
    }
  }

  template <message_part Value>
  void add_one(const std::optional<Value>& value) {
    add_one(value ? static_cast<double>(*value) : not_a_number<double>());
  }

  std::string name_;
  std::vector<std::string> names_;
  std::vector<column_builder> cells_;
  std::size_t text_columns_;
  std::size_t next_ = 0;
};

}  // namespace smallarea::detail
