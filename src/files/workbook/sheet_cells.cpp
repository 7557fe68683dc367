#include <smallarea/io/detail/layout.hpp>
#include <src/app/messages.hpp>
#include <src/files/workbook/sheet_cells.hpp>

namespace smallarea::app {

int sheet_cells::keep(std::string text) {
  if (detail::normalise_text(text)) reject(file_, " has text that is not Unicode. Save it again");
  texts_.emplace_back(detail::trim(text));
  return static_cast<int>(texts_.size()) - 1;
}

void sheet_cells::add_text(int row, int column, int text) {
  if (!texts_[text].empty()) add(column, {row, text, 0});
}

void sheet_cells::add(int column, const cell& own) {
  constexpr index_t most_cells = 50'000'000;
  if (column >= std::ssize(columns_)) columns_.resize(column + 1);
  if (own.row >= std::ssize(filled_)) filled_.resize(own.row + 1);
  cells& all = columns_[column];
  if (!all.empty() && all.back().row >= own.row)
    reject(file_, " has its row ", own.row + 1, " out of order. Save it again");
  used_columns_ += all.empty() ? 1 : 0;
  used_rows_ += filled_[own.row]++ == 0 ? 1 : 0;
  if (used_rows_ * used_columns_ > most_cells)
    reject(file_, " has over 50 million cells. Save it as CSV");
  all.push_back(own);
}

std::string sheet_cells::label(const cell& own) const {
  return own.text == no_text ? detail::number_label(own.number) : texts_[own.text];
}

int sheet_cells::row_of_names() const {
  std::vector<int> rows;
  int widest = 0;
  for (int row = 0; row < std::ssize(filled_) && rows.size() < 100; ++row) {
    if (filled_[row] > 0) widest = std::max(widest, filled_[rows.emplace_back(row)]);
  }
  return *std::ranges::find_if(rows, [&](int row) {
    return filled_[row] >= std::min(widest, 2) && 3 * filled_[row] >= widest;
  });
}

void sheet_cells::fill_merged(cells& own, const std::map<int, int>& ranges, int names) const {
  cells whole;
  for (std::size_t k = 0; k < own.size(); ++k) {
    whole.push_back(own[k]);
    const auto range = ranges.find(own[k].row);
    if (range == ranges.end() || own[k].row <= names) continue;
    const int end = std::min(
        range->second + 1, k + 1 < own.size() ? own[k + 1].row : static_cast<int>(filled_.size()));
    for (int row = own[k].row + 1; row < end; ++row) {
      if (filled_[row] > 0) whole.push_back({row, own[k].text, own[k].number});
    }
  }
  own = std::move(whole);
}

detail::notation sheet_cells::style_of_texts(const std::vector<bool>& keys) const {
  constexpr std::size_t sampled = 2000;
  std::vector<detail::sampled_record> sample(sampled);
  for (std::size_t j = 0; j < columns_.size(); ++j) {
    const cells& own = columns_[j];
    if (keys[j] || std::ranges::count(own, no_text, &cell::text) == std::ssize(own)) continue;
    auto next = sample.begin();
    for (const cell& one : own) {
      if (one.text != no_text && next != sample.end()) next++->fields.push_back(texts_[one.text]);
    }
    for (; next != sample.end(); ++next) next->fields.emplace_back();
  }
  return detail::choose_notation(sample);
}

/// A column is of numbers if any other cells spell a missing value. Otherwise it is text, which
/// serves as numbers if it spells them.
column sheet_cells::typed(const cells& own, const std::vector<int>& positions, bool is_key,
                          detail::notation style) const {
  using enum detail::notation;
  constexpr double fifteen_digits = 1e15;
  bool texts = false;
  bool numbers = false;
  bool words = false;
  for (const cell& one : own) {
    const std::string_view text = one.text == no_text ? "0" : std::string_view{texts_[one.text]};
    texts = texts || (one.text != no_text && (is_key || !detail::is_missing(text)));
    if (!detail::is_missing(text) && !detail::resembles_number(text)) words = true;
    // Among codes that are stored as text, NA is one too.
    numbers = numbers || one.text == no_text || (!is_key && detail::resembles_number(text));
  }
  texts = texts || !numbers;
  detail::column_builder built;
  int next = 0;
  const auto skip_to = [&](int position) {
    for (; next < position; ++next) texts ? built.add("") : built.add(std::nan(""));
    ++next;
  };
  for (const cell& one : own) {
    skip_to(positions[one.row]);
    if (!texts) {
      built.add(one.text == no_text ? one.number : std::nan(""));
      continue;
    }
    std::string text = label(one);
    if (one.text == no_text && !is_key && (style == comma || style == likely_comma))
      std::ranges::replace(text, '.', ',');
    // A true number such as 1.234 must not pass for thousands.
    if (one.text == no_text && !is_key && !detail::parse_cell(text, style)) text += '0';
    built.add(text);
  }
  skip_to(positions.back());
  return detail::make_column(std::move(built).finish({.is_text = texts,
                                                      .spelt_missing = numbers && !words,
                                                      .style = style,
                                                      .exact_below = fifteen_digits}));
}

frame sheet_cells::table(const workflow::table_reading& reading) && {
  using enum detail::notation;
  const int names = row_of_names();
  std::vector<index_t> lines;
  std::vector<int> positions;  // Of each of the sheet's rows in the table, and last their number.
  for (int row = 0; row <= std::ssize(filled_); ++row) {
    positions.push_back(static_cast<int>(lines.size()));
    if (row > names && row < std::ssize(filled_) && filled_[row] > 0) lines.push_back(row + 1);
  }
  std::vector<std::string> headings(columns_.size());
  std::vector<bool> keys(columns_.size());
  for (int j = 0; j < std::ssize(columns_); ++j) {
    cells& own = columns_[j];
    if (merged_.contains(j)) fill_merged(own, merged_.at(j), names);
    for (; !own.empty() && own.front().row <= names; own.pop_front()) {
      if (own.front().row == names) headings[j] = label(own.front());
    }
    keys[j] = reading.is_key && reading.is_key(headings[j]);
  }
  const detail::notation style =
      reading.decimal ? (reading.decimal == '.' ? point : comma) : style_of_texts(keys);
  std::vector<std::string> used;
  std::vector<column> columns;
  for (std::size_t j = 0; j < columns_.size(); ++j) {
    if (headings[j].empty() && columns_[j].empty()) continue;
    used.push_back(headings[j]);
    columns.push_back(typed(std::exchange(columns_[j], {}), positions, keys[j], style));
  }
  return detail::access::make<frame>(std::make_shared<const detail::header>(file_, std::move(used)),
                                     columns, std::move(lines), false);
}

}  // namespace smallarea::app
