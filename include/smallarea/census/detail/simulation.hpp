#pragma once

#include <map>
#include <smallarea/census/detail/sample_link.hpp>
#include <smallarea/core/detail/checkpoint.hpp>
#include <smallarea/indicators/detail/lane_distribution.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// A survey row's welfare in one group of a job's sets.
template <real_scalar Real>
pack<Real> surveyed_welfare(const census_job<Real>& job, const sample_link<Real>& link, index_t row,
                            index_t group) {
  return make_pack<pack<Real>>([&](index_t i) -> Real {
    return job.observed
               ? job.observed(row, std::min(group * lanes<pack<Real>> + i, job.model->sets() - 1))
               : link.welfare(row);
  });
}

/// Draws one domain's welfare again and again, to work out the indicators that need it sorted.
template <real_scalar Real>
class domain_simulation {
  using Pack = pack<Real>;
  using Wide = wide<Real>;

 public:
  /// `sample` has the survey rows to add to the census's.
  domain_simulation(std::vector<census_tile<Real>> tiles, const domain_sample<Real>& sample,
                    const sample_link<Real>& link, std::span<const indicator> indicators)
      : tiles_{std::move(tiles)}, sample_{sample}, link_{link}, indicators_{indicators} {
    for (const census_tile<Real>& tile : tiles_)
      sizes_.insert(sizes_.end(), tile.size.begin(), tile.size.begin() + tile.count);
    for (const index_t row : sample.rows) sizes_.push_back(link.size(row));
    for (const indicator& which : indicators) {
      if (!which.needs_line()) continue;
      std::vector<Wide>& line = lines_[which.line()];
      line.clear();
      for (const census_tile<Real>& tile : tiles_) {
        line.insert(line.end(), tile.lines[which.line()].value.begin(),
                    tile.lines[which.line()].value.begin() + tile.count);
      }
      for (const index_t row : sample.rows) line.push_back(link.line(row, which.line()));
    }
  }

  /// Writes the mean over a job's rounds of each indicator in one group's sets, to out[indicator].
  void run(const census_job<Real>& job, index_t group, Pack* out) const {
    const index_t count = std::ssize(sizes_);
    const index_t rounds = job.rounds_for(static_cast<double>(count - std::ssize(sample_.rows)));
    std::vector<Pack> welfare(count);
    std::vector<Pack> values(lines_.empty() ? 0 : count);
    lane_distribution<Pack> sorted{sizes_};
    for (index_t round = 0; round < rounds; ++round) {
      checkpoint();
      draw(job, group, round, welfare.data());
      // An indicator with a line is a function of welfare over the line, which is sorted apart.
      for (const auto& [position, line] : lines_) {
        for (index_t i = 0; i < count; ++i) values[i] = welfare[i] / line[i];
        sorted.add(
            values, indicators_,
            [l = position](const indicator& which) {
              return which.needs_line() && which.line() == l;
            },
            out);
      }
      if (!std::ranges::all_of(indicators_, &indicator::needs_line))
        sorted.add(
            welfare, indicators_, [](const indicator& which) { return !which.needs_line(); }, out);
    }
    for (std::size_t i = 0; i < indicators_.size(); ++i) out[i] /= Wide(rounds);
  }

 private:
  void draw(const census_job<Real>& job, index_t group, index_t round, Pack* out) const {
    for (const census_tile<Real>& tile : tiles_) {
      const auto keep = [&](index_t /*group*/, const tile_array<Pack>& welfare) {
        out = std::copy_n(welfare.begin(), tile.count, out);
      };
      job.model->draw(tile, group, group + 1, round, std::cref(keep));
    }
    for (const index_t row : sample_.rows) *out++ = surveyed_welfare(job, link_, row, group);
  }

  std::vector<census_tile<Real>> tiles_;
  const domain_sample<Real>& sample_;
  const sample_link<Real>& link_;
  std::span<const indicator> indicators_;
  std::vector<Wide> sizes_;
  std::map<index_t, std::vector<Wide>> lines_;
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
