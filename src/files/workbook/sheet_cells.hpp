#pragma once

#include <deque>
#include <smallarea/workflow/table_input.hpp>

namespace smallarea::app {

/// The cells of a sheet that have a value. Rows and columns count from 0.
class sheet_cells {
 public:
  explicit sheet_cells(std::string file) : file_{std::move(file)} {}

  /// Keeps a text for cells to have, and returns its number.
  int keep(std::string text);

  /// A column's cells must come in the order of their rows.
  void add_number(int row, int column, double number) { add(column, {row, no_text, number}); }
  void add_text(int row, int column, int text);
  /// Gives the rows of a merged range the value of its first.
  void merge_down(int column, int first_row, int last_row) {
    if (last_row > first_row) merged_[column][first_row] = last_row;
  }

  [[nodiscard]] bool empty() const { return columns_.empty(); }

  /// The table on the sheet. A title above the names and empty rows are passed over, and rows keep
  /// the sheet's numbers.
  [[nodiscard]] frame table(const workflow::table_reading& reading) &&;

 private:
  static constexpr int no_text = -1;
  struct cell {
    int row;
    int text;
    double number;
  };
  using cells = std::deque<cell>;

  void add(int column, const cell& own);
  [[nodiscard]] std::string label(const cell& own) const;
  [[nodiscard]] int row_of_names() const;
  void fill_merged(cells& own, const std::map<int, int>& ranges, int names) const;
  [[nodiscard]] detail::notation style_of_texts(const std::vector<bool>& keys) const;
  [[nodiscard]] column typed(const cells& own, const std::vector<int>& positions, bool is_key,
                             detail::notation style) const;

  std::string file_;
  std::deque<std::string> texts_;
  std::vector<cells> columns_;
  std::map<int, std::map<int, int>> merged_;
  std::vector<int> filled_;  // By row, its number of cells.
  index_t used_rows_ = 0;
  index_t used_columns_ = 0;
};

}  // namespace smallarea::app
