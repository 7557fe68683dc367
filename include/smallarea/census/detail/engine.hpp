#pragma once

#include <smallarea/census/detail/census_scan.hpp>
#include <smallarea/census/detail/job_sums.hpp>
#include <smallarea/census/detail/pseudo_counter.hpp>
#include <smallarea/census/detail/row_store.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

template <real_scalar Real>
struct census_plan {
  std::vector<census_job<Real>> jobs;
  welfare_model<Real>* pseudo_model;  ///< If not null, its sets are drawn for a pseudo-census.
  std::vector<indicator> indicators;  ///< Empty for the defaults.
  census_shape<Real> shape;
  bool overall;  ///< Add the level "all", which is the whole population.
  executor workers;
  progress_callback progress;
};

/// Sums indicators over a census for every parameter set of every job, in one pass.
///
/// Each block is sorted by cell and cut into slices, which threads take in any order. A slice adds
/// straight to the cells that begin in it; its part of a cell that began earlier is set aside and
/// added afterwards, in order. So no sum depends on the threads, and their number costs no memory.
/// Ranks take whole blocks, and merge their sums and their bins at the end.
template <real_scalar Real>
class census_engine {
  using Pack = pack<Real>;
  using Wide = wide<Real>;

 public:
  explicit census_engine(const census_plan<Real>& plan)
      : plan_{plan},
        centre_{plan.shape.centre.template cast<Wide>()},
        jobs_{plan.jobs, totals.additive, plan.shape, plan.workers} {
    if (plan.pseudo_model != nullptr) {
      pseudo.emplace(*plan.pseudo_model);
      models_.push_back(plan.pseudo_model);
    }
    for (const census_job<Real>& job : plan.jobs) {
      if (std::ranges::count(models_, job.model) == 0) models_.push_back(job.model);
    }
  }

  /// False if the census withdraws.
  [[nodiscard]] bool run(const census_scan<Real>& scan) {
    const std::optional<std::vector<std::string>> warnings =
        scan(plan_.workers, [this](const census_block<Real>& block) { add(block); });
    if (!warnings) return false;
    totals.warnings = *warnings;

    if (plan_.workers.ranks() > 1) merge_ranks();
    if (ledger_.cells.size() == 0) reject("the census has no households");
    jobs_.empty_bins(ledger_.sums);
    ledger_.close(totals, plan_.overall);
    return true;
  }

  census_totals<Real> totals;
  std::optional<row_store<Real>> store;  ///< Only if some indicator needs simulated censuses.
  std::optional<pseudo_counter<Real>> pseudo;

 private:
  void add(const census_block<Real>& block) {
    if (block.rows() == 0) return;
    first_row_ = block.position.value_or(rows_);
    const index_t households = households_in(block);
    rows_ += households;
    reached_ = first_row_ + households;
    if (block.position || blocks_++ % plan_.workers.ranks() == plan_.workers.rank())
      take(block, households);
    if (plan_.progress) plan_.progress("Census", block.progress);
  }

  void take(const census_block<Real>& block, index_t households) {
    if (totals.outline.levels.empty()) {
      for (const block_level& level : block.levels) totals.outline.levels.push_back(level.name);
      for (const block_line<Real>& line : block.lines) totals.outline.lines.push_back(line.name);
      totals.outline.has_size = !block.size.empty();
      begin();
    }
    check_block(block, plan_.shape);
    require_length("census block", "levels", std::ssize(block.levels), std::ssize(ledger_.labels));
    require_length("census block", "lines", std::ssize(block.lines), totals.lines());
    // Cells are drawn household by household where that is cheap, or the only way.
    const bool pools =
        !store && !pseudo && std::ranges::all_of(models_, &welfare_model<Real>::pools_cells);
    const auto add_part = [&](const census_block<Real>& part) {
      add_own(part);
      first_row_ += part.rows();
    };
    if (block.count.empty() ||
        (pools && households > std::max<index_t>(2 * block.rows(), 1 << 17))) {
      add_part(block);
    } else {
      expand_cells<Real>(block, add_part);
    }
  }

  void add_own(const census_block<Real>& block) {
    ledger_.cells.assign(block.levels);
    require_memory("the sums over the census",
                   static_cast<double>(ledger_.cells.size()) *
                       static_cast<double>(jobs_.width() * sizeof(Pack)),
                   "Ask for fewer replicates or draws, levels or indicators");
    const index_t known = std::ssize(ledger_.sums);
    ledger_.sums.resize(ledger_.cells.size());
    add_labels(block);
    add_cells(known);
    jobs_.begin_block(block, reached_);
    if (store) store->begin_block(ledger_.cells);
    if (pseudo) pseudo->begin_block(block);

    const std::vector<index_t> starts = ledger_.cells.slices();
    const index_t slices = std::ssize(starts) - 1;
    std::vector<cell_totals<Real>> carried(slices);
    plan_.workers.for_each(slices, [&](index_t slice) {
      add_slice(block, starts[slice], starts[slice + 1], carried[slice]);
    });
    add_carried(starts, carried);
    if (jobs_.bins_are_full(ledger_.sums)) jobs_.empty_bins(ledger_.sums);
    if (store) store->flush();
    if (pseudo) pseudo->end_block(block);
  }

  void begin() {
    std::vector<indicator> asked = resolve_indicators(plan_.indicators, totals.lines());
    for (index_t l = 1, first = std::ssize(asked); l < totals.lines(); ++l) {
      for (index_t i = 0; i < first; ++i) {
        if (asked[i].needs_line()) asked.push_back(asked[i].at_line(l, totals.outline.lines[l]));
      }
    }
    totals.indicators = resolve_indicators(asked, totals.lines());
    for (const indicator& which : totals.indicators) {
      if (which.kind() == indicator::family::total || which.kind() == indicator::family::ratio) {
        reject("the indicator ", which.name(), " is for direct estimates only");
      }
      (which.is_additive() ? totals.additive : totals.simulated).push_back(which);
    }
    if (!totals.simulated.empty())
      store.emplace(plan_.shape.columns(), totals.lines(), plan_.shape.has_error_scale);

    label_index names;
    if (plan_.overall) names.add("all");
    for (const std::string& name : totals.outline.levels) {
      if (names.find(name) != label_index::absent)
        reject("the level ", in_quotes(name), " is listed twice; list it once");
      names.add(name);
      totals.levels.push_back({name, {}});
    }
    ledger_.labels.resize(totals.outline.levels.size());
  }

  void add_labels(const census_block<Real>& block) {
    for (std::size_t i = 0; i < ledger_.labels.size(); ++i) {
      const std::vector<std::string>& all = block.levels[i].labels;
      require_at_least("census block", "number of labels", std::ssize(all),
                       std::ssize(ledger_.labels[i]));
      ledger_.labels[i].insert(ledger_.labels[i].end(), all.begin() + std::ssize(ledger_.labels[i]),
                               all.end());
    }
  }

  void add_cells(index_t known) {
    const cell_index& cells = ledger_.cells;
    for (welfare_model<Real>* model : models_) model->reserve_cells(cells.size());
    plan_.workers.for_each(cells.size() - known, [&](index_t i) {
      const auto label = [&](index_t level) {
        return ledger_.labels[level][cells.code(known + i, level)];
      };
      census_cell place{label(0)};
      for (index_t level = 1; level < std::ssize(ledger_.labels); ++level)
        place.units[totals.outline.levels[level]] = label(level);
      for (welfare_model<Real>* model : models_) model->add_cell(known + i, place);
    });
  }

  void add_slice(const census_block<Real>& block, index_t start, index_t end,
                 cell_totals<Real>& carried) {
    const int continued = start > 0 ? ledger_.cells.cell_at(start - 1) : -1;
    census_tile<Real> tile;
    for (index_t first = start, last = start; first < end; first += tile.count) {
      const int cell = ledger_.cells.cell_at(first);
      while (last < end && ledger_.cells.cell_at(last) == cell) ++last;
      // A run is cut into tiles of equal length, so that none is left with only a few rows.
      const index_t parts = (last - first + tile_rows - 1) / tile_rows;
      const index_t count = parts == 1 ? last - first : ((last - first) / parts + 7) / 8 * 8;
      const std::span<const int> rows = std::span{ledger_.cells.order()}.subspan(first, count);
      tile.cell = cell;
      gather_tile(block, first_row_, rows, plan_.shape, tile);
      cell_totals<Real>& sums = cell == continued ? carried : ledger_.sums[cell];
      describe_tile(tile, sums);
      if (plan_.shape.lowest.size() > 0) cut_covariates(tile, sums);
      jobs_.add(tile, sums);
      if (store) store->put(first, tile);
      if (pseudo) pseudo->mark(tile, rows);
    }
  }

  /// Each cell takes its slices' parts in order.
  void add_carried(const std::vector<index_t>& starts, std::vector<cell_totals<Real>>& carried) {
    std::vector<std::vector<index_t>> by_cell;
    const auto cell_of = [&](index_t slice) { return ledger_.cells.cell_at(starts[slice]); };
    for (index_t slice = 1; slice < std::ssize(carried); ++slice) {
      if (carried[slice].households == 0) continue;
      if (by_cell.empty() || cell_of(by_cell.back()[0]) != cell_of(slice)) by_cell.emplace_back();
      by_cell.back().push_back(slice);
    }
    plan_.workers.for_each(std::ssize(by_cell), [&](index_t i) {
      for (const index_t slice : by_cell[i])
        ledger_.sums[cell_of(slice)].merge(std::exchange(carried[slice], {}));
    });
  }

  void describe_tile(const census_tile<Real>& tile, cell_totals<Real>& cell) const {
    cell.households +=
        tile.pooled ? std::reduce(tile.copies.begin(), tile.copies.begin() + tile.count, Wide(0))
                    : Wide(tile.count);
    cell.people += std::reduce(tile.size.begin(), tile.size.begin() + tile.count, Wide(0));
    for (std::size_t l = 0; l < tile.lines.size(); ++l) {
      const Eigen::Map<const vector<Wide>> values{tile.lines[l].value.data(), tile.count};
      cell.widen_line(l, values.minCoeff(), values.maxCoeff());
    }
    cell.moments.resize(2 * tile.columns);
    for_each_piece<Wide>(tile.columns, [&](auto piece) {
      const auto centre = piece.of(centre_.data()).eval();
      auto first = piece.of(cell.moments.data()).eval();
      auto second = piece.of(cell.moments.data() + tile.columns).eval();
      for (index_t row = 0; row < tile.count; ++row) {
        const auto x = (piece.of(tile.covariates.data() + row * tile.columns) - centre).eval();
        const Wide copies = tile.pooled ? tile.copies[row] : Wide(1);
        first += copies * x;
        second += copies * x.square();
      }
      piece.of(cell.moments.data()) = first;
      piece.of(cell.moments.data() + tile.columns) = second;
    });
  }

  void cut_covariates(census_tile<Real>& tile, cell_totals<Real>& cell) const {
    const vector<Wide>& low = plan_.shape.lowest;
    const vector<Wide>& high = plan_.shape.highest;
    const auto [least, greatest] =
        column_extremes<Wide>(tile.covariates.data(), tile.count, tile.columns);
    if ((greatest - high).cwiseMax(low - least).maxCoeff() <= 0) return;
    for (index_t row = 0; row < tile.count; ++row) {
      Eigen::Map<vector<Wide>> x{tile.covariates.data() + row * tile.columns, tile.columns};
      if ((x - high).cwiseMax(low - x).maxCoeff() <= 0) continue;
      const vector<Wide> cut = x.cwiseMax(low).cwiseMin(high);
      const Wide copies = tile.pooled ? tile.copies[row] : Wide(1);
      cell.excess.resize(tile.columns + 1);
      // A code such as 99999 says no more than a value that is a range away.
      Eigen::Map<vector<Wide>>{cell.excess.data(), tile.columns} +=
          copies * (x - cut).cwiseMax(low - high).cwiseMin(high - low);
      cell.excess.back() += copies;
      x = cut;
    }
  }

  void merge_ranks() {
    if constexpr (plain_bytes<Wide>) {
      agree_on_outline();
      if (totals.outline.levels.empty()) return;
      const std::vector<int> renumbered = ledger_.merge_ranks(plan_.workers);
      if (pseudo) pseudo->merge_ranks(plan_.workers);
      if (store) store->renumber(renumbered, ledger_.cells);
      add_cells(0);
    } else {
      reject("a census is split among ranks only for float, double and long double");
    }
  }

  /// A rank may have had no block. And one with another fit, seed or build would spoil the sums.
  void agree_on_outline() {
    std::vector<double> job{sizeof(Pack), static_cast<double>(centre_.sum()),
                            static_cast<double>(plan_.indicators.size())};
    for (const welfare_model<Real>* model : models_) {
      job.push_back(static_cast<double>(model->sets()));
      std::ranges::copy(model->fingerprint(), std::back_inserter(job));
    }
    const auto alike = [](double a, double b) { return abs(a - b) <= 1e-9 * abs(a); };
    for (packet& in :
         exchange(plan_.workers, packet{}.put(job, totals.outline.levels, totals.outline.lines,
                                              totals.outline.has_size))) {
      std::vector<double> their_job;
      census_outline theirs;
      in.take(their_job, theirs.levels, theirs.lines, theirs.has_size);
      if (!std::ranges::equal(job, their_job, alike))
        reject(
            "the ranks differ in their survey, fit, seed, options or build; give them all the "
            "same");
      if (!totals.outline.levels.empty() || theirs.levels.empty()) continue;
      totals.outline = std::move(theirs);
      begin();
    }
  }

  const census_plan<Real>& plan_;
  vector<Wide> centre_;
  std::vector<welfare_model<Real>*> models_;

  census_ledger<Real> ledger_;
  job_sums<Real> jobs_;

  index_t blocks_ = 0;
  index_t rows_ = 0;
  index_t first_row_ = 0;  // The position of the present block in the census.
  index_t reached_ = 0;    // The households up to its end.
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
