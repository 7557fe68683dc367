#pragma once

#include <map>
#include <smallarea/census/detail/sample_link.hpp>
#include <smallarea/core/detail/checkpoint.hpp>
#include <smallarea/core/detail/lane_sort.hpp>
#include <smallarea/indicators/detail/distribution.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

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
    equal_sizes_ = std::ranges::all_of(sizes_, [&](const Wide& size) { return size == sizes_[0]; });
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
    std::vector<Pack> welfare(count);
    std::vector<Pack> values(count);
    std::vector<Pack> weights(equal_sizes_ ? 0 : count);
    const std::vector<Wide> ones(lines_.empty() ? 0 : count, 1);
    std::vector<Wide> lane_values(count);
    std::vector<Wide> lane_weights = sizes_;
    // An indicator with a line is a function of welfare over the line, which is sorted apart.
    const auto add_sorted = [&](std::vector<Pack>& keys, index_t line) {
      for (std::size_t i = 0; i < weights.size(); ++i) weights[i] = broadcast<Pack>(sizes_[i]);
      equal_sizes_ ? lane_sorter<Pack, 1>::sort({keys.data()}, count)
                   : lane_sorter<Pack, 2>::sort({keys.data(), weights.data()}, count);
      for (index_t k = 0; k < lanes<Pack>; ++k) {
        for (index_t i = 0; i < count; ++i) lane_values[i] = lane(keys[i], k);
        for (std::size_t i = 0; i < weights.size(); ++i) lane_weights[i] = lane(weights[i], k);
        for (std::size_t i = 0; i < indicators_.size(); ++i) {
          if ((indicators_[i].needs_line() ? indicators_[i].line() : -1) != line) continue;
          const Wide value =
              evaluate<Wide>(indicators_[i], {lane_values, lane_weights, ones, equal_sizes_}, true);
          set_lane(out[i], k, Wide(lane(out[i], k) + value / Wide(job.rounds)));
        }
      }
    };
    for (index_t round = 0; round < job.rounds; ++round) {
      checkpoint();
      draw(job, group, round, welfare.data());
      for (const auto& [position, line] : lines_) {
        for (index_t i = 0; i < count; ++i) values[i] = welfare[i] / line[i];
        add_sorted(values, position);
      }
      if (!std::ranges::all_of(indicators_, &indicator::needs_line)) add_sorted(welfare, -1);
    }
  }

 private:
  void draw(const census_job<Real>& job, index_t group, index_t round, Pack* out) const {
    for (const census_tile<Real>& tile : tiles_) {
      const auto keep = [&](index_t /*group*/, const tile_array<Pack>& welfare) {
        out = std::copy_n(welfare.begin(), tile.count, out);
      };
      job.model->draw(tile, group, group + 1, round, std::cref(keep));
    }
    for (const index_t row : sample_.rows) {
      *out++ = make_pack<Pack>([&](index_t i) -> Real {
        return job.observed
                   ? job.observed(row, std::min(group * lanes<Pack> + i, job.model->sets() - 1))
                   : link_.welfare(row);
      });
    }
  }

  std::vector<census_tile<Real>> tiles_;
  const domain_sample<Real>& sample_;
  const sample_link<Real>& link_;
  std::span<const indicator> indicators_;
  std::vector<Wide> sizes_;
  bool equal_sizes_;
  std::map<index_t, std::vector<Wide>> lines_;
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
