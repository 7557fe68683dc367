#pragma once

#include <smallarea/frames/model_columns.hpp>
#include <src/workflow/session.hpp>

namespace smallarea::detail::steps {

/// Gives a covariate's gaps its usual value in the survey: the median, or the commonest category. A
/// gap is a blank cell, a category that the survey lacks, or a code such as 99 far beyond the other
/// values. The survey's other wild numbers are cut to the usual range, as the prediction cuts the
/// census's.
class gap_filler {
 public:
  gap_filler() = default;
  /// It leaves the columns that are `kept` alone. For `linear`, see usual_range().
  gap_filler(const frame& survey, const formula& model, const std::vector<std::string>& kept,
             bool linear);

  /// Fills the survey that it was made from, and tells how many cells that changes.
  [[nodiscard]] frame survey(frame rows, const teller& tell) const;
  /// Fills any other table's columns of the same names, or `only` some of them.
  [[nodiscard]] frame operator()(frame rows, const std::vector<std::string>& only = {}) const;

  /// The rows that have a gap in any of some columns.
  [[nodiscard]] std::vector<index_t> gaps(const frame& rows,
                                          const std::vector<std::string>& names) const;

  /// How many of a table's cells in a column are gaps, and how many are changed in all.
  [[nodiscard]] std::array<index_t, 2> count(const frame& rows, const std::string& name) const;

 private:
  struct filling {
    std::string name;
    index_t usual_row;  // In the survey.
    std::optional<categories> known{};
    int usual_level = 0;
    double usual = 0;
    std::array<double, 2> range{};

    [[nodiscard]] bool is_gap(double value) const;
    [[nodiscard]] std::vector<index_t> gaps(const frame& rows) const;
    /// For a column of numbers.
    [[nodiscard]] vector<double> filled(const frame& rows, bool cut) const;
  };

  static filling for_categories(const frame& survey, const std::string& name, categories known);
  static filling for_numbers(const frame& survey, const std::string& name, bool linear);
  std::vector<filling> columns_;
};

}  // namespace smallarea::detail::steps
