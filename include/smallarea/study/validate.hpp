#pragma once

#include <smallarea/study/study_results.hpp>

namespace smallarea::detail {

/// Ranks in which ties share their mean, centred and scaled to length 1.
inline vector<double> unit_ranks(const std::vector<double>& values) {
  const std::vector<double> ranks = ranks_of(values);
  const vector<double> centred =
      to_vector<double>(ranks).array() - static_cast<double>(ranks.size() + 1) / 2;
  return centred.normalized();
}

/// One method's results in one sample at one level: for each indicator, an area's estimate, se and
/// interval in a row.
using study_outcome = std::vector<matrix<double>>;

inline double known_mean(const vector<double>& values) {
  return values.array().isNaN().select(0, values).sum() /
         static_cast<double>((!values.array().isNaN()).count());
}

/// 1 if an area's interval holds the truth, 0 if not, and NaN if it has none.
inline double covers(const matrix<double>& own, index_t d, double truth) {
  const double slack = 1e-12 * abs(truth);
  return std::isnan(own(d, 2) + own(d, 0) + truth)                  ? not_a_number<double>()
         : own(d, 2) - slack <= truth && truth <= own(d, 3) + slack ? 1
                                                                    : 0;
}

/// Adds what is worked out sample by sample to a method's average.
inline void score_samples(const vector<double>& truth,
                          const std::vector<const matrix<double>*>& found,
                          method_accuracy& average) {
  const bool high_is_rich =
      average.indicator == "mean" || (average.indicator.size() > 1 && average.indicator[0] == 'q' &&
                                      is_digit(average.indicator[1]));
  matrix<double> scores(std::ssize(found), 3);
  for (index_t s = 0; s < scores.rows(); ++s) {
    const matrix<double>& own = *found[s];
    vector<double> covered(truth.size());
    std::vector<index_t> order;
    for (index_t d = 0; d < truth.size(); ++d) {
      covered[d] = covers(own, d, truth[d]);
      if (!std::isnan(own(d, 0))) order.push_back(d);
    }
    std::ranges::stable_sort(order, {},
                             [&](index_t d) { return high_is_rich ? own(d, 0) : -own(d, 0); });
    order.resize((order.size() + 9) / 10);
    scores.row(s) << known_mean((own.col(0) - truth).cwiseAbs2()), known_mean(covered),
        known_mean(covered(order));
  }
  const auto error_of_mean = [&](index_t j) {
    return sqrt(known_mean((scores.col(j).array() - known_mean(scores.col(j))).square()) /
                static_cast<double>(scores.rows() - 1));
  };
  average.mse_mcse = error_of_mean(0);
  average.coverage_mcse = error_of_mean(1);
  average.coverage_poorest = known_mean(scores.col(2));
}

/// Adds the rows of one method and indicator. `found` has a matrix for each sample.
inline void score_method(const std::string& method, const std::string& which, const labels& areas,
                         const vector<double>& truth,
                         const std::vector<const matrix<double>*>& found, study_results& results) {
  const index_t samples = std::ssize(found);
  matrix<double> scores(truth.size(), 8);
  matrix<double> terms(samples, 8);
  for (index_t d = 0; d < truth.size(); ++d) {
    for (index_t s = 0; s < samples; ++s) {
      const matrix<double>& own = *found[s];
      const double error = own(d, 0) - truth[d];
      terms.row(s) << (std::isnan(error) ? 0 : 1), error, abs(error), error * error,
          covers(own, d, truth[d]), square(own(d, 1)), error * error + 0 * own(d, 1),
          own(d, 3) - own(d, 2);
    }
    for (index_t j = 0; j < 8; ++j) scores(d, j) = known_mean(terms.col(j));
    results.areas.push_back({method, which, areas.names()[d], truth[d], scores(d, 0), scores(d, 1),
                             scores(d, 2), scores(d, 3), scores(d, 4), scores(d, 5) / scores(d, 6),
                             not_a_number<double>(), scores(d, 7)});
  }
  vector<double> correlations(samples);
  for (index_t s = 0; s < samples; ++s) {
    std::array<std::vector<double>, 2> pairs;
    for (index_t d = 0; d < truth.size(); ++d) {
      if (std::isnan((*found[s])(d, 0) + truth[d])) continue;
      pairs[0].push_back((*found[s])(d, 0));
      pairs[1].push_back(truth[d]);
    }
    correlations[s] = pairs[0].size() < 2 ? not_a_number<double>()
                                          : unit_ranks(pairs[0]).dot(unit_ranks(pairs[1]));
  }
  const auto mean = [&](index_t j) { return known_mean(scores.col(j)); };
  results.averages.push_back({method, which, "", known_mean(truth), mean(0), mean(1), mean(2),
                              mean(3), mean(4), mean(5) / mean(6), known_mean(correlations),
                              mean(7)});
  score_samples(truth, found, results.averages.back());
}

template <std::floating_point Real>
study_outcome arrange_estimates(const estimates<Real>& table, const level& grouping,
                                const std::vector<indicator>& indicators) {
  const labels& areas = grouping.groups;
  const Real unknown = not_a_number<Real>();
  study_outcome outcome(indicators.size(),
                        matrix<double>::Constant(areas.groups(), 4, not_a_number<double>()));
  for (const estimate<Real>& row : table.rows) {
    const std::optional<index_t> d = areas.find(row.area);
    const auto which = std::ranges::find(indicators, row.indicator, &indicator::name);
    if (!d || which == indicators.end() ||
        row.level != (grouping.name.empty() ? table.rows[0].level : grouping.name))
      continue;
    outcome[which - indicators.begin()].row(*d) << row.value, row.se.value_or(unknown),
        row.lower.value_or(unknown), row.upper.value_or(unknown);
  }
  return outcome;
}

/// The areas' outcome, with nothing in those that were sampled.
inline study_outcome in_unsampled(study_outcome outcome, const labels& areas,
                                  const drawn_sample& drawn) {
  for (matrix<double>& own : outcome) {
    for (const index_t row : drawn.rows)
      own.row(areas.codes()[row]).setConstant(not_a_number<double>());
  }
  return outcome;
}

/// A row for each unit, and a column for each indicator.
template <std::floating_point Real>
matrix<double> true_values(const known_population<Real>& population, const labels& units,
                           const std::vector<indicator>& indicators) {
  require_length("validate", "each level", units.size(), population.welfare.size());
  matrix<double> truth(units.groups(), std::ssize(indicators));
  const std::vector<std::vector<index_t>> members = units.members();
  for (index_t d = 0; d < truth.rows(); ++d) {
    const known_population<Real> unit = population.select(members[d]);
    for (index_t k = 0; k < truth.cols(); ++k)
      truth(d, k) = observed(indicators[k], unit.welfare, unit.line, {.size = unit.sizes()});
  }
  return truth;
}

template <std::floating_point Real>
study_replicate<Real> make_replicate(const known_population<Real>& population,
                                     const drawn_sample& drawn,
                                     const std::vector<indicator>& indicators, std::uint64_t seed) {
  if (drawn.rows.empty()) reject("the sample is empty; raise the sampling fraction");
  std::vector<index_t> rest(population.welfare.size());
  std::iota(rest.begin(), rest.end(), 0);
  for (const index_t row : drawn.rows) rest.at(row) = -1;
  std::erase(rest, -1);
  const per_row<Real> fractions =
      drawn.fractions[0] > 0 ? per_row<Real>{to_vector<Real>(drawn.fractions)} : per_row<Real>{};
  return {population,
          population.select(drawn.rows),
          population.select(rest),
          survey_design<Real>{std::ssize(drawn.rows),
                              {.weight = drawn.weights,
                               .strata = drawn.strata,
                               .psu = drawn.psus,
                               .fpc = fractions,
                               .lonely_psu = lonely_psu::certainty}},
          indicators,
          seed,
          drawn};
}

}  // namespace smallarea::detail

namespace smallarea {

/// Draws samples from a population, runs each method on each, and compares with the truth.
/// A sample on which a method fails is left out for that method, with a warning.
template <std::floating_point Real, sampling_scheme Scheme = within_area_sampling>
study_results validate(const known_population<Real>& population,
                       const std::vector<study_method<Real>>& methods,
                       const study_options& options = {}, const Scheme& scheme = {}) {
  const index_t rows = population.welfare.size();
  detail::require_at_least("validate", "samples", options.samples, 1);
  detail::require_length("validate", "each column of covariates", population.covariates.rows(),
                         rows);
  detail::require_length("validate", "line", population.line.size(), rows);
  [[maybe_unused]] const auto checked = population.census();
  const std::vector<indicator> indicators = detail::resolve_indicators(options.indicators, 1);
  // The areas, the further levels, and last the areas again, for the samples that lack them.
  std::vector<level> levels{{"", population.areas}};
  levels.insert(levels.end(), population.levels.begin(), population.levels.end());
  levels.push_back({"unsampled", population.areas});

  // By method, then sample, and then level.
  std::vector<std::vector<std::vector<detail::study_outcome>>> outcomes(
      methods.size(), std::vector<std::vector<detail::study_outcome>>(options.samples));
  std::vector<std::vector<std::string>> failures(methods.size(),
                                                 std::vector<std::string>(options.samples));
  detail::progress_counter progress{options.progress, "Samples", options.samples};
  options.executor.for_each(options.samples, [&](index_t s) {
    random_stream random{options.seed, {detail::sample_stream, static_cast<std::uint64_t>(s)}};
    const drawn_sample drawn = scheme.draw(population.areas, random);
    const study_replicate<Real> replicate =
        detail::make_replicate(population, drawn, indicators, random());
    for (std::size_t m = 0; m < methods.size(); ++m) {
      estimates<Real> table;
      try {
        table = methods[m].run(replicate);
      } catch (const input_error& failure) {
        failures[m][s] = failure.what();
      } catch (const fit_error& failure) {
        failures[m][s] = failure.what();
      }
      for (const level& own : std::span{levels}.first(levels.size() - 1))
        outcomes[m][s].push_back(detail::arrange_estimates(table, own, indicators));
      outcomes[m][s].push_back(detail::in_unsampled(outcomes[m][s][0], population.areas, drawn));
    }
    progress.advance();
  });

  study_results results;
  for (std::size_t m = 0; m < methods.size(); ++m) {
    std::erase(failures[m], "");
    if (std::ssize(failures[m]) == options.samples)
      detail::reject(methods[m].name, " failed on every sample: ", failures[m][0]);
    if (!failures[m].empty())
      detail::warn(results, {"method-failed",
                             detail::message(methods[m].name, " failed on ", failures[m].size(),
                                             " of the samples, first because ", failures[m][0])});
  }
  for (std::size_t l = 0; l < levels.size(); ++l) {
    const matrix<double> truth = detail::true_values(population, levels[l].groups, indicators);
    study_results further;
    for (std::size_t m = 0; m < methods.size(); ++m) {
      for (index_t k = 0; k < truth.cols(); ++k) {
        std::vector<const matrix<double>*> found;
        for (const std::vector<detail::study_outcome>& sample : outcomes[m])
          found.push_back(&sample[l][k]);
        detail::score_method(methods[m].name, indicators[k].name(), levels[l].groups, truth.col(k),
                             found, l == 0 ? results : further);
      }
    }
    for (method_accuracy& average : further.averages) {
      average.level = levels[l].name;
      if (average.estimated > 0) results.further.push_back(average);
    }
  }
  return results;
}

}  // namespace smallarea
