#pragma once

#include <smallarea/core/labels.hpp>
#include <smallarea/core/matrix.hpp>
#include <smallarea/io/detail/cell.hpp>
#include <smallarea/io/detail/text_reader.hpp>

namespace smallarea {

/// A file's cells, in memory and as text. A column becomes numbers or labels when it is asked for,
/// so codes keep their leading zeros and an error can name its line.
class csv_table {
 public:
  explicit csv_table(const input& source, const csv_options& options = {}) {
    detail::text_reader reader{source, options};
    header_ = reader.columns();
    for (detail::text_chunk chunk; reader.next(chunk);) {
      for (detail::record_cursor cursor = reader.records(chunk); cursor.advance(header_.size());) {
        rows_.push_back({cursor.line(), std::ssize(cells_->ends) - 1});
        for (const std::string_view field : cursor.fields()) {
          cells_->text += field;
          cells_->ends.push_back(cells_->text.size());
        }
      }
    }
    if (rows_.empty()) detail::reject(name(), " has column names but no rows of data");
  }

  [[nodiscard]] const std::string& name() const { return header_.file(); }
  [[nodiscard]] const std::vector<std::string>& columns() const { return header_.names(); }
  [[nodiscard]] bool has(std::string_view column) const { return header_.find(column).has_value(); }
  [[nodiscard]] index_t rows() const { return std::ssize(rows_); }

  /// The line of the file on which a row begins.
  [[nodiscard]] index_t line(index_t row) const { return rows_[row].line; }

  [[nodiscard]] std::string_view cell(index_t row, index_t column) const {
    const std::size_t* const ends = cells_->ends.data() + rows_[row].first_cell + column;
    return {cells_->text.data() + ends[0], ends[1] - ends[0]};
  }

  /// A column without missing cells, as numbers.
  [[nodiscard]] vector<double> numbers(const std::string& column,
                                       number_rule rule = number_rule::finite) const {
    require_complete({column});
    return numbers_or_nan(column, rule);
  }

  /// A column as numbers, with NaN for its missing cells.
  [[nodiscard]] vector<double> numbers_or_nan(const std::string& column,
                                              number_rule rule = number_rule::finite) const {
    const index_t position = header_.position(column);
    vector<double> result(rows());
    for (index_t row = 0; row < rows(); ++row) {
      const std::string_view text = cell(row, position);
      result[row] = detail::is_missing(text)
                        ? detail::not_a_number<double>()
                        : detail::require_number(text, header_.place(line(row), position), rule);
    }
    return result;
  }

  /// A column without missing cells, as labels.
  [[nodiscard]] smallarea::labels labels(const std::string& column) const {
    require_complete({column});
    const index_t position = header_.position(column);
    std::vector<std::string_view> texts(rows());
    for (index_t row = 0; row < rows(); ++row) texts[row] = cell(row, position);
    return texts;
  }

  /// The rows that have a value in each of the columns.
  [[nodiscard]] std::vector<index_t> complete_rows(const std::vector<std::string>& used) const {
    std::vector<index_t> complete;
    find_missing(used, &complete);
    return complete;
  }

  /// Throws input_error, with their count and the first, if the columns have missing cells.
  void require_complete(const std::vector<std::string>& used) const {
    find_missing(used, nullptr).reject_any(name());
  }

  /// A table of some of the rows. It shares this one's cells.
  [[nodiscard]] csv_table select(std::span<const index_t> chosen) const {
    csv_table result = *this;
    result.rows_.clear();
    for (const index_t row : chosen) result.rows_.push_back(rows_.at(row));
    return result;
  }

  /// For the library's own use.
  [[nodiscard]] const detail::header& detail_header() const { return header_; }
  [[nodiscard]] detail::missing_cells detail_missing(const std::vector<std::string>& used) const {
    return find_missing(used, nullptr);
  }

 private:
  struct row_start {
    index_t line;
    index_t first_cell;
  };
  struct cell_store {
    std::string text;
    std::vector<std::size_t> ends{0};
  };

  detail::missing_cells find_missing(const std::vector<std::string>& used,
                                     std::vector<index_t>* complete) const {
    std::vector<index_t> positions;
    positions.reserve(used.size());
    for (const std::string& column : used) positions.push_back(header_.position(column));
    detail::missing_cells missing;
    for (index_t row = 0; row < rows(); ++row) {
      const auto gap = std::ranges::find_if(
          positions, [&](index_t position) { return detail::is_missing(cell(row, position)); });
      if (gap != positions.end()) {
        missing.add(line(row), columns()[*gap]);
      } else if (complete != nullptr) {
        complete->push_back(row);
      }
    }
    return missing;
  }

  detail::header header_;
  std::shared_ptr<cell_store> cells_ = std::make_shared<cell_store>();
  std::vector<row_start> rows_;
};

}  // namespace smallarea
