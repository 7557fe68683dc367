#pragma once

#include <smallarea/census/detail/added_misfit.hpp>
#include <smallarea/checks/detail/fit_review.hpp>
#include <smallarea/checks/detail/misfit_estimate.hpp>

namespace smallarea::detail {

/// Compares each indicator under a unit-level model with the survey's own, as a whole and by area.
template <double_precision Real>
class survey_comparison {
 public:
  /// An assessment looks at the mean and the rates. One that `calibrates` needs the poverty gaps
  /// too.
  survey_comparison(const described_fit& fitted, const estimates<Real>& table,
                    const assessment_options& options, const fit_review<Real>& review,
                    bool calibrates)
      : fit_{fitted},
        table_{table},
        options_{options},
        calibrates_{calibrates},
        welfare_{fitted.survey.welfare},
        weights_{review.weights()},
        sizes_{review.sizes()},
        psus_{review.psus()} {
    for (const estimate<Real>& row : table.rows) reported_.add(row.indicator);
    add_indicators();
    estimate_misfits();
  }

  [[nodiscard]] std::vector<indicator_check> indicators() const {
    std::vector<indicator_check> found;
    for (std::size_t k = 0; k < checked_.size(); ++k) {
      if (checked_[k].gaps.empty()) continue;
      const survey_gap& all = checked_[k].gaps[0];
      found.push_back({indicators_[k].which.name(), all.model, all.survey, sqrt(all.variance),
                       misfit_variance(k), checked_[k].misfit.z()});
    }
    return found;
  }

  /// For each indicator that can be calibrated. It adds a warning of the others to the `findings`.
  std::map<std::string, indicator_misfit> misfits(std::vector<finding>& findings) const {
    std::map<std::string, indicator_misfit> found;
    for (std::size_t k = 0; k < checked_.size(); ++k) {
      const std::optional<double> variance = misfit_variance(k);
      if (!variance) continue;
      const misfit_estimate& misfit = checked_[k].misfit;
      const survey_gap& all = checked_[k].gaps.at(0);
      const double bias_squared = std::max(square(all.model - all.survey) - all.variance, 0.0) /
                                  misfit.scale.factor(all.model);
      found.emplace(
          indicators_[k].which.name(),
          indicator_misfit{misfit.scale, *variance,
                           is_finite(bias_squared)
                               ? std::copysign(sqrt(bias_squared), all.model - all.survey)
                               : 0,
                           misfit.household_variance() * sizes_.squaredNorm() / sizes_.sum()});
    }
    std::vector<std::string> others = reported_.names();
    std::erase_if(others, [&](const std::string& name) { return found.contains(name); });
    if (others.empty()) return found;
    findings.push_back(
        {"not-calibrated",
         message("{calibrate} leaves the model's own standard errors for ", join(others),
                 is_logistic()
                     ? ". It is for each outcome's own rate, and needs at least "
                     : ". It is for the mean and FGT, and needs the survey's lines and at least ",
                 least_misfit_areas, " areas with two PSUs")});
    return found;
  }

  /// One gap: the first rate's that matters, or else the mean's.
  [[nodiscard]] std::optional<finding> worst_gap() const {
    std::vector<index_t> rows;
    for (const fit_part& part : fit_.parts) {
      if (!is_logistic() || rows.empty())
        rows.insert(rows.end(), part.rows.begin(), part.rows.end());
    }
    std::optional<finding> worst;
    for (std::size_t k = 0; k < indicators_.size(); ++k) {
      const surveyed_indicator& surveyed = indicators_[k];
      if (surveyed.which.needs_line() && !surveyed.is_rate()) continue;
      std::vector<survey_gap> gaps{
          map_against_survey(table_, surveyed, fit_.survey.areas, rows, welfare_)};
      gaps.insert(gaps.end(), checked_[k].gaps.begin(), checked_[k].gaps.end());
      const auto gap =
          std::ranges::find_if(gaps, [&](const survey_gap& one) { return one.matters(surveyed); });
      if (gap == gaps.end() || (worst && !surveyed.is_rate())) continue;
      const bool by_census = gap == gaps.begin() && (gaps.size() < 2 || !gaps[1].matters(surveyed));
      worst = {"model-against-survey",
               message("the model's ", surveyed.which.name(), " is ", format_number(gap->model, 3),
                       gap->place.empty() ? "" : " in ", gap->place, " where the survey's own is ",
                       format_number(gap->survey, 3), " (standard error ",
                       format_number(sqrt(gap->variance), 2), "), so the map is biased. ",
                       gap_advice(*gap, by_census)),
               {{"model", gap->model}, {"survey", gap->survey}, {"se", sqrt(gap->variance)}}};
      worst->indicator = surveyed.which.name();
      if (surveyed.is_rate()) break;
    }
    return worst;
  }

  [[nodiscard]] std::optional<finding> areas_misfit() const {
    constexpr double least_z = 2.6;
    constexpr double least_share = 0.25;  // That the misfit adds to the areas' MSE.
    const fit_part& first = fit_.parts[0];
    for (std::size_t k = checked_.size(); k-- > 0;) {
      const misfit_estimate& misfit = checked_[k].misfit;
      const std::string& name = indicators_[k].which.name();
      const double variance = misfit.variance();
      double mse = 0;
      double added = 0;
      for (const estimate<Real>& row : table_.rows) {
        if (row.level != table_.rows[0].level || row.indicator != name || !row.se) continue;
        mse += square(*row.se);
        added += variance * misfit.scale.factor(row.value);
      }
      if (misfit.areas() < least_misfit_areas || misfit.z() < least_z ||
          !(added > least_share * mse))
        continue;
      const double widening = sqrt(1 + added / mse);
      return finding{
          "areas-misfit",
          message(
              "areas differ from the model by more than it allows for, so the standard errors of ",
              name, " should be about ", format_number(widening, 2),
              " times as large, and its intervals cover too seldom. Use ",
              remedy(fit_.offers.calibrate, "calibrate"),
              first.conditional ? "" : ", or eb, which has an effect for each area"),
          {{"widening", widening}, {"z", misfit.z()}}};
    }
    if (first.conditional) return std::nullopt;
    return residual_checks<Real>{fit_, first, psus_[0], options_.names}.area_effect();
  }

 private:
  using link = misfit_scale::link;

  struct checked_indicator {
    misfit_estimate misfit;
    std::vector<survey_gap> gaps{};  // Of the whole survey first.
  };

  [[nodiscard]] bool is_logistic() const { return fit_.parts.at(0).binary.has_value(); }
  [[nodiscard]] bool is_transformed() const {
    return fit_.parts[0].scale.kind() != transformation<Real>::family::none;
  }

  void add_indicators() {
    for (const outcome_indicator& outcome : fit_.outcomes) {
      if (outcome.terms.size() > 0)
        add({outcome.which, {}, weights_.cwiseProduct(sizes_), outcome.terms}, {link::logit});
    }
    std::vector<indicator> asked = options_.indicators;
    for (const indicator& usual : resolve_indicators({}, 1)) {
      if (options_.indicators.empty() && reported_.find(usual.name()) >= 0) asked.push_back(usual);
    }
    for (const indicator& which : asked) {
      const bool is_gap = which.needs_line() && which.parameter() != 0;
      if (!is_logistic() && which.is_additive() && (calibrates_ || !is_gap)) add_of_welfare(which);
    }
  }

  void add(surveyed_indicator surveyed, misfit_scale scale) {
    indicators_.push_back(std::move(surveyed));
    checked_.push_back({misfit_estimate{scale}});
  }

  void add_of_welfare(const indicator& which) {
    vector<Real> line = vector<Real>::Ones(welfare_.size());
    if (which.needs_line()) {
      const per_row<Real>& given =
          which.line() == 0 ? options_.line : options_.more_lines.at(which.line() - 1);
      if (!given.given())
        reject("assess: ", which.name(), " needs the poverty line; set the option line");
      check_length(given, "assess", "line", line.size());
      for (index_t row = 0; row < line.size(); ++row) line[row] = given[row];
    }
    const vector<Real> weight = line.array().isNaN().select(0, weights_.cwiseProduct(sizes_));
    if (weight.sum() == 0) return;
    const surveyed_indicator surveyed{which, line.array().isNaN().select(welfare_.maxCoeff(), line),
                                      weight};
    const link kind = surveyed.is_rate()   ? link::logit
                      : which.needs_line() ? link::gap
                      : is_transformed()   ? link::log
                                           : link::identity;
    add(surveyed, {kind, sqrt((welfare_.array() - welfare_.mean()).square().mean())});
  }

  /// To calibrate a mean it also takes the share below the survey's median, whose misfit no rich
  /// household can hide.
  void estimate_misfits() {
    if (!calibrates_ || std::ranges::none_of(indicators_, &surveyed_indicator::is_mean))
      return compare_with_parts();
    add({indicator::fgt(0),
         vector<Real>::Constant(welfare_.size(), median_of({welfare_.begin(), welfare_.end()})),
         weights_.cwiseProduct(sizes_)},
        {link::logit});
    compare_with_parts();
    median_misfit_ = std::move(checked_.back().misfit);
    checked_.pop_back();
    indicators_.pop_back();
  }

  void compare_with_parts() {
    const std::vector<fit_part>& parts = fit_.parts;
    const executor& workers = options_.executor;
    const auto compare = [&](index_t g, index_t k, const std::vector<expected_term>& terms) {
      checked_[k].misfit.add(parts[g], psus_[g], indicators_[k], terms, welfare_, options_.seed);
      for (std::size_t l = 0; l <= options_.levels.size(); ++l) {
        for (const survey_gap& gap :
             fit_against_survey(parts[g], psus_[g], indicators_[k], terms, welfare_,
                                l == 0 ? level{} : options_.levels[l - 1]))
          checked_[k].gaps.push_back(gap);
      }
    };
    // A chain's parts are about some of the households, and its shares about all of them.
    if (!fit_.category_parts.empty()) return;
    // Each outcome's rate is at its part's position among the indicators.
    if (is_logistic())
      return workers.for_each(std::ssize(parts), [&](index_t g) {
        compare(g, g, expected_outcomes(parts[g], psus_[g]));
      });
    for (index_t g = 0; g < std::ssize(parts); ++g) {
      const std::vector<std::vector<expected_term>> terms =
          expected_terms(parts[g], psus_[g], indicators_, workers);
      workers.for_each(std::ssize(indicators_), [&](index_t k) { compare(g, k, terms[k]); });
    }
  }

  [[nodiscard]] std::optional<double> misfit_variance(std::size_t k) const {
    const misfit_estimate& misfit = checked_[k].misfit;
    if (misfit.areas() < least_misfit_areas) return std::nullopt;
    return indicators_[k].is_mean() && median_misfit_ ? misfit.variance_beside(*median_misfit_)
                                                      : misfit.variance();
  }

  /// `by_census` means that the map is out although the model fits the survey's own households.
  [[nodiscard]] std::string gap_advice(const survey_gap& gap, bool by_census) const {
    if (!gap.place.empty()) return "Add that level to {formula}";
    if (by_census && fit_.weighting == weight_use::in_estimates)
      return "This model's fit does not use the weights, so add what they depend on to {formula}, "
             "or use eb with {weight}";
    if (by_census)
      return message(
          "The model fits the survey, so check that the census's covariates and line mean the same",
          fit_.survey.weight.given()
              ? ""
              : ", and use " + remedy(fit_.offers.weight, "weight") + " if the survey has weights");
    if (is_logistic())
      return "Areas or households that the survey weights heavily differ from the rest; add what "
             "tells them apart to {formula}";
    const bool could_shift = fit_.offers.transform && !fit_.parts[0].scale.has_lambda();
    return message("Use ", could_shift ? "{transform = log-shift} or " : "",
                   remedy(fit_.offers.robust, "robust"));
  }

  const described_fit& fit_;
  const estimates<Real>& table_;
  const assessment_options& options_;
  bool calibrates_;
  const vector<Real>& welfare_;
  const vector<Real>& weights_;
  const vector<Real>& sizes_;
  const std::deque<psu_residuals>& psus_;
  label_index reported_;  // The table's indicators.
  std::vector<surveyed_indicator> indicators_;
  std::vector<checked_indicator> checked_;  // For each of those.
  std::optional<misfit_estimate> median_misfit_;
};

}  // namespace smallarea::detail
