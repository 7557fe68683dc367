#pragma once

#include <smallarea/unit_level/logistic_fit.hpp>
#include <smallarea/workflow/detail/auto_selection.hpp>

// How well a model predicts the PSUs that it was not fitted to.
namespace smallarea::detail::steps {

/// A survey's households, as the candidate models take them.
struct household_sample {
  term_design design;
  vector<double> welfare;
  vector<double> line;
  vector<double> weight;  ///< Empty if there is none.
  vector<double> size;
  labels areas;
  labels psus;     ///< Numbered across areas. Empty if each household is one.
  bool clustered;  ///< The models have an effect for each PSU.

  [[nodiscard]] household_sample at(const std::vector<index_t>& rows) const {
    return {{design.values(rows, Eigen::all), design.terms},
            welfare(rows),
            line(rows),
            weight.size() == 0 ? weight : vector<double>(weight(rows)),
            size(rows),
            labels_at(areas, rows),
            labels_at(psus, rows),
            clustered};
  }

  /// `spread` are the columns of the variance model, if there is one.
  [[nodiscard]] nested_error<double> model(const transformation<double>& scale,
                                           const std::vector<index_t>& columns,
                                           const std::vector<index_t>& spread = {}) const {
    nested_error_options<double> options{.transformation = scale,
                                         .clusters = clustered ? psus : labels{},
                                         .alpha_covariates = design.values(Eigen::all, spread),
                                         .alpha_form = variance_form::log_linear};
    if (weight.size() > 0) options.weight = weight;
    return {welfare, matrix<double>(design.values(Eigen::all, columns)), areas, options};
  }
};

/// A model of welfare, but for its covariates.
struct welfare_form {
  transformation<double> scale;
  std::vector<index_t> spread_terms;  ///< Those of the variance model, if there is one.
  bool robust;
};

/// Five folds of whole PSUs, which each area's are dealt among. A prediction is scored by Brier's
/// rule, on the chance that it gives of welfare below each of a few thresholds.
class held_out_survey {
 public:
  static constexpr int folds = 5;

  held_out_survey(const household_sample& whole, std::uint64_t seed) : sample_{deal(whole, seed)} {
    const index_t rows = sample_.welfare.size();
    for (int fold = 0; fold < folds; ++fold) {
      std::array<std::vector<index_t>, 2> sides;
      for (index_t row = 0; row < rows; ++row) sides[fold_[row] == fold ? 1 : 0].push_back(row);
      household_sample rest = sample_.at(sides[0]);
      std::vector<index_t> columns = independent_columns(rest.design.values);
      parts_.push_back({std::move(rest), std::move(columns), std::move(sides[1])});
    }
    // Areas count alike on a map, and households alike in the data. This is half way between.
    const labels& areas = sample_.areas;
    say_ = sample_.weight.size() == 0 ? sample_.size : sample_.size.cwiseProduct(sample_.weight);
    const vector<double> each = group_sums<double>(areas, vector<double>::Ones(rows))
                                    .cwiseSqrt()
                                    .cwiseQuotient(group_sums(areas, say_));
    say_ = say_.cwiseProduct(each(areas.codes()));
    say_ /= say_.sum();
    choose_thresholds();
  }

  [[nodiscard]] const household_sample& sample() const { return sample_; }
  [[nodiscard]] index_t thresholds() const { return thresholds_.cols(); }

  /// Fills in one fold's rows of `chances`, which has a column for each threshold.
  void predict(const welfare_form& form, int fold, matrix<double>& chances) const {
    const part& own = parts_[fold];
    std::vector<index_t> spread;
    if (!form.spread_terms.empty()) spread = sample_.design.columns_of(form.spread_terms);
    std::erase_if(spread, [&](index_t j) { return std::ranges::count(own.columns, j) == 0; });
    const nested_error<double> model = own.rest.model(form.scale, own.columns, spread);
    const nested_data<double>& data = access::data(model);
    const vector<double>& offset = data.statistics.offset;
    const nested_parameters<double> found =
        estimate_unit<double>(data, data.response - data.design.covariates->basis() * offset,
                              offset, {.robust = form.robust}, false);
    if (found.coefficients.size() == 0) throw fit_error{"the fit broke down"};
    const matrix<double>& x = sample_.design.values;
    const vector<double> centres = matrix<double>(x(own.held, own.columns)) *
                                   (data.design.covariates->transform() * found.coefficients);
    vector<double> variances = vector<double>::Constant(centres.size(), found.unit_variance);
    if (found.alpha) {
      const alpha_curve<double>& curve = found.alpha->curve;
      const vector<double> predictor = matrix<double>(x(own.held, spread)) * curve.coefficients;
      for (index_t i = 0; i < centres.size(); ++i)
        variances[i] *= log_linear_variance<double>(predictor[i], curve.height);
    }
    const error_law errors = form.robust ? error_law::of(found.clean_residuals) : error_law{};
    for (index_t i = 0; i < centres.size(); ++i) {
      const index_t row = own.held[i];
      const std::optional<index_t> d = model.areas().find(sample_.areas[row]);
      const double centre = centres[i] + (d ? found.effects[*d] : 0);
      const double width = sqrt(variances[i] + found.cluster_variance +
                                (d ? found.effect_variance[*d] : found.area_variance));
      for (index_t t = 0; t < thresholds(); ++t)
        chances(row, t) = normal_share(
            errors.score_of((form.scale.forward(thresholds_(row, t)) - centre) / width));
    }
  }

  /// The same for the logistic model, which has only the line's column.
  void predict_poor(int fold, matrix<double>& chances) const {
    const part& own = parts_[fold];
    const household_sample& rest = own.rest;
    logistic_options<double> options{.clusters = rest.clustered ? rest.psus : labels{}};
    if (rest.weight.size() > 0) options.weight = rest.weight;
    const logistic_fit<double> found = fit(
        logistic_mixed<double>{
            vector<double>((rest.welfare.array() < rest.line.array()).cast<double>()),
            matrix<double>(rest.design.values(Eigen::all, own.columns)), rest.areas, options},
        {.nodes = rough_nodes});
    const vector<double> centres =
        matrix<double>(sample_.design.values(own.held, own.columns)) * found.coefficients();
    const vector<double> effects = found.area_effects();
    const vector<double> variances = found.effect_variances();
    const gauss_rule rule = normal_rule(5);
    for (index_t i = 0; i < centres.size(); ++i) {
      const std::optional<index_t> d = rest.areas.find(sample_.areas[own.held[i]]);
      const double width =
          sqrt(found.cluster_variance() + (d ? variances[*d] : found.area_variance()));
      chances(own.held[i], 0) =
          (rule.weights.array() /
           (1 + (-centres[i] - (d ? effects[*d] : 0) - width * rule.nodes.array()).exp()))
              .sum();
    }
  }

  /// Each household's part of the score, over the thresholds that `chances` has. In all it is 1 for
  /// a model that gives everyone the same chances, and lower for a better one.
  [[nodiscard]] vector<double> losses(const matrix<double>& chances) const {
    const index_t used = chances.cols();
    const vector<double> stress = stress_.head(used).cwiseQuotient(worst_.head(used));
    return say_.cwiseProduct((chances - below_.leftCols(used)).cwiseAbs2() * stress) /
           stress_.head(used).sum();
  }

  /// By how many standard errors the second model is better than the first.
  [[nodiscard]] double advantage(const vector<double>& first, const vector<double>& second) const {
    vector<double> gains = first - second;
    const double total = gains.sum();
    gains -= total * say_;
    // An area's households share its misfit, but a few areas could not show the noise.
    const labels& groups = sample_.areas.groups() >= 30 ? sample_.areas : sample_.psus;
    const double error = groups.empty() ? gains.norm() : group_sums(groups, gains).norm();
    return abs(total) < 1e-5 ? 0 : total / error;
  }

 private:
  /// More households than this would take long, and settle only what is too small to matter.
  static constexpr index_t most_rows = 30'000;

  struct part {
    household_sample rest;
    std::vector<index_t> columns;  // Those that the rest can estimate.
    std::vector<index_t> held;
  };

  /// Gives each PSU its fold. Of a large survey it keeps the same number of households in each area
  /// that has that many.
  household_sample deal(const household_sample& whole, std::uint64_t seed) {
    const std::vector<index_t> counts = whole.areas.counts();
    const auto total = [&](index_t cap) {
      return std::transform_reduce(counts.begin(), counts.end(), index_t{0}, std::plus{},
                                   [&](index_t count) { return std::min(count, cap); });
    };
    index_t cap = std::ranges::max(counts);
    while (cap > 10 && total(cap) > most_rows) cap -= 1 + cap / 50;
    std::vector<int> fold_of(whole.welfare.size(), -1);
    for (const std::vector<index_t>& members : whole.areas.members()) {
      std::map<index_t, std::vector<index_t>> by_psu;
      for (const index_t row : members)
        by_psu[whole.psus.empty() ? row : whole.psus.codes()[row]].push_back(row);
      std::vector<const std::vector<index_t>*> order;
      order.reserve(by_psu.size());
      for (const auto& entry : by_psu) order.push_back(&entry.second);
      random_stream random{seed, {fold_stream, hash_text(whole.areas[members[0]])}};
      for (index_t i = 1; i < std::ssize(order); ++i)
        std::swap(order[i], order[random.below(i + 1)]);
      const auto first = static_cast<index_t>(random.below(folds));
      for (index_t i = 0, taken = 0; i < std::ssize(order) && (taken < cap || i < 2); ++i) {
        for (const index_t row : *order[i]) fold_of[row] = static_cast<int>((first + i) % folds);
        taken += std::ssize(*order[i]);
      }
    }
    std::vector<index_t> rows = all_rows(whole.welfare.size());
    std::erase_if(rows, [&](index_t row) { return fold_of[row] < 0; });
    for (const index_t row : rows) fold_.push_back(fold_of[row]);
    return whole.at(rows);
  }

  /// The line, for the rate; two below it, for the gaps; and three quantiles, for the mean.
  void choose_thresholds() {
    vector<double> sorted = sample_.welfare;
    std::sort(sorted.begin(), sorted.end());
    const auto quantile = [&](double share) {
      const auto rank = static_cast<index_t>(share * static_cast<double>(sorted.size()));
      return vector<double>::Constant(sorted.size(), sorted[rank]);
    };
    thresholds_.resize(sorted.size(), 6);
    thresholds_ << sample_.line, 0.7 * sample_.line, 0.4 * sample_.line, quantile(0.5),
        quantile(0.8), quantile(0.95);
    stress_ = vector<double>::Ones(thresholds());
    stress_[0] = 3;
    below_ =
        (thresholds_.array() > sample_.welfare.replicate(1, thresholds()).array()).cast<double>();
    const vector<double> shares = below_.transpose() * say_;
    worst_ = (shares.array() * (1 - shares.array())).max(0.02);
  }

  std::vector<int> fold_;  // deal() fills it, so it comes first.
  household_sample sample_;
  std::vector<part> parts_;
  vector<double> say_;  // Each household's, in the score.
  matrix<double> thresholds_;
  matrix<double> below_;
  vector<double> stress_;  // Each threshold's.
  vector<double> worst_;   // Its score if nothing is known of the households.
};

}  // namespace smallarea::detail::steps
