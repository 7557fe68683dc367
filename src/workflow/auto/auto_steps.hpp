#pragma once

#include <smallarea/census/detail/covariate_test.hpp>
#include <smallarea/choice/model_choice.hpp>
#include <src/workflow/tables/stored_estimates.hpp>
#include <src/workflow/unit/effect_inputs.hpp>

// A column of poverty lines that only one of a survey and a census has.
namespace smallarea::detail::steps {

/// The line for each value of a key, to join to the file that lacks it.
struct carried_lines {
  frame table;
  std::string key;
};

/// Finds the column, or else the two, of fewest values that both files have and that decide the
/// survey's line. It is null if the line is the same for everyone.
std::optional<carried_lines> lines_for_census(const frame& survey, const frame& census,
                                              const std::string& name);

/// The census's lines, if each area has just one.
carried_lines lines_for_survey(session& run, const frame& survey,
                               const std::vector<table_source>& census, const std::string& area,
                               const std::string& name);

// Which of a formula's terms mean the same in a survey and a census.

struct candidate_term {
  std::string name;
  std::vector<std::string> sources;  ///< The tables' columns that it uses.
  bool of_areas = false;    ///< It is the same for all of an area's households, and so is shrunk.
  bool uses_means = false;  ///< It has an area_mean(), which only the census gives.
  std::string fault{};      ///< Why it is set aside.
  std::vector<covariate_comparison> compared{};
};

/// The survey, and what may explain its response.
struct candidate_pool {
  unit_rows survey;  ///< Its rows are complete in the terms that are kept.
  std::vector<candidate_term> terms;
  key_set census_areas{};
  std::vector<std::string> shrunk{};  ///< Terms of whole areas, and the area means of the others.
  bool has_gaps = false;  ///< A term that is kept has cells to fill, in the survey or the census.

  /// The terms that are kept, but for those that are shrunk.
  [[nodiscard]] std::vector<std::string> kept() const;
};

std::string formula_of(const std::string& left, const std::vector<std::string>& terms);

/// Sets aside the terms that cannot be used, or that differ between the files.
class term_screening {
 public:
  term_screening(session& run, unit_rows survey, const formula& model,
                 const std::vector<table_source>& census);
  /// `count` is the census's column of counts, if it has one.
  candidate_pool screen(const std::string& count) &&;

 private:
  /// A covariate that more households than this lack cannot be filled in.
  static constexpr double most_missing = 0.1;

  struct measured {
    candidate_term* term;
    model_columns columns;
    index_t first;  // Among all the terms' columns.
  };

  /// A `summary` stands for a fault that names a record.
  void set_aside(candidate_term& term, std::string fault, const std::string& summary = {}) const;
  void check_survey_cells();
  census_answers pass(const std::string& count);
  void compare(const census_answers& found, const labels& areas,
               const std::vector<index_t>& positions);
  /// What is wrong with a column is wrong with every term that is made of it.
  void spread_faults();

  void offer_means(const std::shared_ptr<const census_answers>& found);
  session& run_;
  const std::vector<table_source>& census_;
  candidate_pool pool_;
  std::vector<std::string> own_means_;  // Those that the formula has.
  std::vector<measured> measured_;
  gap_filler filler_;
  std::set<std::string> with_gaps_;  // Columns.
};

// What auto chose and why, in sentences and in tables.

/// As the option `transform` has it.
std::string scale_name(model_trial::family scale);

std::string model_name(const model_trial& trial);

frame covariates_table(const candidate_pool& pool, const std::vector<std::string>& chosen);

frame candidates_table(const model_choice& contest, bool logistic_used);

std::string account_of_covariates(const candidate_pool& pool,
                                  const std::vector<std::string>& chosen);

std::string account_of_model(const model_choice& contest, bool by_psu);

std::string account_of_rate(const model_choice& contest, bool logistic_used);

/// Compares the leading indicator wherever the survey supports a direct
/// estimate. It warns of a level where so many differ that chance would do it once in 200 times.
std::string account_of_direct(session& run, const std::vector<pair_group>& groups, bool by_psu);

}  // namespace smallarea::detail::steps
