#pragma once

#include <smallarea/census/detail/common_step.hpp>

// Makes a map agree with its survey, and its draws allow for what the model lacks. Each area takes
// a step on its indicator's scale: its predicted misfit, and then one that all the areas share.
namespace smallarea::detail {

/// A table's estimates, and their draws with a column for each.
struct map_values {
  const std::vector<std::pair<std::string, std::string>>&
      units;  ///< Each level and unit, in order.
  vector<double>& estimates;
  matrix<double>& draws;
};

template <double_precision Real>
class map_calibration {
  using link = indicator_scale::link;

 public:
  map_calibration(const described_fit& fitted, const census_areas& census,
                  const calibration_options& options, const map_values& map)
      : fit_{fitted},
        census_{census},
        options_{options},
        map_{map},
        survey_{fitted, census, options} {
    for (index_t d = 0; d < areas(); ++d) position_[census.areas[d].label] = d;
  }

  fit_summary run() && {
    const vector<Real> before = map_.estimates;
    const matrix<Real> values =
        Eigen::Map<const matrix<Real>>{before.data(), indicators(), areas()}.transpose();
    const std::vector<misfit_rows> rows = survey_.misfits(values);
    const misfit_plan plan{
        census_,         regions(),         survey_.cluster_size(), survey_.size_spread(),
        survey_.doubt(), map_.draws.rows(), options_.seed,          options_.workers};
    // Ratios of categories are worked out from the shares afterwards.
    const index_t shares = std::ssize(fit_.category_parts);
    std::vector<area_moves> waiting;
    for (index_t k = 0; k < (shares > 0 ? shares : indicators()); ++k) {
      if (!values.col(k).allFinite()) continue;
      const indicator_scale scale = scale_of(k, values.col(k));
      area_steps steps = misfit(k, rows[k], values.col(k), scale, plan);
      allow_for_cuts(k, steps);
      follow_survey(k, values.col(k), scale, steps);
      area_moves moves = move_areas(k, scale, steps);
      shares > 0 ? waiting.push_back(std::move(moves)) : move_levels(moves);
      if (!census_.indicators[k].is_additive()) allow_for_whole(k);
    }
    keep_sum(waiting);
    for (const area_moves& moves : waiting) move_levels(moves);
    keep_order(before);
    return std::move(summary_);
  }

 private:
  [[nodiscard]] index_t areas() const { return std::ssize(census_.areas); }
  [[nodiscard]] index_t indicators() const { return std::ssize(census_.indicators); }

  [[nodiscard]] std::vector<level> regions() const {
    std::vector<level> found;
    for (const auto& [name, units] : census_.members) {
      std::vector<std::string_view> of_area(areas());
      index_t count = 0;
      for (const auto& [unit, members] : units) {
        for (const auto& [area, people] : members) of_area[position_.at(area)] = unit;
        count += std::ssize(members);
      }
      if (count == areas()) found.push_back({name, of_area});
    }
    return found;
  }

  [[nodiscard]] indicator_scale scale_of(index_t k, const vector<Real>& values) const {
    const indicator& which = census_.indicators[k];
    const value_range<double>& range = census_.ranges[k];
    if (survey_.is_logistic() || (which.kind() == indicator::family::fgt && which.parameter() == 0))
      return {link::logit, range};
    // A relative step is too small for a mean that happens to be near 0.
    if (range.low >= 0 || values.minCoeff() > 0.05 * values.cwiseAbs().mean())
      return {link::log, range};
    return {link::identity, range, values.cwiseAbs().mean()};
  }

  area_steps misfit(index_t k, const misfit_rows& rows, const vector<Real>& values,
                    const indicator_scale& scale, const misfit_plan& plan) {
    const indicator& which = census_.indicators[k];
    std::optional<area_steps> found;
    if (survey_.is_logistic()) {
      // An outcome's rate is all that its area's effect is fitted to, so nothing is left over.
    } else if (which.is_additive() || which.kind() == indicator::family::quantile) {
      found = predict_misfit(rows, values, scale, plan);
    } else if (const auto [gini, ratio] = survey_.against_gini(which, scale);
               gini < 1 && is_finite(ratio)) {
      const bool own = which.kind() == indicator::family::gini && values.maxCoeff() < 1;
      found = predict_misfit<Real>(rows, own ? values : vector<Real>::Constant(areas(), gini),
                                   own ? scale : indicator_scale{link::logit}, plan);
      if (found && !own)
        found = {ratio * found->mean, ratio * found->draws, square(ratio) * found->variance, 0};
    }
    if (!found) return {vector<Real>::Zero(areas()), matrix<Real>::Zero(plan.draws, areas())};
    summary_.diagnostics.emplace_back(which.name(), found->variance);
    return std::move(*found);
  }

  /// An area's indicators share their noise, as they follow one error of the model. Shares that
  /// moved together would not move at all, so each has its own.
  [[nodiscard]] score_streams scores_for(index_t k, std::uint64_t purpose) const {
    return {stream_key(options_.seed, {fold_stream, purpose}),
            static_cast<std::uint64_t>(fit_.category_parts.empty() ? 0 : k)};
  }

  /// Covariates that were cut may or may not have gone on acting beyond the cut.
  void allow_for_cuts(index_t k, area_steps& steps) const {
    const vector<Real>& coefficients =
        fit_.parts[fit_.category_parts.empty() ? 0 : fit_.category_parts[k]].coefficients;
    const score_streams scores = scores_for(k, 1);
    for (index_t d = 0; d < areas(); ++d) {
      const census_area& area = census_.areas[d];
      if (area.excess.size() > 0)
        steps.draws.col(d) += steps.slope *
                              area.excess.head(coefficients.size()).dot(coefficients) *
                              scores(hash_text(area.label), steps.draws.rows());
    }
  }

  /// Adds the step that all the areas share.
  void follow_survey(index_t k, const vector<Real>& values, const indicator_scale& scale,
                     area_steps& steps) {
    const auto moved_by = [&](double common) -> vector<Real> {
      vector<Real> moved(areas());
      for (index_t d = 0; d < areas(); ++d)
        moved[d] = scale.moved(values[d], census_.areas[d].predicted * (steps.mean[d] + common));
      return moved;
    };
    const std::optional<survey_difference> found = survey_.difference(k, moved_by(0));
    if (!found) return;
    const common_step common =
        step_to_survey([&](double step) { return found->area_weights.dot(moved_by(step)); },
                       found->survey, survey_.has_weights(), options_.census_of_places);
    tell_of_move(k, found->area_weights.dot(values), common.target, found->survey);
    steps.mean.array() += common.step;
    steps.draws.colwise() +=
        vector<Real>(common.step + common.error * scores_for(k, 2)(0, steps.draws.rows()).array());
  }

  /// A whole country's inequality rests on its richest households, which a model fits least well.
  /// The survey need not cover all that the census does, so its own figure does not move the map's.
  /// But the draws take the squared difference, less its variance, for a further error.
  void allow_for_whole(index_t k) {
    const auto whole =
        std::ranges::find(map_.units, std::pair<std::string, std::string>{"all", "all"});
    if (whole == map_.units.end() || map_.draws.rows() == 0) return;
    const std::optional<survey_figure> found = survey_.overall(k);
    if (!found) return;
    const index_t column = (whole - map_.units.begin()) * indicators() + k;
    const double excess = square(found->value - map_.estimates[column]) - found->variance;
    if (!(excess > 0)) return;
    const vector<Real> scores = scores_for(k, 2)(0, map_.draws.rows());
    for (index_t r = 0; r < scores.size(); ++r)
      map_.draws(r, column) =
          census_.ranges[k].clamp(map_.draws(r, column) + sqrt(excess) * scores[r]);
  }

  /// Tells of the first rate that is far from the survey's, or else of a mean that is.
  void tell_of_move(index_t k, double model, double moved, const survey_figure& found) {
    constexpr double least_z = 3.3;
    constexpr double far_for_rate = 0.05;
    constexpr double far_for_mean = 0.15;
    const indicator& which = census_.indicators[k];
    const bool is_rate = survey_.is_logistic() || which.needs_line();
    if (which.parameter() != 0 || abs(found.value - model) < least_z * sqrt(found.variance) ||
        abs(moved - model) < (is_rate ? far_for_rate : far_for_mean * abs(found.value)) ||
        (!summary_.findings.empty() && (!is_rate || summary_.findings[0].indicator != "mean")))
      return;
    const bool moves = survey_.has_weights();
    finding told{
        moves ? "map-moved" : "model-against-survey",
        message(
            "the model's ", which.name(), " is ", format_number(model, 3),
            " where the survey's own is ", format_number(found.value, 3), " (standard error ",
            format_number(sqrt(found.variance), 2), ")",
            moves ? ", so the map has been moved to " + format_number(moved, 3) : "",
            ". Check that the census's covariates mean the same as the survey's",
            moves ? "" : ". The map follows the survey only if that has weights, even equal ones"),
        {{"model", model}, {"survey", found.value}, {"se", sqrt(found.variance)}}};
    told.indicator = which.name();
    summary_.findings = {told};
  }

  /// How one indicator has moved in each area. A matrix has a row for each draw, and last the
  /// estimates'.
  struct area_moves {
    index_t indicator;
    indicator_scale scale;
    matrix<Real> steps;
    matrix<Real> changes;
  };

  /// A unit's value in a draw or, one past the draws, its estimate.
  Real& value_at(index_t r, index_t unit, index_t k) {
    const index_t column = unit * indicators() + k;
    return r < map_.draws.rows() ? map_.draws(r, column) : map_.estimates[column];
  }

  /// Moves a unit by steps on the scale, or by `linear` amounts, and returns the changes.
  vector<Real> shift(index_t unit, const area_moves& moves, const vector<Real>& by, bool linear) {
    vector<Real> change(by.size());
    for (index_t r = 0; r < by.size(); ++r) {
      Real& value = value_at(r, unit, moves.indicator);
      change[r] =
          (linear ? moves.scale.range.clamp(value + by[r]) : moves.scale.moved(value, by[r])) -
          value;
      value += change[r];
    }
    return change;
  }

  area_moves move_areas(index_t k, const indicator_scale& scale, const area_steps& steps) {
    const index_t count = map_.draws.rows();
    area_moves moves{k, scale, matrix<Real>(count + 1, areas()), matrix<Real>(count + 1, areas())};
    options_.workers.for_each(areas(), [&](index_t d) {
      moves.steps.col(d).head(count) = census_.areas[d].predicted * steps.draws.col(d);
      moves.steps(count, d) = census_.areas[d].predicted * steps.mean[d];
      moves.changes.col(d) = shift(d, moves, moves.steps.col(d), false);
    });
    return moves;
  }

  /// Scales each area's shares, which have moved one by one, to add up to 1 again.
  void keep_sum(std::vector<area_moves>& shares) {
    for (index_t d = 0; d < areas() && !shares.empty(); ++d) {
      for (index_t r = 0; r <= map_.draws.rows(); ++r) {
        Real sum = 0;
        for (const area_moves& own : shares) sum += value_at(r, d, own.indicator);
        for (area_moves& own : shares) {
          Real& value = value_at(r, d, own.indicator);
          own.changes(r, d) += value / sum - value;
          value /= sum;
        }
      }
    }
  }

  /// Moves the further levels' units with their areas. A mean of terms over whole areas stays the
  /// mean of theirs. Any other unit takes its people's mean step.
  void move_levels(const area_moves& moves) {
    const index_t count = map_.draws.rows();
    const index_t k = moves.indicator;
    std::map<std::string, double> everyone;
    for (const census_area& area : census_.areas) everyone[area.label] = area.people;
    std::map<std::string, std::vector<crossing_unit>> crossing;
    for (index_t unit = areas(); unit < std::ssize(map_.units); ++unit) {
      const auto& [level, label] = map_.units[unit];
      const std::map<std::string, double> members =
          census_.members.contains(level) ? with_sample(census_.members.at(level).at(label))
                                          : everyone;
      const bool additive = census_.indicators[k].is_additive();
      const bool sums = additive && std::ranges::all_of(members, [&](const auto& member) {
                          return member.second > (1 - 1e-9) * everyone.at(member.first);
                        });
      vector<Real> sum = vector<Real>::Zero(count + 1);
      double people = 0;
      double due = 0;
      for (const auto& [area, own] : members) {
        sum += own * (sums ? moves.changes : moves.steps).col(position_.at(area));
        due += own * moves.changes(count, position_.at(area));
        people += own;
      }
      const double change = shift(unit, moves, sum / people, sums)[count];
      if (additive && !sums)
        crossing[level].push_back({unit * indicators() + k, people, due - people * change});
    }
    for (const auto& [level, units] : crossing) keep_total(units, moves.scale);
  }

  /// A unit's people in each area, from those of them who are predicted.
  [[nodiscard]] std::map<std::string, double> with_sample(
      std::map<std::string, double> people) const {
    for (auto& [area, own] : people) {
      if (own > 0) own /= census_.areas[position_.at(area)].predicted;
    }
    return people;
  }

  struct crossing_unit {
    index_t row;
    double people;
    double shortfall;  // Of its total's change, against its share of its areas'.
  };

  /// Makes a level that cuts across areas add up to the same total as they do.
  void keep_total(const std::vector<crossing_unit>& units, const indicator_scale& scale) {
    double shortfall = 0;
    double room = 0;
    for (const crossing_unit& unit : units) {
      shortfall += unit.shortfall;
      room += unit.people * scale.factor(map_.estimates[unit.row]);
    }
    for (const crossing_unit& unit : units) {
      if (room > 0)
        map_.estimates[unit.row] = scale.moved(map_.estimates[unit.row], shortfall / room);
    }
  }

  /// An FGT indicator that was below one of a lower order, or its own at another line, stays so.
  void keep_order(const vector<Real>& before) {
    for (index_t pass = 0; pass < indicators(); ++pass) {
      for (index_t row = 0; row < before.size(); ++row) {
        const indicator& own = census_.indicators[row % indicators()];
        for (index_t j = 0; j < indicators() && own.kind() == indicator::family::fgt; ++j) {
          const indicator& other = census_.indicators[j];
          const index_t above = row - row % indicators() + j;
          const bool bounds = other.line() == own.line() ? other.parameter() < own.parameter()
                                                         : other.parameter() == own.parameter();
          if (other.kind() == own.kind() && bounds && before[row] <= before[above])
            map_.estimates[row] = std::min(map_.estimates[row], map_.estimates[above]);
        }
      }
    }
  }

  const described_fit& fit_;
  const census_areas& census_;
  const calibration_options& options_;
  map_values map_;
  calibration_survey survey_;
  std::map<std::string, index_t> position_;
  fit_summary summary_;
};

/// The summary has each indicator's misfit variance as a diagnostic, and any finding.
template <double_precision Real>
fit_summary calibrate_map(const described_fit& fitted, const census_areas& census,
                          const calibration_options& options, const map_values& map) {
  return map_calibration<Real>{fitted, census, options, map}.run();
}

}  // namespace smallarea::detail
