#pragma once

#include <deque>
#include <smallarea/workflow/detail/held_out_survey.hpp>

// Which model of welfare a survey prefers.
namespace smallarea::detail::steps {

struct model_trial {
  welfare_scale scale;
  bool variances = false;
  bool robust = false;
  bool logistic = false;  ///< It is then no model of welfare, and has only the line's score.
  vector<double> losses{};
  vector<double> line_losses{};
  std::string failure{};

  [[nodiscard]] double score() const { return failure.empty() ? losses.sum() : infinity<double>(); }
  /// Lower is simpler.
  [[nodiscard]] int complexity() const {
    const int of_scale = scale == welfare_scale::log ? 0 : scale == welfare_scale::box_cox ? 3 : 2;
    return of_scale + (variances ? 4 : 0) + (robust ? 5 : 0);
  }
};

/// Starts from the simplest model, tries every change of one thing, and moves to the best for as
/// long as that seems to help. It then takes the simplest model that the best does not clearly
/// beat.
class model_contest {
 public:
  /// In standard errors: what seems to help, and what is clearly better.
  static constexpr double promising = 1;
  static constexpr double clear = 2;

  model_contest(session& run, const household_sample& whole, std::uint64_t seed)
      : run_{run}, held_out_{whole, seed}, positive_{whole.welfare.minCoeff() > 0} {
    add({positive_ ? welfare_scale::log : welfare_scale::log_shift});
    for (const model_trial* at = &trials_[0];;) {
      add_neighbours(*at);
      score_new_trials();
      const model_trial& next = best();
      if (&next == at || !(advantage(*at, next) > promising)) break;
      at = &next;
    }
    chosen_ = &best();
    for (const model_trial& own : trials_) {
      if (!(advantage(own, best()) > clear) &&
          std::pair{own.complexity(), own.score()} <
              std::pair{chosen_->complexity(), chosen_->score()})
        chosen_ = &own;
    }
    trials_.push_back({.scale = chosen_->scale, .logistic = true});
    score_new_trials();
  }

  /// The logistic model is the last.
  [[nodiscard]] const std::deque<model_trial>& trials() const { return trials_; }
  [[nodiscard]] const model_trial& chosen() const { return *chosen_; }
  [[nodiscard]] index_t rows() const { return held_out_.sample().welfare.size(); }
  [[nodiscard]] const std::vector<index_t>& spread_terms() const {
    return scales_.at(chosen_->scale).spread_terms;
  }

  /// By how many standard errors the second is better. One that failed is worse than any other.
  [[nodiscard]] double advantage(const model_trial& first, const model_trial& second) const {
    if (!second.failure.empty()) return first.failure.empty() ? -infinity<double>() : 0;
    if (!first.failure.empty()) return infinity<double>();
    return first.logistic || second.logistic
               ? held_out_.advantage(first.line_losses, second.line_losses)
               : held_out_.advantage(first.losses, second.losses);
  }

  [[nodiscard]] bool prefers_logistic() const {
    return chosen_->failure.empty() && advantage(*chosen_, trials_.back()) > clear;
  }

 private:
  [[nodiscard]] const model_trial& best() const {
    return *std::ranges::min_element(trials_, {}, &model_trial::score);
  }

  void add(const model_trial& wanted) {
    if (std::ranges::none_of(trials_, [&](const model_trial& own) {
          return own.scale == wanted.scale && own.variances == wanted.variances &&
                 own.robust == wanted.robust;
        }))
      trials_.push_back(wanted);
  }

  void add_neighbours(const model_trial& at) {
    using enum welfare_scale;
    for (const welfare_scale scale : {log, log_shift, box_cox, none}) {
      if (positive_ || scale == log_shift || scale == none) add({scale, at.variances, at.robust});
    }
    if (!held_out_.sample().design.terms.empty()) add({at.scale, !at.variances, at.robust});
    add({at.scale, at.variances, !at.robust});
  }

  /// A scale's parameter, and the terms that the residuals' spread follows on it, come from all the
  /// folds together.
  [[nodiscard]] welfare_form form_on(welfare_scale scale) const {
    const household_sample& sample = held_out_.sample();
    transform_settings named;
    named.transform = scale;
    const nested_error_fit<double> plain =
        fit(sample.model(chosen_transformation(named), independent_columns(sample.design.values)));
    const vector<double> residuals = plain.residuals();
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

  void score_new_trials() {
    constexpr int folds = held_out_survey::folds;
    const index_t first = std::exchange(scored_, std::ssize(trials_));
    const index_t count = scored_ - first;
    std::vector<model_trial*> first_on_scale;
    std::vector<matrix<double>> chances;
    for (index_t k = first; k < scored_; ++k) {
      if (scales_.try_emplace(trials_[k].scale).second) first_on_scale.push_back(&trials_[k]);
      chances.emplace_back(rows(), trials_[k].logistic ? 1 : held_out_.thresholds());
    }
    run_.workers().for_each(std::ssize(first_on_scale), [&](index_t k) {
      fitted_scale& own = scales_.at(first_on_scale[k]->scale);
      own.failure =
          failure_of([&] { static_cast<welfare_form&>(own) = form_on(first_on_scale[k]->scale); });
    });
    std::vector<std::string> failures(count * folds);
    progress_counter progress{run_.progress(), "Cross-validation", count * folds};
    run_.workers().for_each(count * folds, [&](index_t task) {
      const model_trial& trial = trials_[first + task / folds];
      const fitted_scale& on = scales_.at(trial.scale);
      const auto fold = static_cast<int>(task % folds);
      const auto predict = [&] {
        if (trial.logistic) return held_out_.predict_poor(fold, chances[task / folds]);
        held_out_.predict(
            {on.scale, trial.variances ? on.spread_terms : std::vector<index_t>{}, trial.robust},
            fold, chances[task / folds]);
      };
      failures[task] = on.failure.empty() ? failure_of(predict) : on.failure;
      progress.advance();
    });
    for (index_t k = 0; k < count; ++k) {
      model_trial& trial = trials_[first + k];
      trial.failure = std::ranges::max(std::span{failures}.subspan(k * folds, folds));
      if (trial.failure.empty() && !chances[k].allFinite()) trial.failure = "the fit broke down";
      if (!trial.failure.empty()) continue;
      trial.losses = held_out_.losses(chances[k]);
      trial.line_losses = held_out_.losses(chances[k].leftCols(1));
    }
  }

  struct fitted_scale : welfare_form {
    std::string failure;
  };

  session& run_;
  held_out_survey held_out_;
  bool positive_;
  std::map<welfare_scale, fitted_scale> scales_;
  std::deque<model_trial> trials_;
  index_t scored_ = 0;
  const model_trial* chosen_ = nullptr;
};

}  // namespace smallarea::detail::steps
