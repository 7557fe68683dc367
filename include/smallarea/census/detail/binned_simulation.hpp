#pragma once

#include <smallarea/census/detail/engine.hpp>
#include <smallarea/census/detail/sample_link.hpp>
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

/// As domain_simulation, for a domain that is too large to hold. Its rows are read from disk once
/// for each batch of simulated censuses, which are kept as histograms. Each rank bins its own rows.
template <real_scalar Real>
class binned_simulation {
  using Pack = pack<Real>;
  using Wide = wide<Real>;

 public:
  /// An indicator of the user's own is given every household's welfare.
  static bool suits(const census_totals<Real>& census, const census_domain& domain) {
    return census.households(domain) > 65536 &&
           std::ranges::count(census.simulated, indicator::family::custom, &indicator::kind) == 0;
  }

  binned_simulation(census_engine<Real>& engine, const census_plan<Real>& plan,
                    const sample_link<Real>& link, const vector<Real>& surveyed)
      : engine_{engine}, plan_{plan}, link_{link}, indicators_{engine.totals.simulated} {
    for (const indicator& which : indicators_) {
      if (std::ranges::count(lines_, line_of(which)) == 0) lines_.push_back(line_of(which));
    }
    // Where welfare varies little about its level, the bins start from just below it.
    const vector<double> welfare = to_vector<double>(surveyed);
    const double spread = sqrt((welfare.array() - welfare.mean()).square().mean());
    const double origin = std::max(welfare.mean() - 8 * spread, 0.0);
    const double unit = abs(static_cast<double>(plan.shape.typical_welfare) - origin);
    const double usable = unit > 0 ? unit : spread > 0 ? spread : 1;
    for (index_t t = 0; t < batch; ++t) {
      for (const index_t line : lines_) {
        histograms_.insert(histograms_.end(), lanes<Pack>,
                           line < 0 ? welfare_histogram{origin, usable} : welfare_histogram{0, 1});
      }
    }
  }

  /// The values are by job, then group, then indicator.
  std::vector<Pack> run(const census_domain& domain, const domain_sample<Real>& sample) {
    std::vector<task> tasks;
    index_t slot = 0;
    for (const census_job<Real>& job : plan_.jobs) {
      const index_t rounds = job.rounds_for(engine_.totals.households(domain));
      for (index_t group = 0; group < job.groups(); ++group, ++slot) {
        for (index_t round = 0; round < rounds; ++round)
          tasks.push_back({&job, group, round, rounds, slot});
      }
    }
    const index_t width = std::ssize(indicators_);
    std::vector<Pack> values(slot * width);
    for (index_t first = 0; first < std::ssize(tasks); first += batch) {
      const std::span<const task> own =
          std::span{tasks}.subspan(first, std::min(batch, std::ssize(tasks) - first));
      fill(own, domain, sample);
      std::vector<Pack> found(own.size() * width);
      plan_.workers.for_each(std::ssize(own), [&](index_t t) { measure(t, &found[t * width]); });
      for (index_t t = 0; t < std::ssize(own); ++t) {
        for (index_t i = 0; i < width; ++i)
          values[own[t].slot * width + i] += found[t * width + i] / Wide(own[t].rounds);
      }
    }
    return values;
  }

 private:
  static constexpr index_t batch = 128 / lanes<Pack>;

  /// One round of one group.
  struct task {
    const census_job<Real>* job;
    index_t group;
    index_t round;
    index_t rounds;
    index_t slot;
  };

  /// An indicator with a line is a function of welfare over the line, which is binned apart.
  static index_t line_of(const indicator& which) { return which.needs_line() ? which.line() : -1; }

  welfare_histogram* histograms(index_t t, index_t l) {
    return &histograms_[(t * std::ssize(lines_) + l) * lanes<Pack>];
  }

  static void add(welfare_histogram* own, const Pack& value, const Wide& people) {
    for (index_t k = 0; k < lanes<Pack>; ++k)
      own[k].add(static_cast<double>(lane(value, k)), static_cast<double>(people));
  }

  void add_tile(index_t t, const task& own, const census_tile<Real>& tile) {
    const auto keep = [&](index_t /*group*/, const tile_array<Pack>& welfare) {
      for (index_t l = 0; l < std::ssize(lines_); ++l) {
        welfare_histogram* const into = histograms(t, l);
        for (index_t row = 0; row < tile.count; ++row) {
          add(into,
              lines_[l] < 0 ? welfare[row] : Pack(welfare[row] / tile.lines[lines_[l]].value[row]),
              tile.size[row]);
        }
      }
    };
    own.job->model->draw(tile, own.group, own.group + 1, own.round, std::cref(keep));
  }

  void fill(std::span<const task> tasks, const census_domain& domain,
            const domain_sample<Real>& sample) {
    const executor& workers = plan_.workers;
    engine_.store->visit(domain, [&](const std::vector<census_tile<Real>>& tiles) {
      workers.for_each(std::ssize(tasks), [&](index_t t) {
        for (const census_tile<Real>& tile : tiles) add_tile(t, tasks[t], tile);
      });
    });
    if (workers.ranks() > 1) add_other_ranks();
    workers.for_each(std::ssize(tasks), [&](index_t t) {
      for (const index_t row : sample.rows) {
        const Pack welfare = surveyed_welfare(*tasks[t].job, link_, row, tasks[t].group);
        for (index_t l = 0; l < std::ssize(lines_); ++l) {
          add(histograms(t, l),
              lines_[l] < 0 ? welfare : Pack(welfare / Wide(link_.line(row, lines_[l]))),
              link_.size(row));
        }
      }
    });
  }

  void add_other_ranks() {
    packet own;
    for (welfare_histogram& histogram : histograms_) own.put(histogram.take());
    std::vector<welfare_histogram::entry> entries;
    exchange_in_turn(plan_.workers, own, [&](int /*rank*/, packet& in) {
      for (welfare_histogram& histogram : histograms_) {
        in.take(entries);
        histogram.add(entries);
      }
    });
  }

  void measure(index_t t, Pack* out) {
    for (index_t l = 0; l < std::ssize(lines_); ++l) {
      for (index_t k = 0; k < lanes<Pack>; ++k) {
        const distribution_store<double> all =
            welfare_histogram::households(histograms(t, l)[k].take());
        for (std::size_t i = 0; i < indicators_.size(); ++i) {
          if (line_of(indicators_[i]) == lines_[l])
            set_lane(out[i], k, Wide(evaluate<double>(indicators_[i], all.view(), true)));
        }
      }
    }
  }

  census_engine<Real>& engine_;
  const census_plan<Real>& plan_;
  const sample_link<Real>& link_;
  std::span<const indicator> indicators_;
  std::vector<index_t> lines_;
  std::vector<welfare_histogram> histograms_;  // By task, then line, then lane.
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
