#pragma once

#include <smallarea/census/detail/drawn_prediction.hpp>
#include <smallarea/census/detail/gb2_model.hpp>
#include <smallarea/census/detail/grouped_model.hpp>
#include <smallarea/unit_level/gb2_checks.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

template <std::floating_point Real>
using labelled_posteriors = std::vector<std::pair<std::string, const posterior<gb2_target<Real>>*>>;

template <std::floating_point Real>
std::unique_ptr<welfare_model<Real>> gb2_sets(const posterior<gb2_target<Real>>& sampled,
                                              index_t count, std::uint64_t seed,
                                              stream_purpose purpose) {
  const gb2_target<Real>& target = sampled.target;
  const matrix<Real>& values = sampled.draws.values;
  const std::vector<index_t> chosen = spaced_sets(values.rows(), count);
  const index_t columns = std::ssize(target.model().names());
  const index_t first = target.parameter_count() + columns;
  std::vector<gb2_shape> shapes;
  // Each set's Bayesian bootstrap of the sampled areas' effects. Floats halve its memory.
  matrix<float> cumulative(values.cols() - first, count);
  for (index_t set = 0; set < count; ++set) {
    shapes.push_back(detail::shape_in(target, values, chosen[set]));
    random_stream random{seed, {parameter_stream, static_cast<std::uint64_t>(set)}};
    double sum = 0;
    for (float& weight : cumulative.col(set))
      weight = static_cast<float>(sum -= log(random.uniform()));
  }
  auto effects = [=, &target, &values](const std::string& area) -> vector<Real> {
    if (!target.options().area_effects) return vector<Real>::Zero(count);
    if (const std::optional<index_t> d = target.model().areas().find(area))
      return values(chosen, first + *d);
    random_stream random{seed, {area_effect_stream, hash_text(area)}};
    vector<Real> drawn(count);
    for (index_t set = 0; set < count; ++set) {
      const float* const begin = cumulative.col(set).data();
      const float* const last = begin + cumulative.rows() - 1;
      drawn[set] =
          target.options().unsampled == unsampled_effects::normal
              ? static_cast<Real>(random.normal()) * sqrt(values(chosen[set], 0))
              : values(chosen[set],
                       first + (std::lower_bound(begin, last, random.uniform() * *last) - begin));
    }
    return drawn;
  };
  if constexpr (std::same_as<wide<Real>, double>) {
    return std::make_unique<gb2_model<Real>>(
        values(chosen, Eigen::seqN(target.parameter_count(), columns)).transpose(), shapes,
        std::move(effects), seed, purpose);
  } else {
    static_assert(
        std::same_as<wide<Real>, double>,
        "GB2 prediction from a census is in float or double, since its tables hold 10 digits; "
        "fit gb2_target<double> for it");
    return nullptr;
  }
}

/// Welfare has the moments below this order in every draw.
template <std::floating_point Real>
double highest_moment(const labelled_posteriors<Real>& fits) {
  double highest = infinity<double>();
  for (const auto& [label, sampled] : fits) {
    for (index_t r = 0; r < sampled->draws.count(); ++r) {
      const gb2_shape shape = detail::shape_in(sampled->target, sampled->draws.values, r);
      highest = std::min(highest, shape.power * shape.q);
    }
  }
  return highest;
}

/// Withholds the estimate of mean welfare, or its standard error, if some draws have no such
/// moment.
template <std::floating_point Real>
void withhold_moments(double highest, estimates<Real>& results) {
  if (highest > 2 || std::ranges::count(results.rows, "mean", &estimate<Real>::indicator) == 0)
    return;
  warn(results, {"heavy-tail", message("the fitted upper tail is so heavy that in some draws the ",
                                       highest > 1 ? "variance" : "mean",
                                       " of welfare does not exist, so the mean has no ",
                                       highest > 1 ? "standard error" : "estimate",
                                       ", only an interval. Use another family, or a quantile")});
  for (estimate<Real>& row : results.rows) {
    if (row.indicator != "mean") continue;
    row.se = std::nullopt;
    if (highest <= 1) row.value = not_a_number<Real>();
  }
}

template <std::floating_point Real>
census_results<drawn_estimates<Real>> predict_gb2(const labelled_posteriors<Real>& fits,
                                                  const survey_view<Real>& survey,
                                                  const census_scan<Real>& scan,
                                                  const prediction_options<Real>& what,
                                                  posterior_options options) {
  options.interval = options.interval.value_or(interval_kind::hpd);
  using mode = typename census_job<Real>::mode;
  census_prediction<Real> prediction{survey, what, options.executor, options.progress};
  const draws<Real>& first = fits.at(0).second->draws;
  grouped_model<Real> all;
  grouped_model<Real> pseudo;
  for (const auto& [label, sampled] : fits) {
    require_length("hierarchical_bayes", "each group's draws", sampled->draws.count(),
                   first.count());
    const std::uint64_t seed = options.seed + (label.empty() ? 0 : hash_text(label));
    all.add(label, gb2_sets(*sampled, first.count(), seed, census_error_stream));
    pseudo.add(label, gb2_sets(*sampled, what.pseudo_replicates, seed, sample_stream));
  }
  // Draws with hardly a variance give a poor mean, however many households there are.
  const double highest = highest_moment(fits);
  const census_job<Real> means =
      highest > 2.5 ? averaging_job(all) : averaging_job(all, infinity<double>());
  census_results<drawn_estimates<Real>> results = predict_draws<Real>(
      prediction, scan, {{&all, mode::draw}, means}, pseudo, first.chains, options);
  withhold_moments<Real>(highest, results);
  return results;
}

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
