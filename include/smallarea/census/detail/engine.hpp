#pragma once

#include <smallarea/census/detail/cells.hpp>
#include <smallarea/census/detail/census_totals.hpp>
#include <smallarea/census/detail/tiling.hpp>

namespace smallarea::detail {

/// A census_source with its type hidden.
template <real_scalar Real>
using census_scan =
    std::function<std::vector<std::string>(const executor&, const block_consumer<Real>&)>;

template <real_scalar Real, census_source<Real> Source>
census_scan<Real> scan_of(const Source& source) {
  return [&source](const executor& workers, const block_consumer<Real>& consume) {
    return source.scan(workers, consume);
  };
}

template <real_scalar Real>
struct census_job {
  enum class mode { expect, draw };
  welfare_model<Real>* model;
  mode action;
};

template <real_scalar Real>
struct census_plan {
  std::vector<census_job<Real>> jobs;
  std::vector<indicator> indicators;  ///< Empty for the defaults.
  index columns;
  bool has_error_scale;
  bool overall;  ///< Add the level "all", which is the whole population.
  executor workers;
  progress_callback progress;
};

/// Sums indicators over a census for every parameter set of every job, in one pass.
///
/// Each block is sorted by cell and cut into slices of fixed length, which threads take in any
/// order. A slice adds straight to the cells that begin in it; its part of a cell that began
/// earlier is set aside and added afterwards, in order. So no sum depends on the threads, and
/// their number costs no memory.
template <real_scalar Real>
class census_engine {
  using Pack = pack<Real>;

 public:
  explicit census_engine(census_plan<Real> plan) : plan_{std::move(plan)} {}

  census_totals<Real> run(const census_scan<Real>& scan) && {
    totals_.warnings = scan(plan_.workers, [this](const census_block<Real>& block) { add(block); });
    if (rows_ == 0) reject("the census has no households");
    gather_levels();
    return std::move(totals_);
  }

 private:
  static constexpr index slice_rows = 256;

  void add(const census_block<Real>& block) {
    if (block.rows() == 0) return;
    if (rows_ == 0) begin(block);
    check_block(block, plan_.columns, plan_.has_error_scale);
    require_length("census block", "levels", std::ssize(block.levels), std::ssize(labels_));
    if (block.line.empty() == has_line_)
      reject("census block: only some blocks have poverty lines");
    add_labels(block);
    cells_.assign(block.levels);
    totals_.cells.resize(cells_.size());

    const index slices = (block.rows() + slice_rows - 1) / slice_rows;
    std::vector<cell_totals<Real>> carried(slices);
    plan_.workers.for_each(slices, [&](index slice) { add_slice(block, slice, carried[slice]); });
    for (index slice = 1; slice < slices; ++slice) {
      if (carried[slice].sums.empty()) continue;
      totals_.cells[cells_.cell_at(slice * slice_rows)].merge(carried[slice]);
    }
    rows_ += block.rows();
    if (plan_.progress) plan_.progress("Census", block.progress);
  }

  void begin(const census_block<Real>& block) {
    has_line_ = !block.line.empty();
    totals_.has_size = !block.size.empty();
    totals_.indicators = resolve_indicators(plan_.indicators, has_line_ ? 1 : 0);
    for (const indicator& which : totals_.indicators) {
      if (!which.is_additive())
        reject("the indicator ", which.name(), " is for direct estimates only");
    }
    for (const census_job<Real>& job : plan_.jobs) {
      totals_.job_offsets.push_back(width_);
      width_ += job.model->groups() * std::ssize(totals_.indicators);
    }
    label_index names;
    if (plan_.overall) names.add("all");
    for (const block_level& level : block.levels) {
      if (names.find(level.name) != label_index::absent) {
        reject("the level ", in_quotes(level.name), " is listed twice; list it once");
      }
      names.add(level.name);
      totals_.levels.push_back({level.name, {}});
    }
    labels_.resize(block.levels.size());
  }

  void add_labels(const census_block<Real>& block) {
    const index known = std::ssize(labels_[0]);
    for (std::size_t i = 0; i < labels_.size(); ++i) {
      const std::vector<std::string>& all = block.levels[i].labels;
      require_at_least("census block", "number of labels", std::ssize(all), std::ssize(labels_[i]));
      labels_[i].insert(labels_[i].end(), all.begin() + std::ssize(labels_[i]), all.end());
    }
    const index areas = std::ssize(labels_[0]);
    std::vector<welfare_model<Real>*> models;
    for (const census_job<Real>& job : plan_.jobs) {
      if (std::ranges::count(models, job.model) > 0) continue;
      models.push_back(job.model);
      job.model->reserve_areas(areas);
    }
    plan_.workers.for_each(areas - known, [&](index i) {
      for (welfare_model<Real>* model : models) model->add_area(known + i, labels_[0][known + i]);
    });
  }

  void add_slice(const census_block<Real>& block, index slice, cell_totals<Real>& carried) {
    const index start = slice * slice_rows;
    const index end = std::min(start + slice_rows, block.rows());
    const int continued = slice > 0 ? cells_.cell_at(start - 1) : -1;
    census_tile<Real> tile;
    tile.columns = plan_.columns;
    for (index first = start; first < end; first += tile.count) {
      const int cell = cells_.cell_at(first);
      index last = first + 1;
      while (last < std::min(end, first + tile_rows) && cells_.cell_at(last) == cell) ++last;
      tile.area = cells_.code(cell, 0);
      gather_tile(block, rows_, std::span{cells_.order()}.subspan(first, last - first), tile);
      add_tile(tile, cell == continued ? carried : totals_.cells[cell]);
    }
  }

  void add_tile(const census_tile<Real>& tile, cell_totals<Real>& cell) const {
    cell.sums.resize(width_);
    for (index row = 0; row < tile.count; ++row) {
      cell.people += tile.size[row];
      cell.lowest_line = std::min(cell.lowest_line, tile.line[row]);
      cell.highest_line = std::max(cell.highest_line, tile.line[row]);
    }
    const std::span<const indicator> indicators = totals_.indicators;
    for (std::size_t i = 0; i < plan_.jobs.size(); ++i) {
      const census_job<Real>& job = plan_.jobs[i];
      Pack* const sums = cell.sums.data() + totals_.job_offsets[i];
      if (job.action == census_job<Real>::mode::expect) {
        job.model->expect(tile, indicators, sums);
        continue;
      }
      const auto add_draws = [&](index group, const tile_array<Pack>& welfare) {
        add_realised(tile, welfare, indicators, sums + group * indicators.size());
      };
      job.model->draw(tile, 0, job.model->groups(), std::cref(add_draws));
    }
  }

  void gather_levels() {
    totals_.area_of_cell.resize(cells_.size());
    for (index i = 0; i < std::ssize(labels_); ++i) {
      std::vector<std::vector<index>> members(labels_[i].size());
      for (index cell = 0; cell < cells_.size(); ++cell)
        members[cells_.code(cell, i)].push_back(cell);
      for (const int code : natural_order(labels_[i])) {
        if (members[code].empty()) continue;
        totals_.levels[i].domains.push_back({labels_[i][code], std::move(members[code])});
      }
    }
    census_domain everyone{"all", {}};
    for (index area = 0; area < std::ssize(totals_.levels[0].domains); ++area) {
      for (const index cell : totals_.levels[0].domains[area].cells) {
        totals_.area_of_cell[cell] = area;
        everyone.cells.push_back(cell);
      }
    }
    if (plan_.overall) totals_.levels.push_back({"all", {std::move(everyone)}});
  }

  census_plan<Real> plan_;
  census_totals<Real> totals_;
  cell_index cells_;
  std::vector<std::vector<std::string>> labels_;
  index width_ = 0;  // Packs of sums in a cell.
  index rows_ = 0;
  bool has_line_ = false;
};

}  // namespace smallarea::detail
