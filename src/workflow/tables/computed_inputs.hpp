#pragma once

#include <mutex>
#include <smallarea/workflow/option.hpp>
#include <src/workflow/tables/keys.hpp>

namespace smallarea::detail::steps {

/// The names that an option lists.
std::vector<std::string> names_in(const workflow::option& own);

/// The columns that a request's options compute, such as I(a * b) or recode(a, 3 = 2), and the rows
/// that its condition picks.
class computed_inputs {
 public:
  explicit computed_inputs(const std::vector<const workflow::option*>& options);

  /// The calls, which are also the columns' names.
  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }
  /// The one of them that is 1 in the subpopulation, or nothing.
  [[nodiscard]] const std::string& condition() const { return condition_; }

  /// Throws input_error if a call needs a column that none of the tables has, or uses a code that
  /// means something else in another table than in the first.
  void check_sources(const std::vector<frame>& heads) const;

  /// The table with those of the columns that it has the sources of. This and picked() may be
  /// called from many threads.
  [[nodiscard]] frame completed(frame rows) const;

  /// Throws input_error if a census lacks a column that the condition needs.
  void require_condition_in(const frame& census) const;
  /// Throws input_error if none of a completed table's rows meets the condition.
  void require_condition_met(const frame& rows) const;

  /// The rows of the subpopulation, and those that may be in it.
  [[nodiscard]] frame picked(const frame& rows) const;

 private:
  std::vector<std::string> names_;
  std::string condition_;
};

/// Finds the texts that calls compare a column with, but that no row has. They are nearly always
/// misspelt.
class text_search {
 public:
  /// It looks either for the values that recode() changes, or for those of comparisons.
  text_search(const std::vector<std::string>& calls, bool recoded);

  /// It passes over the columns that the rows lack, and may be called from many threads.
  void add(const frame& rows);

  /// Warns of those that have not been met. If the table is `whole` and a column has none of its
  /// texts, that is an error.
  void report(const std::string& table, bool whole, const teller& tell) const;

 private:
  struct sought {
    std::set<std::string> unmet{};  // Folded.
    bool any_met = false;
    std::set<std::string> examples{};
  };

  mutable std::mutex mutex_;
  std::map<std::string, sought> columns_;
};

}  // namespace smallarea::detail::steps
