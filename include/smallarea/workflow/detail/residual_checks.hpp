#pragma once

#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <smallarea/unit_level/detail/robust_estimation.hpp>
#include <smallarea/workflow/detail/survey_law.hpp>
#include <smallarea/workflow/detail/unit_inputs.hpp>

// What a fit's residuals show. Each check asks both whether chance could explain what is seen, and
// whether it is enough to move a map.
namespace smallarea::detail::steps {

/// An option as advice. If this command lacks it, eb has it.
inline std::string remedy(const session& run, const std::string& option,
                          const std::string& value = {}) {
  return message(run.find(option) == nullptr ? "eb with " : "", '{', option,
                 value.empty() ? "" : " = ", value, '}');
}

/// A column of the survey that goes by one of the usual names for something, or nothing.
inline std::string column_called(const frame& rows, std::initializer_list<std::string_view> names) {
  for (const std::string& name : rows.columns()) {
    if (std::ranges::count(names, loose_name(name)) > 0 &&
        std::ranges::count(rows.columns(), name) == 1 && is_complete(rows.at(rows.position(name))))
      return name;
  }
  return {};
}

class residual_checks {
 public:
  residual_checks(const session& run, const unit_survey& survey, const survey_law& law,
                  const law_psus& psus)
      : run_{run}, survey_{survey}, law_{law}, psus_{psus} {
    if (law.binary) {
      bounded_ = scores_ = psus.residuals.cwiseProduct(law.binary->trials.cwiseSqrt());
    } else {
      bound_scores();
    }
    bounded_.array() -= bounded_.mean();
    bounded_ /= sqrt(bounded_.cwiseAbs2().mean());
  }

  /// The chance of so large a residual in a survey of this size, if the model held.
  [[nodiscard]] double largest_residual_p() const {
    return -std::expm1(count() * std::log1p(-2 * normal_share(-scores_.cwiseAbs().maxCoeff())));
  }

  [[nodiscard]] std::optional<finding> outliers() const {
    std::vector<index_t> far_out;
    double others = 0;
    for (index_t i = 0; i < scores_.size(); ++i)
      abs(scores_[i]) > limit_ ? far_out.push_back(i) : void(others += square(scores_[i]));
    const double inflation = sqrt(scores_.squaredNorm() / others *
                                  (count() - static_cast<double>(far_out.size())) / count());
    if (law_.own_shape || !(inflation > 1.04)) return std::nullopt;
    std::ranges::stable_sort(far_out, {}, [&](index_t i) { return -abs(scores_[i]); });
    for (index_t& i : far_out) i = law_.rows[i];
    const bool shifted = law_.scale.shift() != 0 && !law_.scale.has_lambda();
    return finding{
        "outliers",
        message(counted(std::ssize(far_out), "household"), " of ", survey_.rows.name(),
                " cannot come from the model: ", listed(far_out), ". They widen its errors by ",
                format_number(100 * (inflation - 1), 2), "%, which biases every area. ",
                shifted ? "If they are the lowest values, the shift is too small: use {transform = "
                          "log-shift}. Otherwise correct"
                        : "Correct",
                " them, or use ", remedy(run_, "robust")),
        {{"count", far_out.size()}, {"inflation", inflation}},
        {survey_.rows.name(), survey_.rows.line(far_out[0]), survey_.model.response()}};
  }

  [[nodiscard]] std::optional<finding> set_aside() const {
    if (law_.gross.empty()) return std::nullopt;
    const bool many = static_cast<double>(law_.gross.size()) > 0.03 * count();
    return finding{
        "outliers-set-aside",
        message("the robust fit takes ", counted(std::ssize(law_.gross), "household"),
                " for gross errors, so the estimates leave out such welfare: ", listed(law_.gross),
                many ? ". That is too many to be slips; if the values are real, use {transform = "
                       "log-shift} without {robust}"
                     : ""),
        {{"count", law_.gross.size()}},
        {survey_.rows.name(), survey_.rows.line(law_.gross[0]), survey_.model.response()},
        many ? severity::warning : severity::note};
  }

  /// By the largest gap between the residuals' distribution and the law's, which is about the most
  /// that a poverty rate can be out for that reason.
  [[nodiscard]] std::optional<finding> shape() const {
    if (law_.own_shape) return std::nullopt;
    vector<double> sorted = bounded_;
    std::sort(sorted.begin(), sorted.end());
    double gap = 0;
    for (index_t i = 0; i < sorted.size(); ++i)
      gap = std::max(gap, abs(normal_share(sorted[i]) - (static_cast<double>(i) + 0.5) / count()));
    if (!(gap > 0.025 && gap * sqrt(count()) > 1.25)) return std::nullopt;
    const double skewness = sorted.array().cube().mean();
    const double kurtosis = sorted.array().square().square().mean();
    const bool skewed = abs(skewness) > 0.3 && !law_.scale.has_lambda() &&
                        run_.find("transform") != nullptr && !run_.given("means");
    return finding{
        "residuals-not-normal",
        message("the residuals do not follow the model's law (skewness ",
                format_number(skewness, 2), ", kurtosis ", format_number(kurtosis, 2),
                "), so poverty rates may be out by up to ", format_number(100 * gap, 2),
                " points. Use ", skewed ? "{transform = box-cox} or " : "", remedy(run_, "robust")),
        {{"gap", gap}, {"skewness", skewness}, {"kurtosis", kurtosis}}};
  }

  /// Koenker's form of Breusch and Pagan's test, on the formula's covariates.
  [[nodiscard]] std::optional<finding> unequal_variances(const matrix<double>& covariates) const {
    matrix<double> x = covariates(law_.rows, Eigen::all);
    const vector<double> lengths = x.colwise().squaredNorm().transpose().array().max(1e-300);
    x.rowwise() -= x.colwise().mean().eval();
    const vector<double> excess = bounded_.cwiseAbs2().array() - 1;
    const matrix<double> gram = cross_product(x);
    const generalised_inverse<double> inverse = invert_semidefinite<double>(gram, lengths, 1e-12);
    const vector<double> cross = x.transpose() * excess;
    const auto rank = static_cast<double>(inverse.rank());
    const double noise = excess.cwiseAbs2().mean();
    const double explained = (inverse.root.transpose() * cross).squaredNorm();
    if (rank == 0 || !(noise > 0) || boost::math::gamma_q(rank / 2, explained / noise / 2) > 0.001)
      return std::nullopt;
    const double variation = sqrt(std::max(explained - rank * noise, 0.0) / count());
    if (variation < 0.25) return std::nullopt;
    index_t most = 0;
    (cross.array().square() / gram.diagonal().array().max(1e-300)).maxCoeff(&most);
    std::string term;
    for (const model_term& own : survey_.columns.terms())
      term = std::ranges::count(own.columns, most) > 0 ? own.name : term;
    return finding{
        "unequal-variances",
        message("the errors' variance differs between households by ",
                format_number(100 * variation, 2), "%, most of all with ", in_quotes(term),
                ", which biases the areas that have many of either kind. ",
                run_.given("alpha") ? "Add that to {alpha}, or use {alpha_form = log-linear}"
                                    : "Use " + remedy(run_, "alpha", "'~ " + term + "'") +
                                          ", with any other terms that matter"),
        {{"variation", variation}},
        {survey_.rows.name(), 0, term}};
  }

  /// How far the residuals' mean moves, in their standard deviations, when they are weighted by
  /// `factor` as well as by `base`; nothing if that is little, or could be chance.
  [[nodiscard]] std::optional<double> shift_by(const vector<double>& factor,
                                               const vector<double>& base) const {
    const vector<double> both = factor(law_.rows).cwiseProduct(base(law_.rows));
    const vector<double> change = both / both.sum() - base(law_.rows) / base(law_.rows).sum();
    const double shift = change.dot(bounded_);
    return abs(shift) > 0.04 && abs(shift) > 3.5 * change.norm() ? std::optional{shift}
                                                                 : std::nullopt;
  }

  /// The design effect of PSUs that the model has not been told of, if it matters.
  [[nodiscard]] std::optional<double> clustering(const labels& psus) const {
    const labels nested = nest_labels(law_.areas, labels_at(psus, law_.rows));
    const auto freedom = static_cast<double>(nested.groups() - law_.areas.groups());
    const double left = count() - static_cast<double>(nested.groups());
    if (freedom < 2 || left < 10) return std::nullopt;
    const auto between = [&](const labels& groups) {
      return group_sums(groups, bounded_)
          .cwiseAbs2()
          .cwiseQuotient(group_sums<double>(groups, vector<double>::Ones(bounded_.size())))
          .sum();
    };
    const double ratio =
        (between(nested) - between(law_.areas)) / freedom / ((count() - between(nested)) / left);
    return ratio > 1.5 &&
                   (std::cbrt(ratio) - 1) > 3.3 * sqrt(2 / (9 * freedom) + 2 / (9 * left)) + 0.04
               ? std::optional{ratio}
               : std::nullopt;
  }

  /// The F test on the clusters' mean residuals, for a model that has clusters and no area effect.
  /// Real areas nearly always have one, so the 10% level will do.
  [[nodiscard]] std::optional<finding> area_effect() const {
    if (law_.clusters.empty()) return std::nullopt;
    const vector<double> means =
        group_sums(law_.clusters, psus_.residuals)
            .cwiseQuotient(group_sums<double>(law_.clusters, vector<double>::Ones(scores_.size())));
    const auto areas = static_cast<double>(psus_.of_area.size());
    const auto clusters = static_cast<double>(means.size());
    if (areas < 2 || clusters < areas + 2) return std::nullopt;
    double within = 0;
    for (const std::vector<index_t>& members : psus_.of_area) {
      const vector<double> own = means(members);
      within += (own.array() - own.mean()).square().sum();
    }
    const double total = (means.array() - means.mean()).square().sum();
    const double share = ((total - within) / (areas - 1) - within / (clusters - areas)) * areas /
                         clusters / psus_.residuals.cwiseAbs2().mean();
    if (!(share > 0.01) || boost::math::ibeta((clusters - areas) / 2, (areas - 1) / 2,
                                              std::min(within / total, 1.0)) > 0.1)
      return std::nullopt;
    return finding{"areas-misfit",
                   message("the clusters of an area are alike, by ", format_number(100 * share, 2),
                           "% of the residuals' variance. This model has no area effect, so its "
                           "intervals are too short. Use eb with {cluster}"),
                   {{"share", share}}};
  }

 private:
  void bound_scores() {
    scores_ =
        psus_.standardised().unaryExpr([&](double error) { return law_.errors.score_of(error); });
    vector<double> sorted = scores_;
    std::nth_element(sorted.data(), sorted.data() + sorted.size() / 2,
                     sorted.data() + sorted.size());
    scores_.array() -= sorted[sorted.size() / 2];
    limit_ =
        std::max(gross_residual, 0.5 - normal_quantile(0.001 / count())) * robust_spread(scores_);
    bounded_ = scores_.cwiseMax(-limit_).cwiseMin(limit_);
  }

  [[nodiscard]] double count() const { return static_cast<double>(scores_.size()); }

  [[nodiscard]] std::string listed(const std::vector<index_t>& rows) const {
    std::vector<std::string> places(rows.size());
    const std::string response = survey_.model.response_columns().at(0);
    for (std::size_t k = 0; k < std::min<std::size_t>(rows.size(), 8); ++k)
      places[k] = message(survey_.rows.line_noun(), ' ', survey_.rows.line(rows[k]), " (",
                          survey_.rows.at(response).code(rows[k]), ')');
    return join(places, 8);
  }

  const session& run_;
  const unit_survey& survey_;
  const survey_law& law_;
  const law_psus& psus_;
  vector<double> scores_;   // The residuals as normal scores, about their median.
  vector<double> bounded_;  // The same with outliers pulled in, and standardised.
  double limit_ = 0;
};

}  // namespace smallarea::detail::steps
