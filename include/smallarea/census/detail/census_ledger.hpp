#pragma once

#include <smallarea/census/detail/cells.hpp>
#include <smallarea/census/detail/census_totals.hpp>
#include <smallarea/core/detail/ranks.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// The labels and cells that a pass over a census has met, and their sums.
template <real_scalar Real>
struct census_ledger {
  /// Adds up all the ranks' ledgers, in the order of the ranks, so that each has the same one.
  /// Returns the new numbers of this rank's cells.
  std::vector<int> merge_ranks(const executor& workers) {
    packet own;
    for (index_t level = 0; level < std::ssize(labels); ++level) {
      std::vector<int> codes(cells.size());
      for (index_t cell = 0; cell < cells.size(); ++cell) codes[cell] = cells.code(cell, level);
      own.put(labels[level], codes);
    }
    for (const cell_totals<Real>& cell : std::exchange(sums, {}))
      own.put(cell.households, cell.people, cell.line_ranges, cell.moments, cell.sums);
    cells = {};
    std::vector<label_index> known(labels.size());
    std::vector<block_level> theirs(labels.size());  // With a row for each of a rank's cells.
    std::vector<int> renumbered;
    exchange_in_turn(workers, own, [&](int rank, packet& in) {
      for (std::size_t level = 0; level < labels.size(); ++level) {
        in.take(theirs[level].labels, theirs[level].codes);
        for (int& code : theirs[level].codes) code = known[level].add(theirs[level].labels[code]);
        labels[level] = theirs[level].labels = known[level].names();
      }
      cells.assign(theirs);
      sums.resize(cells.size());
      cell_totals<Real> part;
      for (const int cell : cells.of_rows()) {
        in.take(part.households, part.people, part.line_ranges, part.moments, part.sums);
        sums[cell].merge(part);
      }
      if (rank == workers.rank()) renumbered = cells.of_rows();
    });
    return renumbered;
  }

  /// Sorts the cells into the domains of each of the totals' levels, and hands over the sums.
  void close(census_totals<Real>& totals, bool overall) {
    for (index_t i = 0; i < std::ssize(labels); ++i) {
      std::vector<std::vector<index_t>> members(labels[i].size());
      for (index_t cell = 0; cell < cells.size(); ++cell)
        members[cells.code(cell, i)].push_back(cell);
      for (const int code : natural_order(labels[i])) {
        if (!members[code].empty())
          totals.levels[i].domains.push_back({labels[i][code], std::move(members[code])});
      }
    }
    totals.area_of_cell.resize(cells.size());
    census_domain everyone{"all", {}};
    for (index_t area = 0; area < std::ssize(totals.levels[0].domains); ++area) {
      for (const index_t cell : totals.levels[0].domains[area].cells) {
        totals.area_of_cell[cell] = area;
        everyone.cells.push_back(cell);
      }
    }
    if (overall) totals.levels.push_back({"all", {std::move(everyone)}});
    totals.cells = std::move(sums);
  }

  std::vector<std::vector<std::string>> labels;  ///< By level.
  cell_index cells;
  std::vector<cell_totals<Real>> sums;  ///< By cell.
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
