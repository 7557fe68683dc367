#pragma once

#include <map>
#include <set>
#include <smallarea/core/matrix.hpp>
#include <smallarea/frames/detail/header.hpp>
#include <smallarea/frames/detail/no_answer.hpp>
#include <smallarea/frames/detail/number_batch.hpp>

namespace smallarea {

/// The names of a coded column's values, as Stata, SPSS and R's factors have them.
class value_labels {
 public:
  value_labels() = default;
  value_labels(std::initializer_list<std::pair<const double, std::string>> labels)
      : value_labels{std::map<double, std::string>(labels)} {}

  explicit value_labels(std::map<double, std::string> labels) : given_{std::move(labels)} {
    std::erase_if(given_, [](const auto& entry) { return entry.second.empty(); });
    std::map<std::string_view, int> uses;
    for (const auto& entry : given_) ++uses[entry.second];
    for (const auto& [code, label] : given_)
      names_[code] = uses[label] > 1 ? label + " (" + detail::number_label(code) + ')' : label;
    for (const auto& entry : given_) {
      if (detail::is_no_answer(entry.first, given_)) no_answers_.insert(entry.first);
    }
  }

  /// True of a code such as 9999 for "Don't know". It may be a category, but never an amount.
  [[nodiscard]] bool is_no_answer(double code) const {
    return !std::isnan(code) && no_answers_.contains(code);
  }

  [[nodiscard]] const std::map<double, std::string>& given() const { return given_; }

  /// A code's label, with the code added if two share one; null if it has none.
  [[nodiscard]] const std::string* name(double code) const {
    const auto found = names_.find(code);
    return found == names_.end() ? nullptr : &found->second;
  }

 private:
  std::map<double, std::string> given_;
  std::map<double, std::string> names_;
  std::set<double> no_answers_;
};

}  // namespace smallarea

namespace smallarea::detail {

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
  /// The table's own type keeps whole numbers below this, and may have rounded larger ones.
  double exact_below = 0x1p53;

  [[nodiscard]] std::string_view text_at(index_t cell) const {
    return {text + offset_of(spans[cell]), length_of(spans[cell])};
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

namespace smallarea {

/// A sequence of strings.
template <class Range>
concept text_range = std::ranges::input_range<const Range> &&
    std::convertible_to<std::ranges::range_value_t<const Range>, std::string_view>;

enum class column_type {
  number,
  text,   ///< It serves as numbers too, if that is what it spells.
  codes,  ///< Numbers with value labels.
};

/// One column of a table. It never changes, and copies share their cells.
class column {
 public:
  column() = default;

  /// NaN is missing.
  template <number_vector Vector>
  column(const Vector& values) {
    const auto held = std::make_shared<const vector<double>>(detail::to_vector<double>(values));
    *this = viewing(detail::as_span(*held), held);
  }

  /// The text is UTF-8. Only an empty string is missing, and spaces around the text are dropped.
  template <text_range Range>
  column(const Range& texts) {
    detail::column_builder cells;
    std::string clean;
    for (index_t row = 1; const std::string_view text : texts) {
      if (detail::normalise_text(clean.assign(text)))
        detail::reject_as("wrong-encoding", "row ", row,
                          " of a column of text is not UTF-8. Convert it to UTF-8");
      ++row;
      cells.add(detail::trim(clean));
    }
    data_ = std::move(cells).finish({.is_text = true, .style = detail::notation::likely_point});
  }

  column(std::initializer_list<double> values) : column(std::vector<double>(values)) {}
  column(std::initializer_list<std::string_view> texts)
      : column(std::vector<std::string_view>(texts)) {}

  /// Numbers that are not copied. They must live as long as `owner`, or else as the column.
  static column viewing(std::span<const double> values, std::shared_ptr<const void> owner = {}) {
    return column(detail::column_data{std::move(owner), std::ssize(values), values.data()});
  }

  /// A column of numbers, as codes with these labels.
  [[nodiscard]] column labelled(std::shared_ptr<const value_labels> labels) const {
    if (data_.is_text) detail::reject("value labels are for a column of numbers");
    column result = *this;
    result.data_.labels = labels && !labels->given().empty() ? std::move(labels) : nullptr;
    return result;
  }
  [[nodiscard]] column labelled(value_labels labels) const {
    return labelled(std::make_shared<const value_labels>(std::move(labels)));
  }

  /// A column of numbers that were stored in single precision, which rounds long codes.
  [[nodiscard]] column from_floats() const {
    column result = *this;
    result.data_.exact_below = 0x1p24;
    return result;
  }

  /// A column of text that a formula takes for categories even if it spells numbers, as R does. Any
  /// `levels` give their order, the reference first, and declare it a factor.
  [[nodiscard]] column categorical(const column& levels = {}) const {
    if (!data_.is_text) detail::reject("categories are for a column of text");
    std::vector<std::string> names(levels.size());
    for (index_t row = 0; row < levels.size(); ++row) names[row] = levels.label(row);
    column result = *this;
    result.data_.levels = std::make_shared<const std::vector<std::string>>(std::move(names));
    return result;
  }

  [[nodiscard]] column_type type() const {
    return data_.is_text  ? column_type::text
           : data_.labels ? column_type::codes
                          : column_type::number;
  }
  [[nodiscard]] index_t size() const { return data_.rows ? std::ssize(*data_.rows) : data_.size; }
  /// Null unless the column is of codes.
  [[nodiscard]] const std::shared_ptr<const value_labels>& labels() const { return data_.labels; }

  [[nodiscard]] bool missing(index_t row) const {
    if (!data_.is_text) return std::isnan(number(row));
    const std::string_view cell = text(row);
    return data_.spelt_missing ? detail::is_missing(cell) : cell.empty();
  }

  /// A number, a code, or the number that some text spells. Anything else is NaN.
  [[nodiscard]] double number(index_t row) const {
    const index_t cell = stored(row);
    if (cell < 0) return detail::not_a_number<double>();
    return data_.is_text ? detail::cell_value(data_.text_at(cell), data_.style)
                         : data_.numbers[cell];
  }

  /// A cell as text: a code's label, or a number's digits, which are written to `buffer`.
  [[nodiscard]] std::string_view label(index_t row, std::string& buffer) const {
    if (data_.is_text) return text(row);
    const double value = number(row);
    if (std::isnan(value)) return {};
    const std::string* const name = data_.labels ? data_.labels->name(value) : nullptr;
    return name != nullptr ? *name : buffer = detail::number_label(value);
  }
  [[nodiscard]] std::string label(index_t row) const {
    std::string buffer;
    return std::string{label(row, buffer)};
  }

  /// True of codes, and of a key that has codes among its parts.
  [[nodiscard]] bool has_codes() const { return data_.labels || codes_; }
  /// As label(), but with codes instead of their labels.
  [[nodiscard]] std::string code(index_t row) const {
    if (codes_) return codes_->label(row);
    return data_.is_text || missing(row) ? label(row) : detail::number_label(number(row));
  }

  /// Some of the rows, in any order. A row of -1 is a missing cell.
  [[nodiscard]] column take(const std::shared_ptr<const std::vector<index_t>>& rows) const {
    column result = *this;
    result.data_.rows = rows;
    if (data_.rows) {
      std::vector<index_t> cells = *rows;
      for (index_t& cell : cells) cell = cell < 0 ? cell : stored(cell);
      result.data_.rows = std::make_shared<const std::vector<index_t>>(std::move(cells));
    }
    if (codes_) result.codes_ = std::make_shared<const column>(codes_->take(rows));
    return result;
  }

 private:
  friend struct detail::access;

  explicit column(detail::column_data data, std::shared_ptr<const column> codes = {})
      : data_{std::move(data)}, codes_{std::move(codes)} {}

  [[nodiscard]] index_t stored(index_t row) const { return data_.rows ? (*data_.rows)[row] : row; }
  [[nodiscard]] std::string_view text(index_t row) const {
    const index_t cell = stored(row);
    return cell < 0 ? std::string_view{} : data_.text_at(cell);
  }

  detail::column_data data_;
  std::shared_ptr<const column> codes_;
};

namespace detail {

inline column make_column(column_data data) { return access::make<column>(std::move(data)); }

/// Writes out[row * stride], and returns false if any of the cells is not a finite number. A code
/// for no answer is none.
inline bool copy_numbers(const column& cells, double* out, index_t stride) {
  const column_data& data = access::data(cells);
  const index_t rows = cells.size();
  bool finite = true;
  if (data.is_text && !data.rows && data.style <= notation::point) {
    number_batch batch;
    for (index_t first = 0; first < rows; first += number_batch::size) {
      const index_t count = std::min(number_batch::size, rows - first);
      const auto& values = batch.read(data.text, {data.spans + first, data.spans + first + count});
      for (index_t i = 0; i < count; ++i, out += stride) {
        *out = values[i];
        if (!std::isnan(values[i])) continue;
        *out = parse_short_number(data.text_at(first + i));
        if (std::isnan(*out)) finite = is_finite(*out = cells.number(first + i)) && finite;
      }
    }
    return finite;
  }
  for (index_t row = 0; row < rows; ++row, out += stride) {
    *out = cells.number(row);
    if (data.labels && data.labels->is_no_answer(*out)) *out = not_a_number<double>();
    finite = is_finite(*out) && finite;
  }
  return finite;
}

inline bool is_complete(const column& cells) {
  const column_data& data = access::data(cells);
  const index_t rows = cells.size();
  index_t row = 0;
  // Nearly every cell of a file ends in a digit, which no spelling of a missing one does.
  for (; data.is_text && !data.rows && row < rows; ++row) {
    const std::string_view text = data.text_at(row);
    if (text.empty() || !is_digit(text.back())) break;
  }
  for (; row < rows; ++row) {
    if (cells.missing(row)) return false;
  }
  return true;
}

}  // namespace detail
}  // namespace smallarea
