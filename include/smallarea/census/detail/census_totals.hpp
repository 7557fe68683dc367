#pragma once

#include <smallarea/census/detail/household_bins.hpp>
#include <smallarea/census/source.hpp>
#include <smallarea/core/detail/system.hpp>
#include <smallarea/core/labels.hpp>
#include <smallarea/core/ranks.hpp>
#include <unordered_map>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// Numbers the combinations of labels that occur in a census, and sorts each block by them.
///
/// Sums are kept by cell, so a household is added once however many levels are reported, and the
/// levels need not nest.
class cell_index {
 public:
  [[nodiscard]] index_t size() const { return std::ssize(codes_) / std::max<index_t>(levels_, 1); }
  [[nodiscard]] int code(index_t cell, index_t level) const {
    return codes_[cell * levels_ + level];
  }

  /// The block's rows in order of cell, and in their own order within a cell.
  [[nodiscard]] const std::vector<int>& order() const { return order_; }
  [[nodiscard]] const std::vector<int>& of_rows() const { return cells_; }
  [[nodiscard]] int cell_at(index_t position) const { return cells_[order_[position]]; }

  /// Cuts that order into pieces of work, and gives their starts and then the end. Where a cell is
  /// cut does not depend on the cells before it, since another rank may have them in another order.
  [[nodiscard]] std::vector<index_t> slices() const {
    // Each further piece of a cell needs sums and bins of its own, so a large block has longer
    // ones.
    constexpr index_t enough = 32;
    const index_t length =
        tile_rows * std::max<index_t>(6, std::ssize(order_) / (enough * tile_rows));
    std::vector<index_t> starts{0};
    index_t first = 0;
    for (const index_t end : ends_) {
      if (end > first && first - starts.back() >= length) starts.push_back(first);
      for (index_t cut = first + length; cut + tile_rows < end; cut += length)
        starts.push_back(cut);
      first = end;
    }
    starts.push_back(first);
    return starts;
  }

  void assign(const std::vector<block_level>& levels) {
    const index_t rows = std::ssize(levels[0].codes);
    levels_ = std::ssize(levels);
    latest_.resize(levels[0].labels.size(), -1);
    children_.resize(levels_);
    cells_.resize(rows);
    for (index_t row = 0; row < rows; ++row) {
      // Most levels contain whole areas, so an area's last cell is nearly always the right one.
      int& cell = latest_[levels[0].codes[row]];
      bool same = cell >= 0;
      for (index_t i = 1; same && i < levels_; ++i) same = code(cell, i) == levels[i].codes[row];
      if (!same) cell = find_or_add(levels, row);
      cells_[row] = cell;
    }
    std::vector<int> starts(size() + 1);
    for (const int cell : cells_) ++starts[cell + 1];
    for (index_t cell = 0; cell < size(); ++cell) starts[cell + 1] += starts[cell];
    order_.resize(rows);
    for (int row = 0; row < rows; ++row) order_[starts[cells_[row]]++] = row;
    ends_ = std::move(starts);
  }

 private:
  int find_or_add(const std::vector<block_level>& levels, index_t row) {
    std::uint64_t node = 0;
    for (index_t i = 0; i < levels_; ++i) {
      const std::uint64_t key = node << 32U | static_cast<std::uint32_t>(levels[i].codes[row]);
      node = children_[i].try_emplace(key, children_[i].size()).first->second;
    }
    if (static_cast<index_t>(node) == size()) {
      for (const block_level& level : levels) codes_.push_back(level.codes[row]);
    }
    return static_cast<int>(node);
  }

  index_t levels_ = 0;
  std::vector<int> codes_;
  std::vector<std::unordered_map<std::uint64_t, std::uint64_t>> children_;  // A trie, by level.
  std::vector<int> latest_;
  std::vector<int> cells_;
  std::vector<int> order_;
  std::vector<int> ends_;  // Of each cell's rows in that order.
};

/// What to do with a model's parameter sets.
template <real_scalar Real>
struct census_job {
  /// The third is the expectation given the effects that a draw has. The last keeps only the mean
  /// of the sets' expectations, in every lane of one group.
  enum class mode { expect, draw, expect_drawn, expect_mean };
  welfare_model<Real>* model;
  mode action;
  /// Indicators that are not additive are averaged over this many drawn censuses for each set.
  index_t rounds = 1;
  /// When the census excludes the sample: a survey row's welfare in a set, if not the observed one.
  std::function<Real(index_t row, index_t set)> observed{};
  /// The sets are in step, as normal_sets has it, and a large domain can do with fewer rounds.
  bool in_step = false;
  /// In a larger census the job is left undone, and its sums mean nothing.
  double most_households = infinity<double>();
  /// It gives estimates, and so must see the households themselves however many sets it has.
  bool exact = false;

  [[nodiscard]] index_t groups() const { return action == mode::expect_mean ? 1 : model->groups(); }

  /// True if the job sees the households through their bins.
  [[nodiscard]] bool uses_bins() const {
    return !exact && model->sets() >= placing_sets && model->bins_households();
  }

  [[nodiscard]] index_t rounds_for(double households) const {
    if (!in_step) return rounds;
    const double share = std::clamp(20 / households, 0.08, 1.0);
    return rounds_in_step * static_cast<index_t>(std::ceil(
                                static_cast<double>(rounds) * share / rounds_in_step - 1e-9));
  }
};

/// What a pass has added up for one cell, or for several.
template <real_scalar Real>
struct cell_totals {
  wide<Real> households = 0;
  wide<Real> people = 0;
  std::vector<std::array<wide<Real>, 2>> line_ranges;
  /// The households' sums of the covariates less the plan's centre, and then of their squares.
  std::vector<wide<Real>> moments;
  /// If any covariate was cut: the sums of what was cut off each, and then the households
  /// concerned.
  std::vector<wide<Real>> excess;
  /// By job, then group of sets, then additive indicator.
  std::vector<pack<Real>> sums;
  /// The households that the jobs with bins have yet to add.
  household_bins<Real> waiting;

  void widen_line(std::size_t line, const wide<Real>& low, const wide<Real>& high) {
    if (line == line_ranges.size()) line_ranges.push_back({low, high});
    line_ranges[line] = {std::min(line_ranges[line][0], low), std::max(line_ranges[line][1], high)};
  }

  void merge(const cell_totals& other) {
    households += other.households;
    people += other.people;
    for (std::size_t l = 0; l < other.line_ranges.size(); ++l)
      widen_line(l, other.line_ranges[l][0], other.line_ranges[l][1]);
    moments.resize(other.moments.size());
    for (std::size_t i = 0; i < moments.size(); ++i) moments[i] += other.moments[i];
    excess.resize(std::max(excess.size(), other.excess.size()));
    for (std::size_t i = 0; i < other.excess.size(); ++i) excess[i] += other.excess[i];
    sums.resize(other.sums.size());
    for (std::size_t i = 0; i < sums.size(); ++i) sums[i] += other.sums[i];
    waiting.merge(other.waiting);
  }
};

/// An area at some level, as the cells that make it up.
struct census_domain {
  std::string label;
  std::vector<index_t> cells;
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

/// What the first block shows of the census.
struct census_outline {
  std::vector<std::string> levels;
  std::vector<std::string> lines;
  bool has_size = false;
};

/// The outcome of a pass over a census.
template <real_scalar Real>
struct census_totals {
  std::vector<indicator> indicators;
  /// The same, split into those that the pass sums and those that need simulated censuses.
  std::vector<indicator> additive;
  std::vector<indicator> simulated;
  std::vector<census_level> levels;  ///< The model's areas first.
  std::vector<cell_totals<Real>> cells;
  std::vector<index_t> area_of_cell;  ///< As a position in levels[0].domains.
  census_outline outline;
  std::vector<std::string> warnings;

  [[nodiscard]] index_t lines() const { return std::ssize(outline.lines); }

  [[nodiscard]] double households(const census_domain& domain) const {
    double sum = 0;
    for (const index_t cell : domain.cells) sum += static_cast<double>(cells[cell].households);
    return sum;
  }

  [[nodiscard]] cell_totals<Real> total(const census_domain& domain) const {
    cell_totals<Real> result;
    for (const index_t cell : domain.cells) result.merge(cells[cell]);
    return result;
  }
};

/// Hands out each domain's totals once. The cells' sums are as large as the draws that are made of
/// them, so they are freed as the areas are taken, unless further levels have many domains.
template <real_scalar Real>
class domain_totals {
 public:
  explicit domain_totals(census_totals<Real>& census) : census_{census} {
    std::size_t domains = 0;
    for (const census_level& level : std::span{census.levels}.subspan(1))
      domains += level.domains.size();
    if (4 * domains > census.cells.size()) return;
    further_.resize(census.levels.size());
    for (std::size_t level = 1; level < further_.size(); ++level) {
      for (const census_domain& domain : census.levels[level].domains)
        further_[level].push_back(census.total(domain));
    }
  }

  cell_totals<Real> take(index_t level, index_t position) {
    const census_domain& domain = census_.levels[level].domains[position];
    if (further_.empty()) return census_.total(domain);
    if (level > 0) return std::move(further_[level][position]);
    cell_totals<Real> total = census_.total(domain);
    for (const index_t cell : domain.cells)
      freed_ += std::exchange(census_.cells[cell].sums, {}).size() * sizeof(pack<Real>);
    if (freed_ > (std::size_t{1} << 24)) {
      freed_ = 0;
      return_freed_memory();
    }
    return total;
  }

 private:
  census_totals<Real>& census_;
  std::vector<std::vector<cell_totals<Real>>> further_;  // By level. Empty if nothing is freed.
  std::size_t freed_ = 0;
};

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
    for (const cell_totals<Real>& cell : std::exchange(sums, {})) {
      own.put(cell.households, cell.people, cell.line_ranges, cell.moments, cell.excess, cell.sums);
      cell.waiting.put(own);
    }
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
        in.take(part.households, part.people, part.line_ranges, part.moments, part.excess,
                part.sums);
        part.waiting.take(in);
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
