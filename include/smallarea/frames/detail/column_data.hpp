#pragma once

#include <memory>
#include <smallarea/frames/detail/cell.hpp>
#include <smallarea/frames/value_labels.hpp>

namespace smallarea::detail {

/// A cell's text in eight bytes: its offset, and then its length in the low 24 bits.
using text_span = std::uint64_t;

constexpr text_span span_at(std::size_t offset, std::size_t length) {
  return offset << 24U | length;
}

/// Where a column's cells are. It has `numbers`, or else `spans` of `text`.
struct column_data {
  std::shared_ptr<const void> owner{};
  index_t size = 0;
  const double* numbers = nullptr;
  const text_span* spans = nullptr;
  const char* text = nullptr;
  bool is_text = false;
  /// The text is a delimited file's, in which spellings such as NA mean missing.
  bool spelt_missing = false;
  notation style = notation::point;
  std::shared_ptr<const value_labels> labels{};
  /// If not null, the stored cell of each row, or -1 for a missing one.
  std::shared_ptr<const std::vector<index_t>> rows{};
  /// If not null, the text is categorical even where it spells numbers, and these levels are first.
  std::shared_ptr<const std::vector<std::string>> levels{};

  [[nodiscard]] std::string_view text_at(index_t cell) const {
    return {text + (spans[cell] >> 24U), static_cast<std::size_t>(spans[cell] & 0xFFFFFFU)};
  }
};

/// Gathers a column's cells one at a time.
class column_builder {
 public:
  void add(double number) { store_->numbers.push_back(number); }
  void add(std::string_view text) {
    if (text.size() >> 24U != 0) reject("a cell is longer than 16 MB. Shorten it");
    store_->spans.push_back(span_at(store_->text.size(), text.size()));
    store_->text += text;
  }

  /// `form` says what kind of column it is.
  column_data finish(column_data form) && {
    form.size = form.is_text ? std::ssize(store_->spans) : std::ssize(store_->numbers);
    form.numbers = store_->numbers.data();
    form.spans = store_->spans.data();
    form.text = store_->text.data();
    form.rows = nullptr;
    form.owner = std::move(store_);
    return form;
  }

 private:
  struct store {
    std::vector<double> numbers;
    std::vector<text_span> spans;
    std::string text;
  };

  std::shared_ptr<store> store_ = std::make_shared<store>();
};

}  // namespace smallarea::detail
