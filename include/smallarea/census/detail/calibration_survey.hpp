#pragma once

#include <deque>
#include <smallarea/census/detail/misfit_model.hpp>

namespace smallarea::detail {

/// What the calibration is told of the survey beyond the fit.
struct calibration_options {
  std::vector<per_row<double>>
      lines;  ///< For each of the census's lines. Any may be absent, or NaN.
  per_row<double> size;
  std::optional<double> cluster_size;
  std::uint64_t seed;
  executor workers;
  bool census_of_places;  ///< As in prediction_options.
};

/// The survey's own value of an indicator, and the variance of its difference from the map's.
struct survey_figure {
  double value;
  double variance;
};

/// The map is compared with the survey as that weights its areas.
struct survey_difference {
  vector<double> area_weights;
  survey_figure survey;
};

/// A fit's survey, placed in a census's areas, as a measure of the indicators.
class calibration_survey {
 public:
  calibration_survey(const described_fit& fitted, const census_areas& census,
                     const calibration_options& options)
      : fit_{fitted},
        census_{census},
        options_{options},
        welfare_{fitted.survey.welfare},
        area_(welfare_.size(), -1),
        psu_(welfare_.size(), -1),
        weights_{expand_rows(fitted.survey.weight, "survey", "weight", rows(),
                             number_rule::non_negative)} {
    for (index_t row = 0; row < rows(); ++row) weights_[row] *= fitted.survey.trials[row];
    int psus = 0;
    for (const fit_part& part : fitted.parts) {
      if (!is_logistic()) psus_.emplace_back(part, welfare_, weights_);
      for (index_t i = 0; i < part.clusters.size(); ++i)
        psu_[part.rows[i]] = psus + part.clusters.codes()[i];
      psus += static_cast<int>(part.clusters.groups());
    }
    std::vector<index_t> position(fitted.survey.areas.groups(), -1);
    for (index_t d = 0; d < std::ssize(census.areas); ++d) {
      if (const std::optional<index_t> own = fitted.survey.areas.find(census.areas[d].label))
        position[*own] = d;
    }
    const double gross = gross_welfare(welfare_);
    for (index_t row = 0; row < rows(); ++row) {
      if (census.has_size) weights_[row] *= options.size[row];
      if (weights_[row] > 0 && welfare_[row] < gross)
        area_[row] = position[fitted.survey.areas.codes()[row]];
    }
  }

  [[nodiscard]] bool is_logistic() const { return fit_.parts.at(0).binary.has_value(); }

  [[nodiscard]] double doubt() const {
    double most = 0;
    for (std::size_t g = 0; g < psus_.size(); ++g)
      most = std::max(most, doubt_of(fit_.parts[g], psus_[g]));
    return most;
  }

  [[nodiscard]] double cluster_size() const {
    if (options_.cluster_size) return *options_.cluster_size;
    std::map<std::string, double> households;
    for (const census_area& area : census_.areas) households[area.label] = area.households;
    return usual_cluster_size(fit_.parts[0].areas, fit_.parts[0].clusters, households);
  }

  /// The size of the average person's household.
  [[nodiscard]] double size_spread() const {
    if (!census_.has_size) return 1;
    const vector<double> sizes =
        expand_rows(options_.size, "survey", "size", rows(), number_rule::non_negative);
    return sizes.cwiseAbs2().sum() / sizes.sum();
  }

  [[nodiscard]] bool has_weights() const { return fit_.survey.weight.given(); }

  /// The rows that measure each indicator's misfit. `values` has the areas' estimates in its
  /// columns. An indicator that is neither a mean of terms nor a quantile is measured as the Gini
  /// is.
  [[nodiscard]] std::vector<misfit_rows> misfits(const matrix<double>& values) const {
    std::vector<misfit_rows> all(values.cols());
    for (std::size_t g = 0; g < psus_.size(); ++g) {
      const fit_part& part = fit_.parts[g];
      std::vector<surveyed_indicator> surveyed;
      for (index_t k = 0; k < values.cols(); ++k) surveyed.push_back(measure(k, values.col(k), g));
      const std::vector<std::vector<expected_term>> terms =
          expected_terms(part, psus_[g], surveyed, options_.workers);
      options_.workers.for_each(values.cols(), [&](index_t k) {
        add_rows(g, surveyed[k], terms[k],
                 census_.indicators[k].kind() == indicator::family::quantile, all[k]);
      });
    }
    return all;
  }

  /// For an indicator that is measured as the Gini is: a typical area's Gini, and what a step on
  /// the Gini's scale is on its own.
  [[nodiscard]] std::array<double, 2> against_gini(const indicator& which,
                                                   const indicator_scale& scale) const {
    constexpr double stretch = 1.1;
    const fit_part& part = fit_.parts[0];
    const std::vector<normal_welfare> areas = welfare_by_area(part, psus_[0]);
    normal_welfare typical;
    for (const int d : part.areas.codes()) {
      typical.mean += areas[d].mean / static_cast<double>(part.areas.size());
      typical.sd += areas[d].sd / static_cast<double>(part.areas.size());
    }
    const double line = which.needs_line() ? census_.areas[0].line_ranges[which.line()][0] : 1;
    const auto [low, low_gini] = beside_gini(which, part.scale, typical, line, 1 / stretch);
    const auto [high, high_gini] = beside_gini(which, part.scale, typical, line, stretch);
    const double gini = (low_gini + high_gini) / 2;
    return {gini, (high - low) / scale.factor((low + high) / 2) * gini * (1 - gini) /
                      (high_gini - low_gini)};
  }

  /// Nothing unless the indicator is a mean of terms that the survey has, with the census's lines
  /// and sizes.
  [[nodiscard]] std::optional<survey_difference> difference(index_t k,
                                                            const vector<double>& values) const {
    const indicator& which = census_.indicators[k];
    if (!which.is_additive() || lacks_sizes()) return std::nullopt;
    // The intensity's row holds the index until it is divided by the headcount.
    const surveyed_indicator terms =
        is_logistic()
            ? surveyed_indicator{which,
                                 {},
                                 {},
                                 fit_.outcomes[fit_.outcomes[k].terms.size() > 0 ? k : k + 1].terms}
            : surveyed_indicator{which, lines_of(which, false), {}};
    vector<double> area_weights = vector<double>::Zero(values.size());
    survey_figure found{0, 0};
    std::vector<index_t> used;
    double squares = 0;
    for (index_t row = 0; row < rows(); ++row) {
      if (area_[row] < 0) continue;
      if (which.needs_line() && std::isnan(terms.line[row])) return std::nullopt;
      used.push_back(row);
      area_weights[area_[row]] += weights_[row];
      found.value += weights_[row] * terms.term(row, welfare_[row]);
      squares += square(weights_[row]) / fit_.survey.trials[row];
    }
    const double total = area_weights.sum();
    area_weights /= total;
    found.value /= total;
    const double map = area_weights.dot(values);
    // Each PSU's share of the weight, and of the difference. A row without one has a place of its
    // own.
    std::vector<std::array<double, 2>> by_psu(2 * rows());
    for (const index_t row : used) {
      auto& [share, sum] = by_psu[psu_[row] < 0 ? rows() + row : psu_[row]];
      share += weights_[row] / total;
      sum += weights_[row] / total *
             (terms.term(row, welfare_[row]) - values[area_[row]] - (found.value - map));
    }
    std::erase(by_psu, std::array<double, 2>{});
    if (by_psu.size() < 2) return std::nullopt;
    // As in the jackknife, a PSU with most of the weight gives a large variance, and not a small
    // one.
    for (const std::array<double, 2>& own : by_psu) found.variance += square(own[1] / (1 - own[0]));
    // A sample with hardly anyone poor shows no variance, but has one.
    if (is_logistic() || which.needs_line())
      found.variance =
          std::max(found.variance, std::max(map - found.value, 0.0) * (1 - map) * squares /
                                       (square(total) * (1 + which.parameter())));
    return survey_difference{std::move(area_weights), found};
  }

  /// The whole survey's own value of an indicator that is no mean of terms, with its variance by a
  /// jackknife that leaves out groups of PSUs. Nothing unless the survey has the census's lines and
  /// sizes.
  [[nodiscard]] std::optional<survey_figure> overall(index_t k) const {
    constexpr int groups = 20;
    const indicator& which = census_.indicators[k];
    if (is_logistic() || lacks_sizes()) return std::nullopt;
    const vector<double> lines = lines_of(which, false);
    std::vector<index_t> used = all_rows(rows());
    std::erase_if(used, [&](index_t row) { return area_[row] < 0; });
    if (std::ranges::any_of(used, [&](index_t row) { return std::isnan(lines[row]); }))
      return std::nullopt;
    std::ranges::stable_sort(used, {}, [&](index_t row) { return welfare_[row]; });
    double people = 0;
    for (const census_area& area : census_.areas)
      people += area.predicted > 0 ? area.people / area.predicted : 0;
    const auto without = [&](int group) {
      distribution_store<double> kept;
      for (const index_t row : used) {
        if ((psu_[row] < 0 ? row : psu_[row]) % groups != group)
          kept.add(welfare_[row], weights_[row], lines[row]);
      }
      // A custom indicator may be a count, so the weights must add up to the census's people.
      const double factor = people / kept.view().people();
      for (double& weight : kept.weight) weight *= factor;
      return evaluate(which, kept.view(), true);
    };
    survey_figure found{without(groups), 0};
    for (int group = 0; group < groups; ++group)
      found.variance += square(without(group) - found.value) * (groups - 1) / groups;
    return found;
  }

 private:
  [[nodiscard]] index_t rows() const { return welfare_.size(); }
  [[nodiscard]] bool lacks_sizes() const { return census_.has_size && !options_.size.given(); }

  /// Each household's line as the census has it. Where that varies in the area, it is the survey's
  /// own, if that is in the census's range; and else NaN, or with `or_middle` the middle of the
  /// range.
  [[nodiscard]] vector<double> lines_of(const indicator& which, bool or_middle) const {
    constexpr double tolerance = 0.02;
    vector<double> lines = vector<double>::Constant(rows(), welfare_.maxCoeff());
    for (index_t row = 0; row < rows() && which.needs_line(); ++row) {
      if (area_[row] < 0) continue;
      const auto [low, high] = census_.areas[area_[row]].line_ranges[which.line()];
      const bool has_own =
          which.line() < std::ssize(options_.lines) && options_.lines[which.line()].given();
      const double own = has_own ? options_.lines[which.line()][row] : 0;
      lines[row] = low == high                                                     ? low
                   : own >= (1 - tolerance) * low && own <= (1 + tolerance) * high ? own
                   : or_middle ? (low + high) / 2
                               : not_a_number<double>();
    }
    return lines;
  }

  [[nodiscard]] surveyed_indicator measure(index_t k, const vector<double>& values,
                                           std::size_t g) const {
    const indicator& which = census_.indicators[k];
    const fit_part& part = fit_.parts[g];
    if (which.is_additive()) return {which, lines_of(which, true), {}};
    if (which.kind() == indicator::family::quantile) {
      vector<double> lines = vector<double>::Constant(rows(), welfare_.maxCoeff());
      for (index_t row = 0; row < rows(); ++row) {
        if (area_[row] >= 0) lines[row] = values[area_[row]];
      }
      return {indicator::fgt(0), lines, {}};
    }
    std::vector<gini_influence> areas;
    for (const normal_welfare& area : welfare_by_area(part, psus_[g]))
      areas.emplace_back(part.scale, area);
    std::vector<int> area_of(rows());
    for (index_t i = 0; i < part.areas.size(); ++i) area_of[part.rows[i]] = part.areas.codes()[i];
    return {
        .which = indicator::gini(),
        .line = {},
        .weight = {},
        .influence = [areas, area_of](index_t row, double y) { return areas[area_of[row]](y); }};
  }

  void add_rows(std::size_t g, const surveyed_indicator& which,
                const std::vector<expected_term>& terms, bool is_quantile, misfit_rows& out) const {
    const fit_part& part = fit_.parts[g];
    // ELL's draws have no area effect if its effects are the clusters'.
    const bool draws_effects = part.conditional || part.area_variance > 0;
    // A robust fit sets some households aside, but they count in the indicators. Each is expected
    // to be as another of its area is.
    std::vector<std::pair<index_t, index_t>> rows;
    std::vector<index_t> other(fit_.survey.areas.groups(), -1);
    for (index_t i = 0; i < std::ssize(terms); ++i) {
      rows.emplace_back(part.rows[i], i);
      other[fit_.survey.areas.codes()[part.rows[i]]] = i;
    }
    for (const index_t row : part.gross_errors)
      rows.emplace_back(row, other[fit_.survey.areas.codes()[row]]);
    for (const auto& [row, i] : rows) {
      if (area_[row] < 0 || i < 0) continue;
      const effect_distribution effect =
          as_predicted(part, psus_[g].effects[part.areas.codes()[i]]);
      const double spread = square(part.error_sd[i]) + part.cluster_variance;
      out.area.push_back(area_[row]);
      if (!part.clusters.empty()) out.psu.push_back(psu_[part.rows[i]]);
      out.weight.push_back(weights_[row]);
      out.residual.push_back(which.term(part.rows[i], welfare_[row]) -
                             terms[i].mean(0, effect.variance));
      out.slope.push_back(terms[i].slope);
      out.error.push_back(draws_effects && row == part.rows[i] ? psus_[g].residuals[i] - effect.mean
                                                               : 0);
      out.variance.push_back(terms[i].variance +
                             square(terms[i].slope) * (part.cluster_variance + effect.variance));
      out.error_variance.push_back(draws_effects ? spread + effect.variance : 0);
      if (!is_quantile) continue;
      const double at = part.scale.forward(which.line[row]);
      const double step = sqrt(spread) / 100;
      out.quantile_slope.push_back((part.scale.inverse(at + step) - part.scale.inverse(at - step)) /
                                   (2 * step));
    }
  }

  const described_fit& fit_;
  const census_areas& census_;
  const calibration_options& options_;
  const vector<double>& welfare_;
  std::vector<index_t> area_;       // Among the census's, or -1 for a row that is not used.
  std::vector<int> psu_;            // -1 if the household is its own.
  vector<double> weights_;          // Times the trials and the sizes.
  std::deque<psu_residuals> psus_;  // For each part of a model of welfare.
};

}  // namespace smallarea::detail
