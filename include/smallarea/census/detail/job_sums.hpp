#pragma once

#include <smallarea/census/detail/census_totals.hpp>
#include <smallarea/census/detail/pooled_draws.hpp>
#include <smallarea/census/detail/tiling.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// Works out the jobs' sums of the additive indicators: at once for the jobs that see each
/// household, and from the cells' bins for the others. A small census needs no bins.
template <real_scalar Real>
class job_sums {
  using Pack = pack<Real>;
  using Bins = household_bins<Real>;
  using mode = typename census_job<Real>::mode;

 public:
  /// It refers to its arguments, and the indicators may be filled in later.
  job_sums(const std::vector<census_job<Real>>& jobs, const std::vector<indicator>& indicators,
           const census_shape<Real>& shape, const executor& workers)
      : jobs_{jobs}, indicators_{indicators}, shape_{shape}, workers_{workers} {
    // The jobs share their bins, so that a replicate's estimate and its truth see the same rows.
    const auto first = std::ranges::find_if(jobs, &census_job<Real>::uses_bins);
    if (first != jobs.end()) placer_ = first->model;
  }

  /// The packs of sums in a cell.
  [[nodiscard]] index_t width() const {
    index_t groups = 0;
    for (const census_job<Real>& job : jobs_) groups += job.groups();
    return groups * std::ssize(indicators_);
  }

  /// `reached` counts the census's households up to the end of the block.
  void begin_block(const census_block<Real>& block, index_t reached) {
    reached_ = static_cast<double>(reached);
    prepare(distinct_lines(block, shape_), false, !block.count.empty());
  }

  void add(census_tile<Real>& tile, cell_totals<Real>& cell) const {
    if (indicators_.empty()) return;
    cell.sums.resize(width());
    run(tile, false, cell.sums.data());
    if (placer_ == nullptr || reached_ <= small_census) return;
    tile_places places;
    placer_->place(tile, shape_.centre, places);
    cell.waiting.add(tile, places);
  }

  /// An area's bins take some kilobytes, however many households it has. They grow with the census
  /// only if it has clusters, or a line for each household. Ranks share the room for those, since
  /// each will get what the others leave in theirs.
  [[nodiscard]] bool bins_are_full(const std::vector<cell_totals<Real>>& cells) const {
    index_t room = (index_t{24} << 20) / workers_.ranks();
    for (const cell_totals<Real>& cell : cells) room -= cell.waiting.excess_bytes();
    return room < 0;
  }

  /// Adds the households that wait in the cells' bins.
  void empty_bins(std::vector<cell_totals<Real>>& cells) const {
    std::vector<share> shares = share_out(cells);
    workers_.for_each(std::ssize(shares), [&](index_t i) {
      share& own = shares[i];
      const Bins& bins = cells[own.cell].waiting;
      if (i > 0 && shares[i - 1].cell == own.cell) own.carried.resize(width());
      Pack* const sums = (own.carried.empty() ? cells[own.cell].sums : own.carried).data();
      typename Bins::tile_pair tiles{bins, own.cell, shape_.has_error_scale,
                                     [&](census_tile<Real>& tile) { run(tile, true, sums); }};
      for (const typename Bins::bin* const bin : own.bins) bins.write(*bin, tiles);
      tiles.finish();
    });
    for (const share& own : shares) {
      cells[own.cell].waiting = {};
      for (std::size_t k = 0; k < own.carried.size(); ++k)
        cells[own.cell].sums[k] += own.carried[k];
    }
  }

 private:
  /// A piece of work. The first of a cell adds to its sums, and any others are added in order.
  struct share {
    index_t cell;
    std::vector<const typename Bins::bin*> bins{};
    std::vector<Pack> carried{};
  };

  /// It also prepares the models for the bins' lines.
  [[nodiscard]] std::vector<share> share_out(const std::vector<cell_totals<Real>>& cells) const {
    constexpr index_t most_bins = 6 * tile_rows;
    std::vector<share> shares;
    line_values<Real> lines;
    bool pooled = false;
    for (index_t cell = 0; cell < std::ssize(cells); ++cell) {
      lines.resize(cells[cell].line_ranges.size());
      for (const typename Bins::bin* const bin : cells[cell].waiting.bins()) {
        if (shares.empty() || shares.back().cell != cell ||
            std::ssize(shares.back().bins) == most_bins)
          shares.push_back({cell});
        shares.back().bins.push_back(bin);
        pooled = pooled || cells[cell].waiting.pools(*bin);
        for (index_t l = 0; l < std::ssize(lines); ++l) meet_line(lines[l], Bins::line_of(*bin, l));
      }
    }
    for (std::vector<wide<Real>>& seen : lines) {
      if (std::ssize(seen) > most_tabled_lines) seen.resize(1);
    }
    if (!shares.empty()) prepare(lines, true, pooled);
    return shares;
  }

  [[nodiscard]] bool takes_part(const census_job<Real>& job, bool from_bins) const {
    if (from_bins) return job.uses_bins();
    return reached_ <= (job.uses_bins() ? small_census : job.most_households);
  }

  void prepare(const line_values<Real>& lines, bool from_bins, bool pooled) const {
    for (const census_job<Real>& job : jobs_) {
      if (takes_part(job, from_bins) && (job.action != mode::draw || pooled))
        job.model->prepare(lines, indicators_, shape_.has_error_scale, workers_);
    }
  }

  void run(census_tile<Real>& tile, bool from_bins, Pack* sums) const {
    for (const census_job<Real>& job : jobs_) {
      Pack* const own = std::exchange(sums, sums + job.groups() * indicators_.size());
      if (!takes_part(job, from_bins)) continue;
      if (job.action == mode::expect_mean) {
        add_mean_expected<Real>(*job.model, tile, indicators_, own);
      } else if (job.action == mode::expect) {
        job.model->expect(tile, indicators_, own);
      } else if (job.action == mode::expect_drawn) {
        job.model->expect_drawn(tile, indicators_, own);
      } else {
        add_drawn<Real>(*job.model, tile, indicators_, own);
      }
    }
  }

  const std::vector<census_job<Real>>& jobs_;
  const std::vector<indicator>& indicators_;
  const census_shape<Real>& shape_;
  const executor& workers_;
  const welfare_model<Real>* placer_ = nullptr;  // Null if no job uses bins.
  double reached_ = 0;
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
