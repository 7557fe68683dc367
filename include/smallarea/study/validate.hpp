#pragma once

#include <smallarea/study/detail/study_scores.hpp>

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
  matrix<double> truth(population.areas.groups(), std::ssize(indicators));
  const std::vector<std::vector<index_t>> members = population.areas.members();
  for (index_t d = 0; d < truth.rows(); ++d) {
    const known_population<Real> area = population.select(members[d]);
    for (index_t k = 0; k < truth.cols(); ++k)
      truth(d, k) = observed(indicators[k], area.welfare, area.line, {.size = area.sizes()});
  }

  std::vector<std::vector<detail::study_outcome>> outcomes(
      methods.size(), std::vector<detail::study_outcome>(options.samples));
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
      outcomes[m][s] = detail::arrange_estimates(table, population.areas, indicators);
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
    for (index_t k = 0; k < truth.cols(); ++k) {
      std::vector<const matrix<double>*> found;
      for (const detail::study_outcome& outcome : outcomes[m]) found.push_back(&outcome[k]);
      detail::score_method(methods[m].name, indicators[k].name(), population.areas, truth.col(k),
                           found, results);
    }
  }
  return results;
}

}  // namespace smallarea
