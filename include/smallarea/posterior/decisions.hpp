#pragma once

#include <smallarea/mcmc/draws.hpp>
#include <smallarea/results/intervals.hpp>

namespace smallarea {

template <real_scalar Real>
struct decision_options {
  /// The standards that an area may exceed.
  std::vector<double> above{};
  /// If not empty, the standards are multiples of this, draw by draw: a regional figure, with one
  /// column for all areas or one for each.
  matrix<Real> relative_to{};
  /// An area is flagged if its probability of exceeding a standard is above this.
  double cutoff = 0.5;
  double mass = 0.95;  ///< Of the intervals.
};

struct area_decision {
  std::string area;
  double estimate = 0;
  double se = 0;
  interval equal_tailed{};
  interval hpd{};
  std::vector<double> p_above{};  ///< For each standard.
  std::vector<bool> flagged{};
  double p_highest = 0;
  double p_lowest = 0;
  /// The expected rank, where 1 is the highest value, and its equal-tailed interval.
  double rank = 0;
  interval rank_interval{};
};

/// Answers questions about areas from the draws of one indicator, such as results.draws.of("fgt0").
/// Ties are split evenly.
template <real_scalar Real>
std::vector<area_decision> decide(
    const draws<Real>& areas, const std::type_identity_t<decision_options<Real>>& options = {}) {
  const index_t count = areas.count();
  const index_t size = areas.values.cols();
  const matrix<Real>& base = options.relative_to;
  detail::require_at_least("decide", "number of draws", count, 2);
  detail::require_length("decide", "names", std::ssize(areas.names), size);
  detail::require_finite("decide", "draws", areas.values);
  if (base.size() > 0 && (base.rows() != count || (base.cols() != 1 && base.cols() != size))) {
    detail::reject(
        "decide: relative_to needs a row for each draw, and one column or one for each area");
  }
  if (!(options.cutoff > 0 && options.cutoff < 1))
    detail::reject("the cut-off is ", options.cutoff, "; expected a probability between 0 and 1");

  std::vector<area_decision> results(size);
  matrix<double> ranks(count, size);
  for (index_t draw = 0; draw < count; ++draw) {
    const vector<double> negated = -areas.values.row(draw).transpose().template cast<double>();
    const std::vector<double> places = detail::ranks_of(detail::as_span(negated));
    const auto [top, bottom] = std::ranges::minmax(places);
    for (index_t area = 0; area < size; ++area) {
      ranks(draw, area) = places[area];
      // k areas tied for first place each have the rank (k + 1) / 2.
      if (places[area] == top) results[area].p_highest += 1 / (2 * top - 1);
      if (places[area] == bottom)
        results[area].p_lowest += 1 / (2 * (static_cast<double>(size) - bottom) + 1);
    }
  }
  for (index_t area = 0; area < size; ++area) {
    area_decision& result = results[area];
    const vector<double> values = areas.values.col(area).template cast<double>();
    result.area = areas.names[area];
    result.estimate = values.mean();
    result.se = std::sqrt(detail::variance_of(detail::as_span(values)));
    result.equal_tailed = credible_interval(values, interval_kind::equal_tailed, options.mass);
    result.hpd = credible_interval(values, interval_kind::hpd, options.mass);
    result.p_highest /= static_cast<double>(count);
    result.p_lowest /= static_cast<double>(count);
    result.rank = ranks.col(area).mean();
    result.rank_interval =
        credible_interval(ranks.col(area), interval_kind::equal_tailed, options.mass);
    vector<double> unit = vector<double>::Ones(count);
    if (base.size() > 0) unit = base.col(base.cols() == 1 ? 0 : area).template cast<double>();
    for (const double standard : options.above) {
      result.p_above.push_back((values.array() > standard * unit.array()).cast<double>().mean());
      result.flagged.push_back(result.p_above.back() > options.cutoff);
    }
  }
  return results;
}

}  // namespace smallarea
