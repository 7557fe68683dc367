#pragma once

#include <smallarea/checks/assessment.hpp>
#include <smallarea/core/detail/special_functions.hpp>
#include <smallarea/unit_level/detail/expected_terms.hpp>
#include <smallarea/unit_level/detail/robust_estimation.hpp>

namespace smallarea::detail {

/// An option as advice. If the method does not offer it, eb does.
inline std::string remedy(bool offered, std::string_view option, const std::string& value = {}) {
  return message(offered ? "" : "eb with ", '{', option, value.empty() ? "" : " = ", value, '}');
}

/// A shift of welfare by less than this many standard deviations does not matter to a map.
inline constexpr double least_shift = 0.04;
/// The most that a shift of one standard deviation moves a poverty rate, in percentage points. It
/// comes from the peak of the normal density.
inline constexpr double points_per_shift = 40;

/// What the residuals of a fit's part show. Each check asks both whether chance could explain what
/// is seen, and whether it is enough to move a map.
template <double_precision Real>
class residual_checks {
 public:
  residual_checks(const described_fit& fitted, const fit_part& part, const psu_residuals& psus,
                  const survey_names& names)
      : fit_{fitted}, part_{part}, psus_{psus}, names_{names} {
    if (part.binary) {
      bounded_ = scores_ = psus.residuals.cwiseProduct(part.binary->trials.cwiseSqrt());
    } else {
      bound_scores();
    }
    bounded_.array() -= bounded_.mean();
    bounded_ /= sqrt(bounded_.cwiseAbs2().mean());
  }

  [[nodiscard]] double largest_residual_p() const {
    return -std::expm1(count() *
                       std::log1p(-2 * normal_probability(-scores_.cwiseAbs().maxCoeff())));
  }

  [[nodiscard]] std::optional<finding> outliers() const {
    constexpr double least_inflation = 1.04;  // Of the errors' standard deviation.
    std::vector<index_t> far_out;
    double others = 0;
    for (index_t i = 0; i < scores_.size(); ++i)
      abs(scores_[i]) > limit_ ? far_out.push_back(i) : void(others += square(scores_[i]));
    const double inflation = sqrt(scores_.squaredNorm() / others *
                                  (count() - static_cast<double>(far_out.size())) / count());
    if (part_.empirical_errors || !(inflation > least_inflation)) return std::nullopt;
    std::ranges::stable_sort(far_out, {}, [&](index_t i) { return -abs(scores_[i]); });
    for (index_t& i : far_out) i = part_.rows[i];
    const bool shifted = part_.scale.shift() != 0 && !part_.scale.has_lambda();
    const auto text = [&](const std::string& households) {
      return message(
          counted(std::ssize(far_out), "household"), " of ", names_.table,
          " cannot come from the model", households, ". They widen its errors by ",
          std::llround(std::min(100 * (inflation - 1), 1e15)), "%, which biases every area. ",
          shifted ? "If they are the lowest values, the shift is too small: use {transform = "
                    "log-shift}. Otherwise correct"
                  : "Correct",
          " them, or use ", remedy(fit_.offers.robust, "robust"));
    };
    return with_summary({"outliers",
                         text(": " + listed(far_out)),
                         {{"count", far_out.size()}, {"inflation", inflation}},
                         {names_.table, names_.number_of(far_out[0]), names_.welfare}},
                        text(""));
  }

  [[nodiscard]] std::optional<finding> set_aside() const {
    constexpr double most_slips = 0.03;  // As a share of the households.
    const std::vector<index_t>& rows = part_.gross_errors;
    if (rows.empty()) return std::nullopt;
    const bool many = static_cast<double>(rows.size()) > most_slips * count();
    const auto text = [&](const std::string& households) {
      return message(
          "the robust fit takes ", counted(std::ssize(rows), "household"),
          " for gross errors, so the estimates leave out such welfare", households,
          many ? ". That is too many to be slips; if the values are real, use {transform = "
                 "log-shift} without {robust}"
               : "");
    };
    return with_summary({"outliers-set-aside",
                         text(": " + listed(rows)),
                         {{"count", rows.size()}},
                         {names_.table, names_.number_of(rows[0]), names_.welfare},
                         many ? severity::warning : severity::note},
                        text(""));
  }

  /// By Kolmogorov's distance between the residuals' distribution and the model's, which is about
  /// the most that a poverty rate can be out for that reason.
  [[nodiscard]] std::optional<finding> shape() const {
    constexpr double least_gap = 0.025;
    constexpr double critical_value = 1.25;  // Of the distance times the root of the count.
    constexpr double marked_skewness = 0.3;
    if (part_.empirical_errors) return std::nullopt;
    vector<Real> sorted = bounded_;
    std::sort(sorted.data(), sorted.data() + sorted.size());
    double gap = 0;
    for (index_t i = 0; i < sorted.size(); ++i)
      gap = std::max(gap,
                     abs(normal_probability(sorted[i]) - (static_cast<double>(i) + 0.5) / count()));
    if (!(gap > least_gap && gap * sqrt(count()) > critical_value)) return std::nullopt;
    const double skewness = sorted.array().cube().mean();
    const double kurtosis = sorted.array().square().square().mean();
    const bool skewed =
        abs(skewness) > marked_skewness && !part_.scale.has_lambda() && fit_.offers.transform;
    return finding{"residuals-not-normal",
                   message("the residuals do not follow the model's law (skewness ",
                           format_number(skewness, 2), ", kurtosis ", format_number(kurtosis, 2),
                           "), so poverty rates may be out by up to ", format_number(100 * gap, 2),
                           " points. Use ", skewed ? "{transform = box-cox} or " : "",
                           remedy(fit_.offers.robust, "robust")),
                   {{"gap", gap}, {"skewness", skewness}, {"kurtosis", kurtosis}}};
  }

  /// Koenker's form of Breusch and Pagan's test, on the model's covariates.
  [[nodiscard]] std::optional<finding> unequal_variances() const {
    constexpr double significance = 0.001;
    constexpr double least_variation = 0.25;  // The variances' coefficient of variation.
    matrix<Real> x = fit_.survey.covariates(part_.rows, Eigen::indexing::all);
    const vector<Real> lengths = x.colwise().squaredNorm().transpose().array().max(1e-300);
    x.rowwise() -= x.colwise().mean().eval();
    const vector<Real> excess = bounded_.cwiseAbs2().array() - 1;
    const matrix<Real> gram = cross_product(x);
    const generalised_inverse<Real> inverse = invert_semidefinite<Real>(gram, lengths, 1e-12);
    const vector<Real> cross = x.transpose() * excess;
    const auto rank = static_cast<double>(inverse.rank());
    const double noise = excess.cwiseAbs2().mean();
    const double explained = (inverse.root.transpose() * cross).squaredNorm();
    if (rank == 0 || !(noise > 0) ||
        gamma_survival<double>(rank / 2, explained / noise / 2) > significance)
      return std::nullopt;
    const double variation = sqrt(std::max(explained - rank * noise, 0.0) / count());
    if (variation < least_variation) return std::nullopt;
    index_t strongest = 0;
    (cross.array().square() / gram.diagonal().array().max(1e-300)).maxCoeff(&strongest);
    const std::string& term = fit_.survey.terms[strongest];
    return finding{
        "unequal-variances",
        message("the errors' variance differs between households by ",
                format_number(100 * variation, 2), "%, most of all with ", in_quotes(term),
                ", which biases the areas that have many of either kind. ",
                fit_.has_alpha_model
                    ? "Add that to {alpha}, or use {alpha_form = log-linear}"
                    : "Use " + remedy(fit_.offers.alpha, "alpha", "'~ " + term + "'") +
                          ", with any other terms that matter"),
        {{"variation", variation}},
        {names_.table, 0, term}};
  }

  /// How far the residuals' mean moves, in their standard deviations, when they are weighted by
  /// `factor` as well as by `base`; nothing if that is little, or could be chance.
  [[nodiscard]] std::optional<double> shift_by(const vector<Real>& factor,
                                               const vector<Real>& base) const {
    constexpr double least_z = 3.5;
    const vector<Real> before = base(part_.rows);
    const vector<Real> after = factor(part_.rows).cwiseProduct(before);
    const vector<Real> change = after / after.sum() - before / before.sum();
    const double shift = change.dot(bounded_);
    return abs(shift) > least_shift && abs(shift) > least_z * change.norm() ? std::optional{shift}
                                                                            : std::nullopt;
  }

  /// The design effect of PSUs that the model has not been told of, if it matters. It is an F
  /// ratio, whose cube root is nearly normal.
  [[nodiscard]] std::optional<double> clustering(const labels& psus) const {
    constexpr double least_effect = 1.5;
    constexpr double least_z = 3.3;
    constexpr double margin = 0.04;  // For residuals that are not normal.
    const labels nested = nest_labels(part_.areas, labels_at(psus, part_.rows));
    const auto between_df = static_cast<double>(nested.groups() - part_.areas.groups());
    const double within_df = count() - static_cast<double>(nested.groups());
    if (between_df < 2 || within_df < 10) return std::nullopt;
    const auto explained = [&](const labels& groups) {
      return group_sums(groups, bounded_).cwiseAbs2().cwiseQuotient(sizes_of(groups)).sum();
    };
    const double ratio = (explained(nested) - explained(part_.areas)) / between_df /
                         ((count() - explained(nested)) / within_df);
    const double noise = sqrt(2 / (9 * between_df) + 2 / (9 * within_df));
    return ratio > least_effect && std::cbrt(ratio) - 1 > least_z * noise + margin
               ? std::optional{ratio}
               : std::nullopt;
  }

  /// The F test on the clusters' mean residuals, for a model that has clusters and no area effect.
  [[nodiscard]] std::optional<finding> area_effect() const {
    constexpr double significance = 0.1;  // Real areas nearly always have an effect.
    constexpr double least_share = 0.01;
    if (part_.clusters.empty()) return std::nullopt;
    const vector<Real> means =
        group_sums(part_.clusters, psus_.residuals).cwiseQuotient(sizes_of(part_.clusters));
    const auto areas = static_cast<double>(psus_.of_area.size());
    const auto clusters = static_cast<double>(means.size());
    if (areas < 2 || clusters < areas + 2) return std::nullopt;
    const auto squares = [](const vector<Real>& values) {
      return (values.array() - values.mean()).square().sum();
    };
    double within = 0;
    for (const std::vector<index_t>& members : psus_.of_area) within += squares(means(members));
    const double total = squares(means);
    const double share = ((total - within) / (areas - 1) - within / (clusters - areas)) * areas /
                         clusters / psus_.residuals.cwiseAbs2().mean();
    if (!(share > least_share) || beta_cdf<double>((clusters - areas) / 2, (areas - 1) / 2,
                                                   std::min(within / total, 1.0)) > significance)
      return std::nullopt;
    return finding{"areas-misfit",
                   message("the clusters of an area are alike, by ", format_number(100 * share, 2),
                           "% of the residuals' variance. This model has no area effect, so its "
                           "intervals are too short. Use eb with {cluster}"),
                   {{"share", share}}};
  }

 private:
  void bound_scores() {
    constexpr double false_alarms = 0.001;  // In each tail, among all the households.
    scores_ =
        psus_.standardised().unaryExpr([&](double error) { return part_.errors.score_of(error); });
    scores_.array() -= median_of({scores_.begin(), scores_.end()});
    limit_ = std::max(gross_residual, 0.5 - normal_quantile(false_alarms / count())) *
             robust_spread(scores_);
    bounded_ = scores_.cwiseMax(-limit_).cwiseMin(limit_);
  }

  [[nodiscard]] double count() const { return static_cast<double>(scores_.size()); }
  static vector<Real> sizes_of(const labels& groups) { return to_vector<Real>(groups.counts()); }

  [[nodiscard]] std::string listed(const std::vector<index_t>& rows) const {
    constexpr std::size_t most = 8;
    std::vector<std::string> places(rows.size());
    for (std::size_t k = 0; k < std::min(rows.size(), most); ++k)
      places[k] = message(
          names_.row_noun, ' ', names_.number_of(rows[k]), " (",
          names_.welfare_of ? names_.welfare_of(rows[k]) : message(fit_.survey.welfare[rows[k]]),
          ')');
    return join(places, most);
  }

  const described_fit& fit_;
  const fit_part& part_;
  const psu_residuals& psus_;
  const survey_names& names_;
  vector<Real> scores_;   // The residuals as normal scores, about their median.
  vector<Real> bounded_;  // The same with outliers pulled in, and standardised.
  double limit_ = 0;
};

}  // namespace smallarea::detail
