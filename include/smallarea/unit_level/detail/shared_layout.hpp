#pragma once

#include <smallarea/core/detail/sample_statistics.hpp>
#include <smallarea/unit_level/detail/spatial_basis.hpp>
#include <smallarea/unit_level/detail/two_fold_design.hpp>
#include <smallarea/unit_level/shared_effects.hpp>

namespace smallarea::detail {

/// Columns of whole areas whose coefficients have one variance.
struct area_block {
  std::string name;
  labels areas;
  matrix<double> values;              ///< A row for each of the areas' names.
  matrix<double> excess{};            ///< What was cut off them, if anything.
  std::vector<std::string> unlike{};  ///< The areas that are unlike any sampled one.
};

/// Standardises covariates over the `sampled` areas, so that their sum with standard normal
/// coefficients has about the variance 1. They are cut to the central range of those areas' values.
inline area_block shrunk_block(const labels& areas, const matrix<double>& given,
                               const labels& sampled) {
  constexpr double tail = 0.02;
  constexpr double distant = 1;  // In standard deviations, beyond every sampled area.
  require_length("shrunk", "areas", areas.size(), given.rows());
  require_unique("shrunk", areas);
  require_finite("shrunk", "values", given);
  std::vector<index_t> known;
  for (index_t row = 0; row < areas.size(); ++row) {
    if (sampled.find(areas[row])) known.push_back(row);
  }
  const matrix<double> zeros = matrix<double>::Zero(given.rows(), given.cols());
  area_block block{"shrunk", areas, zeros, zeros};
  std::vector<char> unlike(given.rows());
  double used = 0;
  for (index_t j = 0; j < given.cols() && known.size() > 1; ++j) {
    vector<double> seen = given.col(j)(known);
    std::sort(seen.begin(), seen.end());
    const double low = sorted_quantile(as_span(seen), tail);
    const double high = sorted_quantile(as_span(seen), 1 - tail);
    if (!(high - low > 1e-9 * abs(high))) continue;
    ++used;
    const vector<double> central = seen.cwiseMax(low).cwiseMin(high);
    const double centre = central.mean();
    const double spread = sqrt(variance_of(as_span(central)));
    for (index_t row = 0; row < given.rows(); ++row) {
      const double value = given(row, j);
      const double cut = std::clamp(value, low, high);
      block.values(areas.codes()[row], j) = (cut - centre) / spread;
      block.excess(areas.codes()[row], j) =
          std::clamp(value - cut, low - high, high - low) / spread;
      if (std::max(seen[0] - value, value - seen[seen.size() - 1]) > distant * spread)
        unlike[row] = 1;
    }
  }
  block.values /= sqrt(std::max(used, 1.0));
  block.excess /= sqrt(std::max(used, 1.0));
  for (index_t row = 0; row < areas.size(); ++row) {
    if (unlike[row] != 0) block.unlike.push_back(areas[row]);
  }
  return block;
}

template <real_scalar Real>
area_block spatial_block(const neighbours<Real>& pairs) {
  std::vector<std::string> names = pairs.from.names();
  append(names, pairs.to.names());
  const labels areas = labels{names}.names();
  return {"spatial", areas, spatial_basis<double>(neighbour_weights<double>(areas, pairs))};
}

/// The random effects of a unit-level model: the areas' own, any clusters', and the shared ones.
/// Each kind is a component, with a variance. The shared effects' columns are in the order: groups
/// that nest the areas, blocks of area covariates, groups that cut across areas.
class shared_layout {
 public:
  /// `own_clusters` is empty, or as nest_labels() numbers them.
  shared_layout(labels own_areas, labels own_clusters, const std::vector<level>& groups,
                std::vector<area_block> own_blocks)
      : areas{std::move(own_areas)},
        clusters{std::move(own_clusters)},
        blocks{std::move(own_blocks)} {
    if (!clusters.empty()) components.emplace_back("cluster");
    std::vector<const level*> crossing;
    for (const level& own : groups) {
      require_length("effects", own.name, own.groups.size(), areas.size());
      std::vector<int> of_area = groups_of_areas(areas, own.groups);
      const index_t most = of_area.empty() ? most_crossing_units : most_nested_units;
      if (own.groups.groups() > most)
        reject("the effect ", in_quotes(own.name), " has ", own.groups.groups(),
               " units, and one that ", of_area.empty() ? "cuts across" : "nests",
               " the areas may have at most ", most, ". Merge some, or leave it out of {effects}");
      if (of_area.empty()) {
        crossing.push_back(&own);
        continue;
      }
      for (int& unit : of_area) unit += static_cast<int>(columns());
      nested_columns.push_back(std::move(of_area));
      add_group(own);
    }
    first_block = columns();
    for (const area_block& block : blocks) add_component(block.name, block.values.cols());
    area_values = matrix<double>::Zero(areas.groups(), columns() - first_block);
    for (index_t d = 0; d < areas.groups(); ++d)
      area_values.row(d) = block_row(areas.names()[d], &area_block::values);
    first_crossing = columns();
    for (const level* own : crossing) add_group(*own);
  }

  [[nodiscard]] index_t columns() const { return std::ssize(component_of); }
  [[nodiscard]] index_t own_components() const { return clusters.empty() ? 1 : 2; }

  /// The survey's dummies for the groups that cut across areas.
  [[nodiscard]] matrix<double> crossing_dummies() const {
    matrix<double> dummies = matrix<double>::Zero(areas.size(), columns() - first_crossing);
    for (const grouping& group : groups_) {
      for (index_t row = 0; row < areas.size() && group.first >= first_crossing; ++row)
        dummies(row, group.first - first_crossing + group.units.codes()[row]) = 1;
    }
    return dummies;
  }

  /// A census cell's shared effects.
  struct cell_terms {
    std::vector<index_t> columns{};
    std::vector<double> values{};
    vector<double> excess{};  ///< In the blocks' columns.
    /// The component and the label of each of its units that the survey lacks.
    std::vector<std::pair<index_t, std::string>> unsampled{};
  };

  [[nodiscard]] cell_terms terms_of(const census_cell& cell) const {
    cell_terms terms{.excess = block_row(cell.area, &area_block::excess)};
    const std::optional<index_t> d = areas.find(cell.area);
    for (std::size_t g = 0; g < groups_.size(); ++g) {
      const grouping& group = groups_[g];
      const std::string& name = components[component_of[group.first]];
      const auto unit = cell.units.find(name);
      if (unit == cell.units.end())
        reject("the effect ", in_quotes(name), " is no level of the census; add it to the levels");
      // A sampled area keeps the effect that it was fitted with, even if the census spells it
      // otherwise.
      if (const std::optional<index_t> code = group.units.find(unit->second);
          code || (d && g < nested_columns.size())) {
        terms.columns.push_back(code ? group.first + *code : nested_columns[g][*d]);
        terms.values.push_back(1);
      } else {
        terms.unsampled.emplace_back(component_of[group.first], message(name, '\n', unit->second));
      }
    }
    const vector<double> row = block_row(cell.area, &area_block::values);
    for (index_t j = 0; j < row.size(); ++j) {
      terms.columns.push_back(first_block + j);
      terms.values.push_back(row[j]);
    }
    return terms;
  }

  labels areas;
  labels clusters;
  std::vector<area_block> blocks;
  std::vector<std::string> components{"area"};
  std::vector<index_t> component_of;  ///< For each shared column.
  /// For each group that nests the areas, each sampled area's column.
  std::vector<std::vector<int>> nested_columns;
  index_t first_block = 0;
  index_t first_crossing = 0;
  matrix<double> area_values;  ///< The blocks' columns in the sampled areas.

 private:
  struct grouping {
    labels units;
    index_t first;
  };

  void add_component(const std::string& name, index_t count) {
    component_of.insert(component_of.end(), count, std::ssize(components));
    components.push_back(name);
  }

  void add_group(const level& own) {
    groups_.push_back({own.groups, columns()});
    add_component(own.name, own.groups.groups());
  }

  [[nodiscard]] vector<double> block_row(const std::string& area,
                                         matrix<double> area_block::*part) const {
    vector<double> row = vector<double>::Zero(area_values.cols());
    index_t first = 0;
    for (const area_block& block : blocks) {
      const std::optional<index_t> d = block.areas.find(area);
      if (d && (block.*part).size() > 0)
        row.segment(first, block.values.cols()) = (block.*part).row(*d);
      first += block.values.cols();
    }
    return row;
  }

  std::vector<grouping> groups_;  // Those that nest the areas first.
};

/// The households in a PSU, if nobody says: 100, unless a tenth of the areas would then have fewer
/// PSUs than were sampled. It then lies between a PSU's sample and what those areas allow, and is
/// taken as their geometric mean.
inline double usual_cluster_size(const labels& areas, const labels& clusters,
                                 const std::map<std::string, double>& households) {
  constexpr double usual = 100;
  if (clusters.empty()) return usual;
  const labels psus = nest_labels(areas, clusters);
  std::vector<double> sampled(areas.groups());
  for (const int d : groups_of_areas(psus, areas)) ++sampled[d];
  std::vector<double> most;
  for (std::size_t d = 0; d < sampled.size(); ++d) {
    if (const auto found = households.find(areas.names()[d]); found != households.end())
      most.push_back(found->second / sampled[d]);
  }
  std::ranges::sort(most);
  if (most.empty() || most[most.size() / 10] >= usual) return usual;
  const double taken = static_cast<double>(psus.size()) / static_cast<double>(psus.groups());
  return std::clamp(sqrt(taken * most[most.size() / 10]), 1.0, usual);
}

}  // namespace smallarea::detail
