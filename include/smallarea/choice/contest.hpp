#pragma once

#include <deque>
#include <smallarea/choice/detail/held_out_survey.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// The search behind choose_model().
template <double_precision Real>
class model_contest {
  using family = model_trial::family;

 public:
  model_contest(const household_sample<Real>& whole, const contest_options& options)
      : options_{options},
        held_out_{whole, options.folds},
        positive_{whole.welfare.minCoeff() > 0} {}

  model_choice run() && {
    add({positive_ ? family::log : family::log_shift});
    for (const candidate* at = &candidates_[0];;) {
      add_neighbours(at->trial);
      score_new_candidates();
      const candidate& next = best();
      if (&next == at || !(advantage(*at, next) > promising)) break;
      at = &next;
    }
    const candidate* chosen = &best();
    for (const candidate& one : candidates_) {
      if (!(advantage(one, best()) > clear) && one.simplicity() < chosen->simplicity())
        chosen = &one;
    }
    candidates_.push_back({{chosen->trial.scale}, true});
    score_new_candidates();

    model_choice choice{{}, 0,     scales_.at(chosen->trial.scale).form.variance_terms,
                        {}, false, held_out_.sample().welfare.size()};
    for (candidate& one : candidates_) {
      if (&one == chosen) choice.position = choice.trials.size();
      one.trial.z = advantage(*chosen, one);
      (one.logistic ? choice.logistic : choice.trials.emplace_back()) = one.trial;
    }
    choice.prefers_logistic = !chosen->failed() && choice.logistic.z > clear;
    return choice;
  }

 private:
  /// In standard errors: what seems to help, and what is clearly better.
  static constexpr double promising = 1;
  static constexpr double clear = 2;

  struct candidate {
    model_trial trial;
    bool logistic = false;
    vector<Real> losses{};  // Each household's, at all the thresholds and at the line.
    vector<Real> line_losses{};

    [[nodiscard]] bool failed() const { return !trial.failure.empty(); }
    [[nodiscard]] double score() const { return failed() ? infinity<double>() : trial.score; }
    /// Lower is simpler, and among equally simple models better.
    [[nodiscard]] std::pair<int, double> simplicity() const {
      const int of_scale = trial.scale == family::log ? 0 : trial.scale == family::box_cox ? 3 : 2;
      return {of_scale + (trial.unequal_variances ? 4 : 0) + (trial.robust ? 5 : 0), score()};
    }
  };

  struct fitted_scale {
    welfare_form form{};
    std::string failure{};
  };

  /// By how many standard errors the second is better. One that failed is worse than any other.
  [[nodiscard]] double advantage(const candidate& first, const candidate& second) const {
    if (second.failed()) return first.failed() ? 0 : -infinity<double>();
    if (first.failed()) return infinity<double>();
    return second.logistic ? held_out_.advantage(first.line_losses, second.line_losses)
                           : held_out_.advantage(first.losses, second.losses);
  }

  [[nodiscard]] const candidate& best() const {
    return *std::ranges::min_element(candidates_, {}, &candidate::score);
  }

  void add(const model_trial& wanted) {
    const auto is_it = [&](const candidate& one) {
      return one.trial.scale == wanted.scale &&
             one.trial.unequal_variances == wanted.unequal_variances &&
             one.trial.robust == wanted.robust;
    };
    if (std::ranges::none_of(candidates_, is_it)) candidates_.push_back({wanted});
  }

  void add_neighbours(const model_trial& at) {
    for (const family scale : {family::log, family::log_shift, family::box_cox, family::none}) {
      if (positive_ || scale == family::log_shift || scale == family::none)
        add({scale, at.unequal_variances, at.robust});
    }
    if (!held_out_.sample().design.terms.empty()) add({at.scale, !at.unequal_variances, at.robust});
    add({at.scale, at.unequal_variances, !at.robust});
  }

  /// A scale's parameter, and the terms that the residuals' spread follows on it, come from all the
  /// folds together.
  [[nodiscard]] welfare_form form_on(const transformation<Real>& scale) const {
    const household_sample<Real>& sample = held_out_.sample();
    const nested_error_fit<Real> plain =
        fit(sample.model(scale, independent_columns(sample.design.values)));
    const vector<Real> residuals = plain.residuals();
    std::vector<index_t> terms = sample.design.stepwise(
        residuals.cwiseAbs().cwiseMin(gross_residual * robust_spread(residuals)));
    if (terms.empty()) terms = all_rows(std::ssize(sample.design.terms));
    return {plain.model().transformation(), terms, false};
  }

  static std::string failure_of(const std::function<void()>& work) {
    try {
      work();
    } catch (const input_error& failure) {
      return failure.what();
    } catch (const fit_error& failure) {
      return failure.what();
    }
    return {};
  }

  void score_new_candidates() {
    const index_t folds = options_.folds.folds;
    const index_t first = std::exchange(scored_, std::ssize(candidates_));
    const index_t count = scored_ - first;
    std::vector<const model_trial*> first_on_scale;
    std::vector<matrix<Real>> chances;
    std::vector<vector<Real>> expected(count, vector<Real>(held_out_.sample().welfare.size()));
    for (index_t k = first; k < scored_; ++k) {
      if (scales_.try_emplace(candidates_[k].trial.scale).second)
        first_on_scale.push_back(&candidates_[k].trial);
      chances.emplace_back(held_out_.sample().welfare.size(),
                           candidates_[k].logistic ? 1 : held_out_.thresholds());
    }
    options_.executor.for_each(std::ssize(first_on_scale), [&](index_t k) {
      fitted_scale& on = scales_.at(first_on_scale[k]->scale);
      on.failure = failure_of([&] { on.form = form_on(first_on_scale[k]->unfitted_scale()); });
    });
    std::vector<std::string> failures(count * folds);
    progress_counter progress{options_.progress, "Cross-validation", count * folds};
    options_.executor.for_each(count * folds, [&](index_t task) {
      const candidate& one = candidates_[first + task / folds];
      const fitted_scale& on = scales_.at(one.trial.scale);
      const auto fold = static_cast<int>(task % folds);
      const auto predict = [&] {
        if (one.logistic) return held_out_.predict_poor(fold, chances[task / folds]);
        held_out_.predict(
            {on.form.scale,
             one.trial.unequal_variances ? on.form.variance_terms : std::vector<index_t>{},
             one.trial.robust},
            fold, chances[task / folds], expected[task / folds]);
      };
      failures[task] = on.failure.empty() ? failure_of(predict) : on.failure;
      progress.advance();
    });
    for (index_t k = 0; k < count; ++k) {
      candidate& one = candidates_[first + k];
      one.trial.failure = std::ranges::max(std::span{failures}.subspan(k * folds, folds));
      if (!one.failed() && !chances[k].allFinite()) one.trial.failure = "the fit broke down";
      if (!one.failed() && !one.logistic) one.trial.failure = held_out_.mean_fault(expected[k]);
      if (one.failed()) continue;
      one.losses = held_out_.losses(chances[k]);
      one.line_losses = held_out_.losses(chances[k].leftCols(1));
      if (!one.logistic) one.trial.score = one.losses.sum();
      one.trial.line_score = one.line_losses.sum();
    }
  }

  const contest_options& options_;
  held_out_survey<Real> held_out_;
  bool positive_;
  std::map<family, fitted_scale> scales_;
  std::deque<candidate> candidates_;
  index_t scored_ = 0;
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET

namespace smallarea::inline SMALLAREA_TARGET {

/// Chooses the scale of welfare, whether the errors' variances differ, and whether the fit is
/// robust, by cross-validation. It starts from the simplest model, tries every change of one thing,
/// and moves to the best for as long as that seems to help. It then takes the simplest model that
/// the best does not clearly beat, and tries a logistic model against it.
template <double_precision Real>
model_choice choose_model(household_sample<Real> sample, const contest_options& options = {}) {
  const index_t rows = sample.welfare.size();
  detail::require_length("choose_model", "each column of the design", sample.design.values.rows(),
                         rows);
  detail::require_length("choose_model", "areas", sample.areas.size(), rows);
  detail::require_at_least("choose_model", "number of households", rows, 1);
  detail::require_all("choose_model", "welfare", sample.welfare, number_rule::finite);
  detail::require_terms("choose_model", sample.design);
  if (!sample.line.given()) detail::reject("choose_model: the sample needs a poverty line");
  if (!sample.psus.empty() || sample.clustered) {
    detail::require_length("choose_model", "psus", sample.psus.size(), rows);
    sample.psus = detail::nest_labels(sample.areas, sample.psus);
  }
  return detail::model_contest<Real>{sample, options}.run();
}

}  // namespace smallarea::inline SMALLAREA_TARGET
