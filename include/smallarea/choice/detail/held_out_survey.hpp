#pragma once

#include <smallarea/census/detail/calibration_terms.hpp>
#include <smallarea/choice/model_choice.hpp>
#include <smallarea/unit_level/detail/error_distribution.hpp>
#include <smallarea/unit_level/logistic_fit.hpp>

// How well a model predicts the PSUs that it was not fitted to.
namespace smallarea::detail::inline SMALLAREA_TARGET {

/// A model of welfare, but for its covariates.
struct welfare_form {
  transformation<double> scale;
  std::vector<index_t> variance_terms;  ///< Those of the variance model, if there is one.
  bool robust;
};

/// A survey in folds. A prediction is scored by Brier's rule, on the chance that it gives of
/// welfare below each of a few thresholds.
template <double_precision Real>
class held_out_survey {
 public:
  held_out_survey(const household_sample<Real>& whole, const fold_options& options) {
    std::vector<int> fold_of = assign_folds(whole.areas, whole.psus, options);
    std::vector<index_t> used = all_rows(whole.welfare.size());
    std::erase_if(used, [&](index_t row) { return fold_of[row] < 0; });
    std::erase(fold_of, -1);
    sample_ = rows_of(whole, used);
    const index_t rows = std::ssize(used);
    for (int fold = 0; fold < options.folds; ++fold) {
      std::array<std::vector<index_t>, 2> sides;
      for (index_t row = 0; row < rows; ++row) sides[fold_of[row] == fold ? 1 : 0].push_back(row);
      household_sample<Real> training = rows_of(sample_, sides[0]);
      std::vector<index_t> columns = independent_columns(training.design.values);
      std::vector<std::optional<index_t>> trained;
      for (const std::string& area : sample_.areas.names())
        trained.push_back(training.areas.find(area));
      splits_.push_back(
          {std::move(training), std::move(columns), std::move(sides[1]), std::move(trained)});
    }
    // Areas count alike on a map, and households alike in the data. This is half way between.
    const labels& areas = sample_.areas;
    score_weights_ = column(sample_, sample_.size).cwiseProduct(column(sample_, sample_.weight));
    const vector<Real> each = group_sums<Real>(areas, vector<Real>::Ones(rows))
                                  .cwiseSqrt()
                                  .cwiseQuotient(group_sums(areas, score_weights_));
    score_weights_ = score_weights_.cwiseProduct(each(areas.codes()));
    score_weights_ /= score_weights_.sum();
    choose_thresholds();
  }

  [[nodiscard]] const household_sample<Real>& sample() const { return sample_; }
  [[nodiscard]] index_t thresholds() const { return thresholds_.cols(); }

  /// Fills in one fold's rows of `chances`, which has a column for each threshold, and of the
  /// expected welfare.
  void predict(const welfare_form& form, int fold, matrix<Real>& chances,
               vector<Real>& expected) const {
    const fold_split& split = splits_[fold];
    std::vector<index_t> variance_columns;
    if (!form.variance_terms.empty())
      variance_columns = sample_.design.columns_of(form.variance_terms);
    std::erase_if(variance_columns,
                  [&](index_t j) { return std::ranges::count(split.columns, j) == 0; });
    const nested_error<Real> model =
        split.training.model(form.scale, split.columns, variance_columns);
    const nested_data<Real>& data = access::data(model);
    const vector<Real>& offset = data.statistics.offset;
    const nested_parameters<Real> found =
        estimate_unit<Real>(data, data.response - data.design.covariates->basis() * offset, offset,
                            {.robust = form.robust}, false);
    if (found.coefficients.size() == 0) throw fit_error{"the fit broke down"};
    const matrix<Real>& x = sample_.design.values;
    const vector<Real> fitted = matrix<Real>(x(split.held_out, split.columns)) *
                                (data.design.covariates->transform() * found.coefficients);
    vector<Real> variances = vector<Real>::Constant(fitted.size(), found.unit_variance);
    if (found.alpha) {
      const alpha_curve<Real>& curve = found.alpha->curve;
      const vector<Real> predictor =
          matrix<Real>(x(split.held_out, variance_columns)) * curve.coefficients;
      for (index_t i = 0; i < fitted.size(); ++i)
        variances[i] *= log_linear_variance<double>(predictor[i], curve.height);
    }
    const error_distribution errors =
        form.robust ? error_distribution::of(found.clean_residuals) : error_distribution{};
    for (index_t i = 0; i < fitted.size(); ++i) {
      const index_t row = split.held_out[i];
      const std::optional<index_t>& d = split.trained_area[sample_.areas.codes()[row]];
      const double mean = fitted[i] + (d ? found.effects[*d] : 0);
      const double sd = sqrt(variances[i] + found.cluster_variance +
                             (d ? found.effect_variance[*d] : found.area_variance));
      expected[row] = 0;
      for (int k = 0; k < error_distribution::nodes; ++k)
        expected[row] +=
            error_distribution::weight(k) * form.scale.inverse(mean + sd * errors.value(k));
      for (index_t t = 0; t < thresholds(); ++t)
        chances(row, t) = normal_probability(
            errors.score_of((form.scale.forward(thresholds_(row, t)) - mean) / sd));
    }
  }

  /// Why a model is of no use for the mean, if the welfare that it `expected` is far from the
  /// survey's. The scores cannot show that, since it comes from the far end of the upper tail.
  [[nodiscard]] std::string mean_fault(const vector<Real>& expected) const {
    constexpr double distant = 1.5;
    const vector<Real> weights =
        (sample_.welfare.array() >= gross_welfare(sample_.welfare)).select(0, score_weights_);
    const double own = weights.dot(sample_.welfare);
    const double ratio = weights.dot(expected) / own;
    if (own < weights.dot(sample_.welfare.cwiseAbs()) / 2 ||
        (ratio < distant && ratio > 1 / distant))
      return {};
    return message("its mean is ", format_number(ratio, 2), " times the survey's");
  }

  /// As predict(), for the logistic model, which has only the line's column.
  void predict_poor(int fold, matrix<Real>& chances) const {
    const fold_split& split = splits_[fold];
    const household_sample<Real>& training = split.training;
    logistic_options<Real> options{.clusters = training.clustered ? training.psus : labels{}};
    options.weight = training.weight;
    const logistic_fit<Real> found = fit(
        logistic_mixed<Real>{
            vector<Real>((training.welfare.array() < column(training, training.line).array())
                             .template cast<Real>()),
            matrix<Real>(training.design.values(Eigen::indexing::all, split.columns)),
            training.areas, options},
        {.nodes = rough_nodes});
    const vector<Real> fitted =
        matrix<Real>(sample_.design.values(split.held_out, split.columns)) * found.coefficients();
    const vector<Real> effects = found.area_effects();
    const vector<Real> variances = found.effect_variances();
    const gauss_rule rule = normal_rule(effect_nodes);
    for (index_t i = 0; i < fitted.size(); ++i) {
      const std::optional<index_t>& d =
          split.trained_area[sample_.areas.codes()[split.held_out[i]]];
      const double sd =
          sqrt(found.cluster_variance() + (d ? variances[*d] : found.area_variance()));
      chances(split.held_out[i], 0) =
          (rule.weights.array() /
           (1 + (-fitted[i] - (d ? effects[*d] : 0) - sd * rule.nodes.array()).exp()))
              .sum();
    }
  }

  /// Each household's part of the score, over the thresholds that `chances` has. In all it is 1 for
  /// a model that gives everyone the same chances, and lower for a better one.
  [[nodiscard]] vector<Real> losses(const matrix<Real>& chances) const {
    const index_t used = chances.cols();
    const vector<Real> weights =
        threshold_weights_.head(used).cwiseQuotient(null_scores_.head(used));
    return score_weights_.cwiseProduct((chances - below_.leftCols(used)).cwiseAbs2() * weights) /
           threshold_weights_.head(used).sum();
  }

  /// By how many standard errors the second model is better than the first.
  [[nodiscard]] double advantage(const vector<Real>& first, const vector<Real>& second) const {
    vector<Real> gains = first - second;
    const double total = gains.sum();
    gains -= total * score_weights_;
    // An area's households share its misfit, but a few areas could not show the noise.
    const labels& groups = sample_.areas.groups() >= least_areas ? sample_.areas : sample_.psus;
    const double error = groups.empty() ? gains.norm() : group_sums(groups, gains).norm();
    return abs(total) < negligible ? 0 : total / error;
  }

 private:
  static constexpr int effect_nodes = 5;
  static constexpr index_t least_areas = 30;
  static constexpr double negligible = 1e-5;  // A difference of scores.

  static vector<Real> column(const household_sample<Real>& sample, const per_row<Real>& values) {
    return expand_rows(values, "choose_model", "each of line, weight and size",
                       sample.welfare.size(), number_rule::positive);
  }

  static household_sample<Real> rows_of(const household_sample<Real>& whole,
                                        const std::vector<index_t>& rows) {
    const auto some = [&](const per_row<Real>& values) {
      return values.given() ? per_row<Real>{vector<Real>(column(whole, values)(rows))} : values;
    };
    return {{whole.design.values(rows, Eigen::indexing::all), whole.design.terms},
            whole.welfare(rows),
            labels_at(whole.areas, rows),
            some(whole.line),
            some(whole.weight),
            some(whole.size),
            labels_at(whole.psus, rows),
            whole.clustered};
  }

  struct fold_split {
    household_sample<Real> training;
    std::vector<index_t> columns;  // Those that the training sample can estimate.
    std::vector<index_t> held_out;
    std::vector<std::optional<index_t>>
        trained_area;  // Each area's position in the training sample.
  };

  /// The line, for the rate; two below it, for the gaps; and three quantiles, for the mean.
  void choose_thresholds() {
    constexpr double line_weight = 3;
    constexpr double least_null_score = 0.02;  // So that a rare event does not decide alone.
    vector<Real> sorted = sample_.welfare;
    std::sort(sorted.begin(), sorted.end());
    const auto quantile = [&](double share) {
      const auto rank = static_cast<index_t>(share * static_cast<double>(sorted.size()));
      return vector<Real>::Constant(sorted.size(), sorted[rank]);
    };
    thresholds_.resize(sorted.size(), 6);
    const vector<Real> line = column(sample_, sample_.line);
    thresholds_ << line, 0.7 * line, 0.4 * line, quantile(0.5), quantile(0.8), quantile(0.95);
    threshold_weights_ = vector<Real>::Ones(thresholds());
    threshold_weights_[0] = line_weight;
    below_ = (thresholds_.array() > sample_.welfare.replicate(1, thresholds()).array())
                 .template cast<Real>();
    const vector<Real> shares = below_.transpose() * score_weights_;
    null_scores_ = (shares.array() * (1 - shares.array())).max(least_null_score);
  }

  household_sample<Real> sample_;
  std::vector<fold_split> splits_;
  vector<Real> score_weights_;  // Of the households.
  matrix<Real> thresholds_;
  matrix<Real> below_;  // 1 where a household's welfare is below a threshold.
  vector<Real> threshold_weights_;
  vector<Real> null_scores_;  // Each threshold's score if nothing is known of the households.
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
