#pragma once

#include <deque>
#include <smallarea/checks/detail/binary_checks.hpp>

namespace smallarea::detail {

/// Checks a unit-level fit by its weights and residuals.
template <double_precision Real>
class fit_review {
 public:
  /// `only_means` says that nothing but means is estimated from the fit.
  fit_review(const described_fit& fitted, const assessment_options& options, bool only_means)
      : fit_{fitted},
        options_{options},
        names_{options.names},
        only_means_{only_means},
        welfare_{fitted.survey.welfare},
        trials_{column(fitted.survey.trials, "trials")},
        weights_{column(fitted.survey.weight, "weight").cwiseProduct(trials_)},
        sizes_{column(options.size, "size")} {
    for (const level& grouping : options.levels)
      require_length("assess", grouping.name, grouping.groups.size(), welfare_.size());
    keep(dominant_weight());
    for (const fit_part& part : fitted.parts) {
      const residual_checks<Real> checks{fitted, part, psus_.emplace_back(part, welfare_, weights_),
                                         names_};
      if (psus_.size() == 1 && !part.binary) largest_residual_p_ = checks.largest_residual_p();
      part.binary ? check_outcome(part, psus_.back(), checks) : check_welfare(part, checks);
    }
  }

  [[nodiscard]] const vector<Real>& weights() const { return weights_; }
  [[nodiscard]] const vector<Real>& sizes() const { return sizes_; }
  [[nodiscard]] const std::deque<psu_residuals>& psus() const { return psus_; }

  /// A `gap` between the model and the survey is told after what could cause it, unless there is so
  /// much that it would become a note. A `misfit` is told last.
  assessment finish(const std::optional<finding>& gap = {},
                    const std::optional<finding>& misfit = {}) && {
    // More would bury the first, which often cause the rest.
    constexpr int most_warnings = 3;
    if (gap)
      faults_.insert(faults_.begin() + std::min<index_t>(std::ssize(faults_), most_warnings - 1),
                     *gap);
    keep(shape_);
    keep(misfit);
    for (int warnings = 0; finding & fault : faults_) {
      if (fault.level == severity::warning && fault.code != "areas-misfit" &&
          ++warnings > most_warnings)
        fault.level = severity::note;
    }
    assessment result{largest_residual_p_, {}, {}};
    warn_all(result, faults_);
    return result;
  }

 private:
  [[nodiscard]] vector<Real> column(const per_row<Real>& values, std::string_view name) const {
    return expand_rows(values, "assess", name, welfare_.size(), number_rule::non_negative);
  }

  void keep(const std::optional<finding>& fault) {
    if (fault) faults_.push_back(*fault);
  }

  void check_welfare(const fit_part& part, const residual_checks<Real>& checks) {
    const std::optional<finding> outliers = checks.outliers();
    keep(outliers);
    keep(checks.set_aside());
    check_weighting(part, checks);
    if (part.clusters.empty()) keep(unused_psus(checks));
    // Outliers alone would fail the other checks. The mean of untransformed welfare does not depend
    // on the errors' distribution.
    if (outliers || (only_means_ && part.scale.kind() == transformation<Real>::family::none))
      return;
    const std::optional<finding> variances = checks.unequal_variances();
    keep(variances);
    if (!variances) shape_ = checks.shape();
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
    const std::string fault =
        message(" of ", names_.table, " has ", format_number(100 * largest / weights_.sum(), 2),
                "% of all the weight in ", in_quotes(names_.weight),
                ", so its area rests on it alone. Check that weight");
    return with_summary(
        {"weight-dominates",
         message("the household on ", names_.row_noun, ' ', names_.number_of(row), fault),
         {{"share", largest / weights_.sum()}},
         {names_.table, names_.number_of(row), names_.weight}},
        "one household" + fault);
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

  const described_fit& fit_;
  const assessment_options& options_;
  const survey_names& names_;
  bool only_means_;
  const vector<Real>& welfare_;
  vector<Real> trials_;
  vector<Real> weights_;  // Times the trials.
  vector<Real> sizes_;
  std::deque<psu_residuals> psus_;  // For each part.
  std::optional<double> largest_residual_p_;
  std::vector<finding> faults_;
  std::optional<finding> shape_;  // Told after what it may cause.
};

}  // namespace smallarea::detail
