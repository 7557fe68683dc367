#pragma once

#include <smallarea/census/prediction_options.hpp>
#include <src/workflow/unit/unit_inputs.hpp>

namespace smallarea::detail::steps {

/// The numbers whose area means describe a term: itself, or a dummy for each of its categories but
/// the first. There are none for an interaction, or for over `most_levels` categories.
std::vector<std::string> mean_expressions(const std::string& term, const frame& survey,
                                          int most_levels);

/// What a command's options say of shared effects, and what the census must tell for them.
class effect_inputs {
 public:
  /// `asked` is null for a model that takes none. `levels` are those that get an effect by default,
  /// and `counts_psus` is true if the census lacks the survey's PSUs.
  effect_inputs(session& run, const effect_settings* asked, const unit_rows& survey,
                const std::vector<std::string>& levels, bool counts_psus, bool textbook);

  /// The census's columns that may get an effect.
  [[nodiscard]] const std::vector<std::string>& groups() const { return groups_; }

  /// Adds to the questions of a first pass over the census, and returns true if one is needed.
  bool ask(census_questions& questions);

  /// `found` are that pass's answers, if there was one, and `census` any part's head.
  [[nodiscard]] shared_effects<double> effects(const unit_rows& survey, const census_answers* found,
                                               const frame& census) const;

 private:
  void add_shrunk(const unit_rows& survey);
  [[nodiscard]] std::optional<labels> labels_of(const unit_rows& survey,
                                                const census_answers* found,
                                                const std::string& name) const;

  session& run_;
  const effect_settings* asked_;
  bool counts_psus_ = false;
  std::vector<std::string> groups_;
  std::vector<std::string> of_areas_;  // Those that the survey lacks.
  std::vector<census_mean> shrunk_;
  std::size_t first_mean_ = 0;
};

/// Puts a fit with shared effects in the place of the one that it started from.
void merge_shared(fit_summary& summary, const fit_summary& shared, const std::string& tag);

}  // namespace smallarea::detail::steps
