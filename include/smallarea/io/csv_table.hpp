#pragma once

#include <smallarea/io/delimited.hpp>

namespace smallarea {

/// A delimited file in memory. Its columns are text, and become numbers or labels when they are
/// asked for, so codes keep their leading zeros and an error can name its line.
class csv_table : public frame {
 public:
  explicit csv_table(const input& source, const csv_options& options = {})
      : frame{detail::read_once(source, options).read()} {}

  [[nodiscard]] std::string_view cell(index_t row, index_t column) const {
    std::string unused;  // Text is not copied.
    return at(column).label(row, unused);
  }

  /// A table of some of the rows. It shares this one's cells.
  [[nodiscard]] csv_table select(std::span<const index_t> chosen) const {
    csv_table result = *this;
    static_cast<frame&>(result) = frame::select(chosen);
    return result;
  }
};

}  // namespace smallarea
