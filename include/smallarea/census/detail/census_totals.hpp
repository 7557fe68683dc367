#pragma once

#include <smallarea/core/detail/pack.hpp>
#include <smallarea/core/labels.hpp>
#include <smallarea/core/matrix.hpp>
#include <smallarea/indicators/indicator.hpp>

namespace smallarea::detail {

/// What a pass has added up for one cell, or for several.
template <real_scalar Real>
struct cell_totals {
  wide<Real> people = 0;
  wide<Real> lowest_line = infinity<wide<Real>>();
  wide<Real> highest_line = 0;
  /// By job, then group of sets, then indicator.
  std::vector<pack<Real>> sums;

  void merge(const cell_totals& other) {
    people += other.people;
    lowest_line = std::min(lowest_line, other.lowest_line);
    highest_line = std::max(highest_line, other.highest_line);
    sums.resize(other.sums.size());
    for (std::size_t i = 0; i < sums.size(); ++i) sums[i] += other.sums[i];
  }
};

/// An area at some level, as the cells that make it up.
struct census_domain {
  std::string label;
  std::vector<index> cells;
};

struct census_level {
  std::string name;
  std::vector<census_domain> domains;  ///< In natural order.

  [[nodiscard]] std::vector<std::string> labels() const {
    std::vector<std::string> result;
    result.reserve(domains.size());
    for (const census_domain& domain : domains) result.push_back(domain.label);
    return result;
  }
};

/// The outcome of a pass over a census.
template <real_scalar Real>
struct census_totals {
  std::vector<indicator> indicators;
  std::vector<census_level> levels;  ///< The model's areas first.
  std::vector<cell_totals<Real>> cells;
  std::vector<index> area_of_cell;  ///< As a position in levels[0].domains.
  std::vector<index> job_offsets;
  bool has_size = false;
  std::vector<std::string> warnings;

  [[nodiscard]] cell_totals<Real> total(const census_domain& domain) const {
    cell_totals<Real> result;
    for (const index cell : domain.cells) result.merge(cells[cell]);
    return result;
  }

  /// The sum of households' terms, weighted by size, in one of a job's parameter sets.
  [[nodiscard]] wide<Real> sum(const cell_totals<Real>& totals, index job, index which,
                               index set) const {
    constexpr index width = lanes<pack<Real>>;
    return lane(totals.sums[job_offsets[job] + set / width * std::ssize(indicators) + which],
                set % width);
  }
};

}  // namespace smallarea::detail
