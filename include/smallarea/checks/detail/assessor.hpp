#pragma once

#include <deque>
#include <smallarea/checks/detail/binary_checks.hpp>
#include <smallarea/checks/detail/calibration.hpp>
#include <smallarea/checks/detail/misfit_estimate.hpp>

namespace smallarea::detail {

template <double_precision Real>
bool is_calibrated(const estimates<Real>& table) {
  return std::ranges::count(table.extras, "model_se", &extra_column<Real>::name) > 0;
}

/// Makes all the checks of a unit-level fit and its table of estimates.
template <double_precision Real>
class assessor {
 public:
  assessor(const described_fit& fitted, const estimates<Real>& table,
           const assessment_options& options, check_purpose purpose)
      : fit_{fitted},
        table_{table},
        options_{options},
        names_{options.names},
        calibrates_{purpose == check_purpose::calibrate},
        welfare_{fitted.survey.welfare},
        trials_{column(fitted.survey.trials, "trials")},
        weights_{column(fitted.survey.weight, "weight").cwiseProduct(trials_)},
        sizes_{column(options.size, "size")} {
    for (const estimate<Real>& row : table.rows) reported_.add(row.indicator);
    for (const level& grouping : options.levels)
      require_length("assess", grouping.name, grouping.groups.size(), welfare_.size());
    for (const fit_part& part : fitted.parts) psus_.emplace_back(part, welfare_, weights_);
    if (purpose != check_purpose::review) {
      add_indicators();
      estimate_misfits();
    }
    keep(dominant_weight());
    std::optional<finding> shape;
    for (std::size_t g = 0; g < fitted.parts.size(); ++g) {
      const residual_checks<Real> checks{fitted, fitted.parts[g], psus_[g], names_};
      if (g == 0 && !is_logistic()) result_.largest_residual_p = checks.largest_residual_p();
      is_logistic() ? check_outcome(fitted.parts[g], psus_[g], checks)
                    : check_welfare(fitted.parts[g], checks, shape);
    }
    check_against_survey();
    keep(shape);
    if (purpose == check_purpose::assess && !is_calibrated(table)) check_misfit();
  }

  /// For each indicator that can be calibrated. It warns of the others.
  std::map<std::string, indicator_misfit> misfits() {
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
    result_.findings.push_back(
        {"not-calibrated",
         message("{calibrate} leaves the model's own standard errors for ", join(others),
                 is_logistic()
                     ? ". It is for each outcome's own rate, and needs at least "
                     : ". It is for the mean and FGT, and needs the survey's lines and at least ",
                 least_misfit_areas, " areas with two PSUs")});
    return found;
  }

  assessment finish() && {
    for (std::size_t k = 0; k < checked_.size(); ++k) {
      if (checked_[k].gaps.empty()) continue;
      const survey_gap& all = checked_[k].gaps[0];
      result_.indicators.push_back({indicators_[k].which.name(), all.model, all.survey,
                                    sqrt(all.variance), misfit_variance(k),
                                    checked_[k].misfit.z()});
    }
    for (int warnings = 0; finding & fault : faults_) {
      if (fault.level == severity::warning && fault.code != "areas-misfit" &&
          ++warnings > most_warnings)
        fault.level = severity::note;
    }
    warn_all(result_, faults_);
    return std::move(result_);
  }

 private:
  using link = misfit_scale::link;

  /// More would bury the first, which often cause the rest.
  static constexpr int most_warnings = 3;

  struct checked_indicator {
    misfit_estimate misfit;
    std::vector<survey_gap> gaps{};  // Of the whole survey first.
  };

  [[nodiscard]] bool is_logistic() const { return fit_.parts.at(0).binary.has_value(); }
  [[nodiscard]] bool is_transformed() const {
    return fit_.parts[0].scale.kind() != transformation<Real>::family::none;
  }

  [[nodiscard]] vector<Real> column(const per_row<Real>& values, std::string_view name) const {
    return expand_rows(values, "assess", name, welfare_.size(), number_rule::non_negative);
  }

  void keep(const std::optional<finding>& fault) {
    if (fault) faults_.push_back(*fault);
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

  /// A fault of the residuals' `shape` is left for the caller to tell, after what it may cause.
  void check_welfare(const fit_part& part, const residual_checks<Real>& checks,
                     std::optional<finding>& shape) {
    const std::optional<finding> outliers = checks.outliers();
    keep(outliers);
    keep(checks.set_aside());
    check_weighting(part, checks);
    if (part.clusters.empty()) keep(unused_psus(checks));
    // Outliers alone would fail the other checks. The mean of untransformed welfare does not depend
    // on the errors' distribution.
    if (outliers || (!is_transformed() && reported_.names() == std::vector<std::string>{"mean"}))
      return;
    const std::optional<finding> variances = checks.unequal_variances();
    keep(variances);
    if (!variances) shape = checks.shape();
  }

  /// A fault that several outcomes share is told of the first.
  void check_outcome(const fit_part& part, const psu_residuals& psus,
                     const residual_checks<Real>& checks) {
    const index_t before = std::ssize(faults_);
    check_weighting(part, checks);
    keep(check_curve(part, psus));
    if (part.clusters.empty()) {
      const std::optional<finding> clustered = unused_psus(checks);
      keep(clustered ? clustered
           : fit_.survey.trials.given()
               ? check_dispersion(part, psus, fit_.survey.covariates.cols(), names_)
               : check_runs(part, checks, names_));
    }
    const auto told = [&](const finding& fault) {
      return std::ranges::count(std::span{faults_}.first(before), fault.code, &finding::code) > 0;
    };
    faults_.erase(std::remove_if(faults_.begin() + before, faults_.end(), told), faults_.end());
  }

  void check_weighting(const fit_part& part, const residual_checks<Real>& checks) {
    const auto tell = [&](const char* code, const std::string& name, double shift,
                          const std::string& advice, severity level) {
      const std::string how = part.binary ? message(" have ", part.binary->name,
                                                    shift < 0 ? " less" : " more", " often")
                              : shift < 0 ? " are poorer"
                                          : " are richer";
      faults_.push_back(
          {code,
           message("households with a larger ", in_quotes(name), how,
                   " than the model expects, which moves ", part.binary ? "its" : "poverty",
                   " rates by up to ", format_number(points_per_shift * abs(shift), 2), " points. ",
                   advice),
           {{"shift", shift}},
           {names_.table, 0, name},
           level});
    };
    if (const std::optional<double> shift = checks.shift_by(sizes_, weights_))
      tell("residuals-follow-size", names_.size, *shift,
           message("Add ", names_.size_term, " to {formula}"), severity::warning);
    const bool weighted = fit_.survey.weight.given();
    if (weighted ? fit_.weighting == weight_use::in_ell_fit : !options_.unused_weight.given())
      return;
    const std::optional<double> shift = checks.shift_by(
        column(weighted ? fit_.survey.weight : options_.unused_weight, "weight"), trials_);
    if (!shift) return;
    const bool allowed_for = weighted && fit_.weighting == weight_use::in_fit;
    tell("residuals-follow-weights", names_.weight, *shift,
         allowed_for ? "The weights allow for most of that"
         : weighted  ? "Add what the weights depend on to {formula}"
                     : "If those are the survey's weights, use " +
                          remedy(fit_.offers.weight, "weight", names_.weight),
         allowed_for ? severity::note : severity::warning);
  }

  [[nodiscard]] std::optional<finding> dominant_weight() const {
    constexpr double most_share = 0.1;
    constexpr double most_times = 100;  // The mean of the others.
    index_t row = 0;
    const double largest = weights_.maxCoeff(&row);
    const double others = (weights_.sum() - largest) / static_cast<double>(weights_.size() - 1);
    if (fit_.survey.trials.given() ||
        !(largest > most_share * weights_.sum() && largest > most_times * others))
      return std::nullopt;
    return finding{
        "weight-dominates",
        message("one household, on ", names_.row_noun, ' ', names_.number_of(row), " of ",
                names_.table, ", has ", format_number(100 * largest / weights_.sum(), 2),
                "% of all the weight in ", in_quotes(names_.weight),
                ", so its area rests on it alone. Check that weight"),
        {{"share", largest / weights_.sum()}},
        {names_.table, names_.number_of(row), names_.weight}};
  }

  [[nodiscard]] std::optional<finding> unused_psus(const residual_checks<Real>& checks) const {
    if (options_.unused_psus.empty()) return std::nullopt;
    require_length("assess", "unused_psus", options_.unused_psus.size(), welfare_.size());
    const std::optional<double> effect = checks.clustering(options_.unused_psus);
    if (!effect) return std::nullopt;
    return finding{"clusters-ignored",
                   message("households that share ", in_quotes(names_.psu),
                           " are alike, with a design effect of ", format_number(*effect, 2),
                           ", so the intervals are too short. Use ",
                           remedy(fit_.offers.cluster, "cluster", names_.psu)),
                   {{"design_effect", *effect}},
                   {names_.table, 0, names_.psu}};
  }

  /// Tells of one gap: the first rate's that matters, or else the mean's.
  void check_against_survey() {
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
    // It comes after what could cause it, unless there is so much that it would become a note.
    if (worst)
      faults_.insert(faults_.begin() + std::min<index_t>(std::ssize(faults_), most_warnings - 1),
                     *worst);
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

  void check_misfit() {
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
      return faults_.push_back(
          {"areas-misfit",
           message(
               "areas differ from the model by more than it allows for, so the standard errors of ",
               name, " should be about ", format_number(widening, 2),
               " times as large, and its intervals cover too seldom. Use ",
               remedy(fit_.offers.calibrate, "calibrate"),
               first.conditional ? "" : ", or eb, which has an effect for each area"),
           {{"widening", widening}, {"z", misfit.z()}}});
    }
    if (!first.conditional)
      keep(residual_checks<Real>{fit_, first, psus_[0], names_}.area_effect());
  }

  const described_fit& fit_;
  const estimates<Real>& table_;
  const assessment_options& options_;
  const survey_names& names_;
  bool calibrates_;
  const vector<Real>& welfare_;
  vector<Real> trials_;
  vector<Real> weights_;  // Times the trials.
  vector<Real> sizes_;
  label_index reported_;            // The table's indicators.
  std::deque<psu_residuals> psus_;  // For each part.
  std::vector<surveyed_indicator> indicators_;
  std::vector<checked_indicator> checked_;  // For each of those.
  std::optional<misfit_estimate> median_misfit_;
  std::vector<finding> faults_;
  assessment result_;
};

}  // namespace smallarea::detail
