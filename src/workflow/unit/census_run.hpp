#pragma once

#include <smallarea/frames/pseudo_census_frames.hpp>
#include <smallarea/frames/table_census.hpp>
#include <src/workflow/unit/effect_inputs.hpp>
#include <src/workflow/unit/nested_inputs.hpp>

namespace smallarea::detail::steps {

/// What the checks need to know of a census, gathered as its blocks go by.
class census_profile {
 public:
  explicit census_profile(covariate_range range) : range_{std::move(range)} {}

  void add(const census_block<double>& block, const executor& workers);
  /// Gathers all the ranks' parts.
  void finish(const executor& workers);

  void report(const std::string& census, const census_columns& columns, bool cut,
              const teller& tell) const;
  /// Throws input_error if a row is the sum of the others, or if the survey has an area in another
  /// unit of one of its `levels`.
  void require_sound_places(const unit_survey& survey, const std::vector<level>& levels,
                            const std::string& census) const;
  /// For each poverty line, its least and its greatest value in each area.
  std::vector<std::map<std::string, std::array<double, 2>>> line_ranges;

 private:
  static constexpr double largest_household = 25;  // On average.

  struct level_profile {
    std::string name;
    std::vector<std::string> labels;
    nesting_check nesting;
  };
  /// An area's first row that is far out, and how many it has.
  struct stray_row {
    index_t area;
    index_t column;
    double value;
    index_t rows;
  };

  static void widen(std::array<double, 2>& range, const std::array<double, 2>& more) {
    range = {std::min(range[0], more[0]), std::max(range[1], more[1])};
  }

  void add_strays(const census_block<double>& block, const executor& workers);
  covariate_range range_;

  std::vector<level_profile> levels_;
  double people_ = 0;
  double rows_ = 0;
  std::array<double, 3> sums_{};  // The rows, their people, and the most that one has.
  /// By level, each area's unit, which is empty if it has several.
  std::map<std::string, std::map<std::string, std::string>> units_;
  std::vector<std::vector<std::array<double, 2>>> lines_;
  std::vector<stray_row> strays_;  // One for each area that has any.
  std::map<index_t, std::size_t> stray_of_;
  stray_row first_stray_{};
  label_index stray_areas_;
  index_t stray_rows_ = 0;
};

void check_sample_sizes(session& run, const estimates<double>& table);

/// What a prediction reports, as the checks take it: its indicators at each line, and its levels.
assessment_options reported_by(session& run, const unit_survey& survey,
                               const census_columns& columns,
                               const prediction_options<double>& prediction,
                               const census_profile& census);

/// What a model makes of the column of clusters.
enum class cluster_use {
  sampled,   ///< The survey's clusters have their own effects in the census.
  unlinked,  ///< Every census cluster's effect is drawn afresh.
  groups,    ///< Each has a fit of its own, so the survey must have them all.
};

/// A survey, a census and what to report from them. It is the census_source of the estimators.
class census_run final : public any_census {
 public:
  /// `effects` is null for a model without shared effects. `first_fit` gives the coefficients of
  /// yhat, if the alpha model has that.
  census_run(session& run, const census_request& asked, const unit_columns& names,
             const effect_settings* effects, cluster_use use = cluster_use::sampled,
             std::function<vector<double>(const unit_survey&)> first_fit = {});

  /// Calls `work`, which fits and predicts, and gives the census_results and the described_fit. It
  /// returns those estimates, checked against the survey and perhaps calibrated. If only the whole
  /// census shows that its keys are spelt differently, it withdraws from that pass, and `work` is
  /// called again with the survey respelt.
  template <std::invocable Work>
  auto carry_out(const Work& work) {
    auto found = work();
    if (std::exchange(withdrawn_, false)) {
      prepare();
      found = work();
    }
    auto& [results, fitted] = found;
    keep(results);
    draws<double>* drawn = nullptr;
    if constexpr (requires { found.first.draws; }) drawn = &results.draws;
    check(std::move(fitted), results.members, results, drawn);
    finish_table(results);
    return std::move(results);
  }

  [[nodiscard]] const unit_survey& survey() const { return survey_.value(); }
  [[nodiscard]] prediction_options<double>& prediction() { return prediction_; }

  /// Keeps a fit's summary, to report after the pass with any shared effects. `tags` follow the
  /// names of each outcome's parameters, if there are several.
  void report(fit_summary summary, std::function<void(fit_summary)> publish,
              std::vector<std::string> tags = {""});
  [[nodiscard]] const std::vector<table_source>& parts() const { return parts_; }

  void use_simulations(const whole_setting& simulations);
  /// No more than the number of rows that the table of estimates will have.
  [[nodiscard]] index_t least_estimates(const chain_settings& run) const {
    return least_areas(run) * std::ssize(prediction_.indicators);
  }

  /// Looks for categories that the survey lacks, in the `whole` census or at its start. The
  /// prediction would find them too, but the whole census is worth a pass before a slow fit.
  void check_categories(bool whole) const;

  /// For a long run, it is worth a pass over the census to count them.
  [[nodiscard]] index_t least_areas(const chain_settings& run) const;

  [[nodiscard]] std::vector<std::string> scan(const executor& workers,
                                              const block_consumer<double>& consume) const override;
  [[nodiscard]] bool withdrawn() const override { return withdrawn_; }

  /// Lets census covariates that could not move a prediction by half an error's spread pass
  /// unremarked.
  void expect_coefficients(const vector<double>& coefficients, double error_variance) {
    range_.allow_for(coefficients, sqrt(error_variance) / 2);
  }

 private:
  /// Keeps what the pass found beside the estimates.
  void keep(census_findings& found);

  void check(described_fit fitted, const level_members& members, estimates<double>& table,
             draws<double>* drawn) const;
  /// Says what the estimates are of, and takes out populations that were only estimated.
  void finish_table(estimates<double>& table) const;

  static prediction_options<double> chosen_prediction(const census_request& asked, bool binary);
  [[nodiscard]] unit_rows read_survey(unit_columns names) const;
  [[nodiscard]] bool linked() const;
  [[nodiscard]] bool piped() const;
  /// The further levels, and then any other columns that have effects.
  [[nodiscard]] std::vector<std::string> census_levels() const;
  /// The area, and those of them that every row of the survey has.
  [[nodiscard]] std::vector<std::string> shared_levels() const;

  [[nodiscard]] std::string census_column(const std::string& name) const {
    return parts_[0].head().columns()[parts_[0].head().position(name)];
  }

  void prepare();
  void add_fitted_values(unit_rows& usable, std::vector<table_source>& parts) const;
  /// The survey's own lines are needed if the census excludes it, or lacks the column.
  void share_lines(const frame& rows);

  void check_keys(const census_survey& seen) const;
  session& run_;
  const census_request& asked_;
  cluster_use use_;
  std::function<vector<double>(const unit_survey&)> first_fit_;
  prediction_options<double> prediction_;
  std::vector<table_source> parts_;
  unit_rows usable_;
  effect_inputs effects_;
  census_keys shared_;
  // Of the whole census, once that is needed.
  mutable std::shared_ptr<const census_answers> found_;
  mutable bool withdrawn_ = false;
  fit_summary summary_;
  std::function<void(fit_summary)> publish_;
  std::vector<std::string> tags_;
  std::optional<unit_survey> survey_;
  census_columns columns_;
  covariate_range range_;
  mutable std::optional<census_profile> profile_;
  std::vector<table_source> prepared_;  // The parts, with any columns that the model adds.
  std::optional<table_census> census_;
};

}  // namespace smallarea::detail::steps
