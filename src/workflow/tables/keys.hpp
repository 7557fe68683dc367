#pragma once

#include <smallarea/frames/detail/computed_columns.hpp>

// A key is a column's name, or parts joined by colons: region:district. A part may be computed, as
// in region:I(district %% 100). A column that is really called so wins.
namespace smallarea::detail::steps {

/// The columns that a key is made from in a table.
std::vector<std::string> key_sources(const frame& table, const std::string& key);

bool has_key(const frame& table, const std::string& key);

/// A key's value in each row. It is missing where any of its parts is.
column key_column(const frame& table, const std::string& key);

/// The table with a column, called as the key is, for each of the keys that it has the parts of.
frame with_keys(frame table, const std::vector<std::string>& keys);

key_set keys_of(const frame& table, const std::string& key);

/// A column of text with names[position] in each row, and a missing cell for -1.
column spelt_column(const std::vector<std::string>& names, const std::vector<int>& positions);

// What can be wrong with a key's values in one table.

using teller = std::function<void(const finding&)>;

bool is_total(std::string_view label);

/// A label without what makes two spellings of it differ.
std::string bare_label(std::string_view label);

/// Refuses rounded codes, and warns of values that are probably one value spelt in two ways.
void check_key(const key_set& values, const std::string& key, const teller& tell);

/// A key's values, checked.
labels checked_labels(const frame& rows, const std::string& key, const teller& tell);

/// The same, in a table with a row for each area.
labels unique_labels(const frame& rows, const std::string& key, const teller& tell,
                     std::string_view more_advice = {});

/// Refuses a row of totals among households: one that says so, or a first or last one whose
/// `variable` is the sum of the others'.
void reject_total_row(const frame& rows, const std::string& area, const std::string& variable);

/// The table with a key's values spelt as `known` spells them, where the two can be matched.
frame respelt(const frame& rows, const std::string& key, const key_matcher& known,
              const teller& tell);

/// Finds areas that lie in several units of a level. That is how codes look which restart in each
/// region, but also how a level such as urban and rural looks.
class nesting_check {
 public:
  void add(std::span<const int> areas, std::span<const int> units);
  /// It warns if the level is named as a place is, or if the rows are sorted by it.
  void report(const std::string& area, const std::string& level, const teller& tell) const;

  /// The one unit that an area lies in, or a negative number.
  [[nodiscard]] int unit_of(std::size_t area) const {
    return area < unit_of_.size() ? unit_of_[area] : unseen;
  }

 private:
  static constexpr int unseen = -1;
  static constexpr int several = -2;

  std::vector<int> unit_of_;
  int last_ = unseen;
  int units_ = 0;
  index_t runs_ = 0;
};

void check_nesting(const std::string& area, const labels& areas, const std::vector<level>& levels,
                   const teller& tell);

}  // namespace smallarea::detail::steps
