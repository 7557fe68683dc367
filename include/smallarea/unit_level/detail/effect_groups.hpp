#pragma once

#include <smallarea/unit_level/detail/logistic_math.hpp>

namespace smallarea::detail {

/// Consecutive runs of items.
struct runs {
  std::vector<index_t> starts{0};  ///< And the end of the last.
  std::vector<int> of_item;

  [[nodiscard]] index_t size() const { return std::ssize(starts) - 1; }
  [[nodiscard]] index_t length(index_t run) const { return starts[run + 1] - starts[run]; }

  /// Adds an item to the last run, or to a new one.
  void add(bool fresh) {
    if (fresh) starts.push_back(starts.back());
    ++starts.back();
    of_item.push_back(static_cast<int>(size()) - 1);
  }

  template <real_scalar Wide>
  [[nodiscard]] vector<Wide> sums(const vector<Wide>& items) const {
    if (items.size() == size()) return items;
    vector<Wide> result(size());
    for (index_t run = 0; run < size(); ++run)
      result[run] = items.segment(starts[run], length(run)).sum();
    return result;
  }

  /// Weighted sums of a matrix's rows.
  template <real_scalar Wide>
  [[nodiscard]] matrix<Wide> sums(const matrix<Wide>& items, const vector<Wide>& weights) const {
    matrix<Wide> result(size(), items.cols());
    for (index_t j = 0; j < items.cols(); ++j)
      result.col(j) = sums<Wide>(items.col(j).cwiseProduct(weights));
    return result;
  }

  /// Each item's run's value.
  template <real_scalar Wide>
  [[nodiscard]] vector<Wide> spread(const vector<Wide>& values) const {
    vector<Wide> result(std::ssize(of_item));
    for (index_t item = 0; item < result.size(); ++item) result[item] = values[of_item[item]];
    return result;
  }
};

/// Cells in groups in areas. A group is a cluster or, in a model without clusters, the whole area.
struct effect_groups {
  runs groups;  ///< Of cells.
  runs areas;   ///< Of groups.
  bool two_fold = false;

  [[nodiscard]] index_t spreads() const { return two_fold ? 2 : 1; }
  [[nodiscard]] index_t effects() const { return areas.size() + (two_fold ? groups.size() : 0); }
};

/// The effects' standard deviations. The likelihood is the same for either sign, which makes 0 an
/// ordinary point.
template <real_scalar Wide>
struct effect_spreads {
  Wide area;
  Wide cluster;

  /// Those that follow the coefficients in a vector of parameters.
  static effect_spreads in(const vector<Wide>& parameters, const effect_groups& layout) {
    const index_t first = parameters.size() - layout.spreads();
    return {parameters[first], layout.two_fold ? parameters[first + 1] : Wide(0)};
  }
};

/// The areas' and the groups' effects, each over its standard deviation. Without clusters the
/// groups' are 0.
template <real_scalar Wide>
struct standard_effects {
  vector<Wide> area;
  vector<Wide> group;

  static standard_effects zero(const effect_groups& layout) {
    return {vector<Wide>::Zero(layout.areas.size()), vector<Wide>::Zero(layout.groups.size())};
  }

  /// From a vector that has the areas' and then any clusters'.
  static standard_effects in(const vector<Wide>& all, const effect_groups& layout) {
    standard_effects own = zero(layout);
    own.area = all.head(own.area.size());
    if (layout.two_fold) own.group = all.tail(own.group.size());
    return own;
  }

  [[nodiscard]] vector<Wide> joined(const effect_groups& layout) const {
    vector<Wide> all(layout.effects());
    all.head(area.size()) = area;
    if (layout.two_fold) all.tail(group.size()) = group;
    return all;
  }

  /// What they add to each group's log odds.
  [[nodiscard]] vector<Wide> totals(const effect_groups& layout,
                                    const effect_spreads<Wide>& spreads) const {
    return spreads.area * layout.areas.spread(area) + spreads.cluster * group;
  }
};

inline namespace SMALLAREA_TARGET {

/// The cells' odds, with their groups' total effects.
template <real_scalar Wide>
vector<Wide> odds_with(const runs& groups, const vector<Wide>& odds, const vector<Wide>& totals) {
  const vector<Wide> factors = all_odds(totals);
  vector<Wide> result(odds.size());
  for (index_t i = 0; i < odds.size(); ++i) result[i] = odds[i] * factors[groups.of_item[i]];
  return result;
}

}  // namespace SMALLAREA_TARGET
}  // namespace smallarea::detail
