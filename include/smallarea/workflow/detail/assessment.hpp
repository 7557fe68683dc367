#pragma once

#include <deque>
#include <smallarea/workflow/detail/binary_checks.hpp>
#include <smallarea/workflow/detail/calibration.hpp>

namespace smallarea::detail::steps {

/// An indicator of yes-or-no outcomes, and each survey row's term if it is a mean of those.
struct reported_outcome {
  indicator which;
  vector<double> terms;
};

/// What a run reports, as its survey has it.
struct reported {
  std::vector<indicator> indicators;    ///< At every line.
  std::vector<vector<double>> lines{};  ///< Each household's, or NaN where it is not known.
  std::vector<level> levels{};
  level_members members{};
  std::vector<reported_outcome> outcomes{};  ///< A logistic model has these instead.
};

/// Checks a unit-level model against its survey, and calibrates its estimates if that is asked for.
/// It tells the worst few findings as warnings, and any others as notes.
class assessment {
 public:
  /// A model that is fitted group by group, or outcome by outcome, has a law for each.
  assessment(session& run, const unit_survey& survey, std::vector<survey_law> laws, reported what,
             std::uint64_t seed)
      : run_{run},
        survey_{survey},
        laws_{std::move(laws)},
        what_{std::move(what)},
        seed_{seed},
        welfare_{survey.names.binary ? column_or_ones({}) : survey.columns.response(survey.rows)},
        weights_{
            column_or_ones(survey.names.weight).cwiseProduct(column_or_ones(survey.names.trials))},
        sizes_{column_or_ones(survey.names.size)} {
    for (const survey_law& law : laws_) {
      psus_.emplace_back(law, welfare_, weights_);
      if (!law.binary || kept_.empty()) kept_.insert(kept_.end(), law.rows.begin(), law.rows.end());
    }
    for (const indicator& which : what_.indicators) {
      const bool checked = which.is_additive() && (!which.needs_line() || which.parameter() == 0);
      if (checked || (which.is_additive() && calibrates())) add_indicator(which);
    }
    for (reported_outcome& own : what_.outcomes) {
      what_.indicators.push_back(own.which);
      if (own.terms.size() == 0) continue;
      indicators_.push_back({own.which, {}, weights_.cwiseProduct(sizes_), std::move(own.terms)});
      checked_.push_back({misfit_estimate{{misfit_scale::link::logit}}});
    }
  }

  void apply(smallarea::estimates<double>& table, draws<double>* drawn = nullptr) {
    const bool has_mean = std::ranges::any_of(indicators_, &surveyed_indicator::is_mean);
    if (calibrates() && has_mean) add_median_rate();
    compare_with_laws();
    if (calibrates() && has_mean) {
      median_misfit_ = std::move(checked_.back().misfit);
      checked_.pop_back();
      indicators_.pop_back();
    }
    const matrix<double> covariates = survey_.columns.covariates(survey_.rows);
    std::optional<finding> shape;
    for (std::size_t g = 0; g < laws_.size(); ++g) {
      const residual_checks checks{run_, survey_, laws_[g], psus_[g]};
      if (laws_[g].binary) {
        check_outcome(laws_[g], psus_[g], checks);
        continue;
      }
      const std::size_t before = found_.size();
      if (g == 0 && run_.made.fit)
        run_.made.fit->diagnostics.emplace_back("largest_residual_p", checks.largest_residual_p());
      keep(checks.outliers());
      // Outliers alone would fail the other checks of the residuals.
      const bool sound = found_.size() == before;
      keep(checks.set_aside());
      check_weighting(laws_[g], checks);
      if (laws_[g].clusters.empty()) check_clustering(checks);
      if (!sound || !has_spread_indicator()) continue;
      const std::size_t others = found_.size();
      keep(checks.unequal_variances(covariates));
      if (found_.size() == others) shape = checks.shape();
    }
    check_against_survey(table);
    keep(shape);
    calibrates() ? calibrate_table(table, drawn) : check_misfit(table);
    for (int warnings = 0; finding & own : found_) {
      if (own.level == severity::warning && own.code != "areas-misfit" && ++warnings > 3)
        own.level = severity::note;
      run_.tell(own);
    }
  }

 private:
  struct checked_indicator {
    misfit_estimate misfit;
    std::vector<survey_gap> gaps{};  // Of the whole survey first.
  };

  [[nodiscard]] bool calibrates() const { return run_.given("calibrate"); }
  [[nodiscard]] vector<double> column_or_ones(const std::string& name) const {
    return name.empty() ? vector<double>::Ones(survey_.rows.rows()).eval()
                        : survey_.rows.numbers(name);
  }
  void keep(const std::optional<finding>& own) {
    if (own) found_.push_back(*own);
  }

  /// The mean of untransformed welfare does not depend on the errors' law.
  [[nodiscard]] bool has_spread_indicator() const {
    return laws_[0].scale.kind() != transformation<double>::family::none ||
           what_.indicators.size() > 1 || what_.indicators.at(0).name() != "mean";
  }

  void add_indicator(const indicator& which) {
    using link = misfit_scale::link;
    vector<double> line =
        which.needs_line() ? what_.lines.at(which.line()) : vector<double>::Ones(welfare_.size());
    const vector<double> weight = line.array().isNaN().select(0, weights_.cwiseProduct(sizes_));
    if (weight.sum() == 0) return;
    line = line.array().isNaN().select(welfare_.maxCoeff(), line);
    const surveyed_indicator& own =
        indicators_.emplace_back(surveyed_indicator{which, line, weight});
    const double spread = sqrt((welfare_.array() - welfare_.mean()).square().mean());
    const bool positive = laws_[0].scale.kind() != transformation<double>::family::none;
    const link kind = own.is_rate()        ? link::logit
                      : which.needs_line() ? link::gap
                      : positive           ? link::log
                                           : link::identity;
    checked_.push_back({misfit_estimate{{kind, spread}}});
  }

  /// The share below the survey's median, whose misfit says something of the mean's.
  void add_median_rate() {
    vector<double> median = welfare_;
    std::nth_element(median.begin(), median.begin() + median.size() / 2, median.end());
    median.setConstant(double{median[median.size() / 2]});
    indicators_.push_back({indicator::fgt(0), median, weights_.cwiseProduct(sizes_)});
    checked_.push_back({misfit_estimate{{misfit_scale::link::logit}}});
  }

  void compare_with_laws() {
    const auto compare = [&](index_t g, index_t k, const std::vector<expected_term>& terms) {
      checked_[k].misfit.add(laws_[g], psus_[g], indicators_[k], terms, welfare_, seed_);
      for (std::size_t l = 0; l <= what_.levels.size(); ++l) {
        for (const survey_gap& gap :
             law_against_survey(laws_[g], psus_[g], indicators_[k], terms, welfare_,
                                l == 0 ? level{} : what_.levels[l - 1]))
          checked_[k].gaps.push_back(gap);
      }
    };
    // Each outcome's rate is at its law's position among the indicators.
    if (laws_[0].binary)
      return run_.workers().for_each(std::ssize(laws_), [&](index_t g) {
        compare(g, g, expected_outcomes(laws_[g], psus_[g]));
      });
    for (index_t g = 0; g < std::ssize(laws_); ++g) {
      const std::vector<std::vector<expected_term>> terms =
          expected_terms(laws_[g], psus_[g], indicators_, run_.workers());
      run_.workers().for_each(std::ssize(indicators_), [&](index_t k) { compare(g, k, terms[k]); });
    }
  }

  /// A fault that several outcomes share is told of the first.
  void check_outcome(const survey_law& law, const law_psus& psus, const residual_checks& checks) {
    const index_t before = std::ssize(found_);
    check_weighting(law, checks);
    keep(check_curve(law, psus));
    if (law.clusters.empty() && !check_clustering(checks))
      keep(survey_.names.trials.empty() ? check_runs(law, checks, survey_)
                                        : check_dispersion(law, psus, survey_));
    const auto told = [&](const finding& own) {
      return std::ranges::count(std::span{found_}.first(before), own.code, &finding::code) > 0;
    };
    found_.erase(std::remove_if(found_.begin() + before, found_.end(), told), found_.end());
  }

  void check_weighting(const survey_law& law, const residual_checks& checks) {
    const auto tell = [&](const char* code, const std::string& name, double shift,
                          const std::string& advice, severity level) {
      found_.push_back(
          {code,
           message("households with a larger ", in_quotes(name),
                   law.binary  ? message(" have ", law.binary->name, shift < 0 ? " less" : " more",
                                         " often")
                   : shift < 0 ? " are poorer"
                               : " are richer",
                   " than the model expects, which moves ", law.binary ? "its" : "poverty",
                   " rates by up to ", format_number(40 * abs(shift), 2), " points. ", advice),
           {{"shift", shift}},
           {survey_.rows.name(), 0, name},
           level});
    };
    const std::string& size = survey_.names.size;
    if (const std::optional<double> shift = checks.shift_by(sizes_, weights_))
      tell("residuals-follow-size", size, *shift,
           message("Add ", formula_name(size), " to {formula}"), severity::warning);
    const bool weighted = !survey_.names.weight.empty();
    const std::string weight =
        weighted ? survey_.names.weight
                 : column_called(survey_.rows,
                                 {"weight", "weights", "wt", "wgt", "w", "pw", "hhweight", "hhwt",
                                  "fep", "fex", "factor", "peso", "poids", "hv005"});
    if (weight.empty()) return;
    vector<double> values(welfare_.size());
    if (!copy_numbers(survey_.rows.at(weight), values.data(), 1) || values.minCoeff() < 0) return;
    const std::optional<double> shift =
        checks.shift_by(values, column_or_ones(survey_.names.trials));
    // The three-level model's fit takes no account of its weights.
    const bool allowed_for = weighted && run_.find("unsampled_psus") == nullptr;
    // ELL's fit has a check of its own.
    const option* const method = run_.find("method");
    if (shift && !(weighted && method != nullptr && method->text() == "ell")) {
      tell("residuals-follow-weights", weight, *shift,
           allowed_for ? "The weights allow for most of that"
           : weighted  ? "Add what the weights depend on to {formula}"
                       : "If those are the survey's weights, use " + remedy(run_, "weight", weight),
           allowed_for ? severity::note : severity::warning);
    }
  }

  /// True if it finds a fault.
  bool check_clustering(const residual_checks& checks) {
    const std::string psu = column_called(
        survey_.rows, {"psu", "cluster", "clust", "cl", "ea", "eaid", "psuid", "clusterid",
                       "village", "upm", "conglomerado", "grappe", "hv001", "v001"});
    const std::optional<double> effect =
        psu.empty() ? std::nullopt : checks.clustering(survey_.rows.labels(psu));
    if (!effect) return false;
    found_.push_back(
        {"clusters-ignored",
         message("households that share ", in_quotes(psu), " are alike, with a design effect of ",
                 format_number(*effect, 2), ", so the intervals are too short. Use ",
                 remedy(run_, "cluster", psu)),
         {{"design_effect", *effect}},
         {survey_.rows.name(), 0, psu}});
    return true;
  }

  void check_against_survey(const smallarea::estimates<double>& table) {
    const labels areas = survey_.key(survey_.names.area);
    std::optional<finding> worst;
    for (std::size_t k = 0; k < indicators_.size(); ++k) {
      const surveyed_indicator& own = indicators_[k];
      if (own.which.needs_line() && !own.is_rate()) continue;
      std::vector<survey_gap> gaps{map_against_survey(table, own, areas, kept_, welfare_)};
      gaps.insert(gaps.end(), checked_[k].gaps.begin(), checked_[k].gaps.end());
      const auto gap =
          std::ranges::find_if(gaps, [&](const survey_gap& one) { return one.matters(own); });
      if (gap == gaps.end() || (worst && !own.is_rate())) continue;
      const bool by_census = gap == gaps.begin() && (gaps.size() < 2 || !gaps[1].matters(own));
      worst = {"model-against-survey",
               message("the model's ", own.which.name(), " is ", format_number(gap->model, 3),
                       gap->place.empty() ? "" : " in ", gap->place, " where the survey's own is ",
                       format_number(gap->survey, 3), " (standard error ",
                       format_number(sqrt(gap->variance), 2), "), so the map is biased. ",
                       gap_advice(*gap, by_census)),
               {{"model", gap->model}, {"survey", gap->survey}, {"se", sqrt(gap->variance)}}};
      if (own.is_rate()) break;
    }
    // It comes after what could cause it, unless there is so much that it would be hidden.
    if (worst) found_.insert(found_.begin() + std::min<index_t>(std::ssize(found_), 2), *worst);
  }

  [[nodiscard]] std::string gap_advice(const survey_gap& gap, bool by_census) const {
    if (!gap.place.empty()) return "Add that level to {formula}";
    if (by_census && run_.find("unsampled_psus") != nullptr)
      return "This model's fit does not use the weights, so add what they depend on to {formula}, "
             "or use eb with {weight}";
    if (by_census)
      return message(
          "The model fits the survey, so check that the census's covariates and line mean the same",
          survey_.names.weight.empty()
              ? ", and use " + remedy(run_, "weight") + " if the survey has weights"
              : "");
    if (laws_[0].binary)
      return "Areas or households that the survey weights heavily differ from the rest; add what "
             "tells them apart to {formula}";
    return message("Use ",
                   laws_[0].scale.has_lambda() || run_.find("transform") == nullptr
                       ? ""
                       : "{transform = log-shift} or ",
                   remedy(run_, "robust"));
  }

  void check_misfit(const smallarea::estimates<double>& table) {
    for (std::size_t k = checked_.size(); k-- > 0;) {
      const misfit_estimate& misfit = checked_[k].misfit;
      const double variance = misfit.variance();
      double own = 0;
      double added = 0;
      for (const estimate<double>& row : table.rows) {
        if (row.level != table.rows[0].level || row.indicator != indicators_[k].which.name() ||
            !row.se)
          continue;
        own += square(*row.se);
        added += variance * misfit.scale.factor(row.value);
      }

      if (misfit.areas() < least_areas || misfit.z() < 2.6 || !(added > 0.25 * own)) continue;
      const double widening = sqrt(1 + added / own);
      found_.push_back(
          {"areas-misfit",
           message(
               "areas differ from the model by more than it allows for, so the standard errors of ",
               indicators_[k].which.name(), " should be about ", format_number(widening, 2),
               " times as large, and its intervals cover too seldom. Use ",
               remedy(run_, "calibrate"),
               laws_[0].conditions ? "" : ", or eb, which has an effect for each area"),
           {{"widening", widening}, {"z", misfit.z()}}});
      return;
    }
    if (!laws_[0].conditions)
      keep(residual_checks{run_, survey_, laws_[0], psus_[0]}.area_effect());
  }

  void calibrate_table(smallarea::estimates<double>& table, draws<double>* drawn) {
    std::map<std::string, indicator_misfit> misfits;
    for (std::size_t k = 0; k < checked_.size(); ++k) {
      const misfit_estimate& misfit = checked_[k].misfit;
      if (misfit.areas() < least_areas) continue;
      const survey_gap& all = checked_[k].gaps.at(0);
      const double common = std::max(square(all.model - all.survey) - all.variance, 0.0) /
                            misfit.scale.factor(all.model);
      const double variance = indicators_[k].is_mean() && median_misfit_
                                  ? misfit.variance_beside(*median_misfit_)
                                  : misfit.variance();
      misfits.emplace(
          indicators_[k].which.name(),
          indicator_misfit{
              misfit.scale, variance,
              is_finite(common) ? std::copysign(sqrt(common), all.model - all.survey) : 0,
              misfit.household_variance() * sizes_.squaredNorm() / sizes_.sum()});
      run_.made.fit.value().diagnostics.emplace_back(
          "misfit_variance_" + indicators_[k].which.name(), variance);
    }
    std::vector<std::string> left;
    for (const indicator& which : what_.indicators) {
      if (!misfits.contains(which.name())) left.push_back(which.name());
    }
    if (!left.empty()) {
      run_.tell(
          {"not-calibrated",
           message("{calibrate} leaves the model's own standard errors for ", join(left),
                   laws_[0].binary
                       ? ". It is for each outcome's own rate, and needs at least "
                       : ". It is for the mean and FGT, and needs the survey's lines and at least ",
                   least_areas, " areas with two PSUs")});
    }
    calibrate(table, drawn, misfits, what_.members, seed_);
  }

  static constexpr index_t least_areas = 8;

  session& run_;
  const unit_survey& survey_;
  std::vector<survey_law> laws_;
  reported what_;
  std::uint64_t seed_;
  vector<double> welfare_;
  vector<double> weights_;
  vector<double> sizes_;
  std::deque<law_psus> psus_;
  std::vector<index_t> kept_;
  std::vector<surveyed_indicator> indicators_;
  std::vector<checked_indicator> checked_;  // For each of those.
  std::optional<misfit_estimate> median_misfit_;
  std::vector<finding> found_;
};

}  // namespace smallarea::detail::steps
