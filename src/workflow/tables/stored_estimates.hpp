#pragma once

#include <smallarea/checks/comparison.hpp>
#include <smallarea/frames/read_tables.hpp>
#include <src/workflow/session.hpp>

// Which level of a table of estimates is meant.
namespace smallarea::detail::steps {

class stored_levels {
 public:
  explicit stored_levels(const frame& table);
  [[nodiscard]] const std::vector<std::string>& names() const { return names_.names(); }
  [[nodiscard]] const key_set& areas(const std::string& level) const {
    return areas_.at(names_.find(level));
  }

  /// The level of that name, as a column would be found.
  [[nodiscard]] std::optional<std::string> find(const std::string& name) const;

  [[nodiscard]] std::string named(const std::string& name) const;
  /// The level that the others are made of: it comes first, and has the most areas.
  [[nodiscard]] std::string finest() const;

  /// The one level that agrees best with another table's areas.
  [[nodiscard]] std::string closest_to(const key_set& other) const;

  /// How many of some areas could be among the known ones.
  static int count_in(const key_set& areas, const key_matcher& known);

  [[noreturn]] void refuse() const;

 private:
  std::string name_;
  label_index names_;
  std::vector<key_set> areas_;
};

/// The rows of a table of estimates at one level.
frame rows_at(const frame& table, const std::string& level);

/// A rate is the mean of a 0/1 variable, and commands use either name. If a table of estimates has
/// it only under the other name than the `wanted` one, this renames it.
frame with_rate_called(const frame& table, const std::string& wanted);

/// The indicator to show first: the poverty rate, the first ratio of categories, or else the first
/// of all.
std::string leading_indicator(const std::vector<std::string>& names);

/// Direct estimates with their periods in a `column` of their own, if they have a column `period`
/// or were made for the key area:time or time:area. Any other table is returned as it is.
frame split_periods(const frame& data, const std::string& area, const std::string& time,
                    const std::string& column);

/// The rows of a table of estimates in one period. If it has several and none is asked for, that is
/// the last one or, unless `by_default`, an error.
frame rows_in_period(session& run, const frame& table, const text_setting& asked, bool by_default);

/// The rows of a second table that go with estimates at a `level` in a `period`, which may be
/// empty.
frame rows_alongside(session& run, frame table, const std::string& level, const std::string& period,
                     text_setting asked);

/// What is wrong if a standard seems to be a percentage where the draws are rates.
std::optional<std::string> percentage_fault(const matrix<double>& draws, double standard);

// Two tables' estimates of the same things, side by side.

/// The pairs of one indicator at one level.
using pair_group = std::vector<estimate_pair>;

/// Matches the levels by name, or if they share none by their areas.
std::vector<pair_group> paired_estimates(const frame& first, frame second, const teller& tell);

frame pairs_table(const std::vector<pair_group>& groups);

}  // namespace smallarea::detail::steps
