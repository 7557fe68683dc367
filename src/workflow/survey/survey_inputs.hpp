#pragma once

#include <smallarea/frames/count_tables.hpp>
#include <smallarea/instances.hpp>
#include <smallarea/workflow/model_requests.hpp>
#include <src/workflow/tables/inputs.hpp>

// What the commands that update a table read.
namespace smallarea::detail::steps {

/// A table of counts, which other tables' names and labels are matched to.
class seed_table {
 public:
  seed_table(const table_source& source, const std::string& count, const teller& tell);
  /// The dimension that a name stands for, or else the name.
  [[nodiscard]] std::string dimension(const std::string& name) const {
    return head_.has(name) ? head_.columns()[head_.position(name)] : name;
  }

  /// Another table, with those of its columns that are dimensions named and spelt as they are here.
  [[nodiscard]] frame matched(frame rows, const teller& tell) const;

  contingency_table counts;

 private:
  [[nodiscard]] key_set levels_of(const std::string& name) const;
  frame head_;
};

share_options chosen_shares(const table_request& asked, const seed_table& seed);

std::vector<std::vector<std::string>> chosen_margins(const list_setting& asked,
                                                     const seed_table& seed);

/// A dimension with one level in each area, such as its region, cannot occur there with another.
table_fit_options chosen_fitting(session& run, const table_request& asked, const seed_table& table);

// A survey's design and its variance method, for the design-based commands.

struct designed_survey {
  frame rows;
  survey_design<double> design;
  /// The rows of any subpopulation that have a value in every used column. The others stay in the
  /// design, so that their PSUs count.
  std::vector<bool> subset;

  /// A column, with `filler` in the rows that are left out.
  [[nodiscard]] vector<double> numbers(const std::string& name, number_rule rule,
                                       double filler) const;

  /// The table with a row that is used in the place of each that is left out.
  [[nodiscard]] frame filled() const;
};

designed_survey design_survey(session& run, frame rows, const design_settings& asked,
                              const std::string& size, std::vector<std::string> used,
                              bool drop_missing);

/// Replicate weights that are already made, as a replicate_scheme.
struct ready_replicates {
  replicate_weights<double> weights;

  [[nodiscard]] replicate_weights<double> make_weights(
      const survey_design<double>& /*design*/) const;
};

design_variance chosen_variance(const design_settings& asked);

/// The replicates of the variance method, or nothing if it needs none.
std::optional<ready_replicates> chosen_replicates(session& run, const design_settings& asked,
                                                  const designed_survey& survey,
                                                  std::uint64_t seed);

}  // namespace smallarea::detail::steps
