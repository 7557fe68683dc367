#pragma once

#include <smallarea/core/detail/label_index.hpp>
#include <smallarea/frames/column.hpp>

namespace smallarea {

/// The distinct values of a key, such as a table's areas, in order of first appearance.
class key_set {
 public:
  /// `source` stands for the table in messages.
  explicit key_set(std::string source = {}, const std::vector<std::string>& labels = {})
      : source_{std::move(source)} {
    for (const std::string& label : labels) add(label);
  }
  key_set(std::string source, const value_labels& labels) : source_{std::move(source)} {
    for (const auto& entry : labels.given())
      add(*labels.name(entry.first), detail::number_label(entry.first));
  }

  /// Returns the value's position. It has a code only if its column has value labels.
  int add(std::string_view label, std::string_view code = {}) {
    const int position = labels_.add(label);
    if (position == std::ssize(codes_)) codes_.emplace_back(code);
    has_codes_ = has_codes_ || !code.empty();
    return position;
  }

  /// Adds a column's values, and returns each row's position, or -1 for a missing cell.
  std::vector<int> add_rows(const column& cells) {
    std::vector<int> positions(cells.size(), -1);
    std::string buffer;
    for (index_t row = 0; row < cells.size(); ++row) {
      if (cells.missing(row)) continue;
      const std::string_view label = cells.label(row, buffer);
      positions[row] = find(label);
      if (positions[row] < 0) positions[row] = add(label, cells.has_codes() ? cells.code(row) : "");
    }
    return positions;
  }

  [[nodiscard]] const std::string& source() const { return source_; }
  [[nodiscard]] int size() const { return labels_.size(); }
  [[nodiscard]] const std::vector<std::string>& labels() const { return labels_.names(); }
  [[nodiscard]] const std::vector<std::string>& codes() const { return codes_; }
  [[nodiscard]] bool has_codes() const { return has_codes_; }
  /// The position of exactly this label, or -1.
  [[nodiscard]] int find(std::string_view label) const { return labels_.find(label); }

 private:
  std::string source_;
  detail::label_index labels_;
  std::vector<std::string> codes_;
  bool has_codes_ = false;
};

}  // namespace smallarea
