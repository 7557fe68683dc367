#pragma once

#include <smallarea/census/detail/binned_simulation.hpp>
#include <smallarea/census/detail/census_areas.hpp>
#include <smallarea/census/detail/comparison.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// One indicator in one domain: for each job, its value in each parameter set.
template <real_scalar Real>
using domain_values = std::vector<std::vector<wide<Real>>>;

/// Fills in a row's estimate. It is called for the rows in order.
template <real_scalar Real>
using row_completer =
    std::function<void(estimate<Real>&, const indicator&, const domain_values<Real>&)>;

/// The whole of a prediction from a census: the pass, any simulation, and the table.
template <real_scalar Real>
class census_prediction {
  using Pack = pack<Real>;

 public:
  /// Checks what it can before any work is done.
  census_prediction(survey_view<Real> survey, const prediction_options<Real>& options,
                    executor workers, progress_callback progress)
      : survey_{std::move(survey)},
        options_{options},
        link_{survey_, options},
        plan_{{},
              nullptr,
              options.indicators,
              survey_.shape(calibrates()),
              options.overall,
              std::move(workers),
              std::move(progress)} {
    require_at_least("prediction", "simulations", options.simulations, 1);
    require_at_least("prediction", "pseudo_replicates", options.pseudo_replicates, 0);
    if (options.pseudo_replicates > 0 && options.census_excludes_sample)
      reject("a pseudo-census needs a census with every household");
  }

  [[nodiscard]] const survey_view<Real>& survey() const { return survey_; }
  [[nodiscard]] const prediction_options<Real>& options() const { return options_; }
  [[nodiscard]] bool calibrates() const { return !options_.textbook && survey_.described; }
  /// Once it has run.
  [[nodiscard]] const census_areas& areas() const { return areas_; }

  [[nodiscard]] bool simulates() const {
    return !std::ranges::all_of(options_.indicators, &indicator::is_additive);
  }
  [[nodiscard]] value_range<Real> range(const indicator& which) const {
    const value_range<Real> own = range_of(which, survey_.lowest_welfare);
    return {own.low, std::min(own.high, survey_.highest_welfare)};
  }

  /// The census's households in the domain whose row is being completed.
  [[nodiscard]] double households() const { return households_; }
  /// While rows are completed: those in the whole census, and the most rows that there can be.
  [[nodiscard]] double all_households() const { return all_households_; }
  [[nodiscard]] index_t most_rows() const { return most_rows_; }

  census_results<estimates<Real>> run(const census_scan<Real>& scan,
                                      std::vector<census_job<Real>> jobs,
                                      welfare_model<Real>& pseudo_model,
                                      const row_completer<Real>& complete) {
    plan_.jobs = std::move(jobs);
    all_households_ = 0;
    most_rows_ = 0;
    plan_.pseudo_model = options_.pseudo_replicates > 0 ? &pseudo_model : nullptr;
    census_results<estimates<Real>> results;
    on_every_rank(plan_.workers, [&] { results = predict(scan, complete); });
    return results;
  }

 private:
  census_results<estimates<Real>> predict(const census_scan<Real>& scan,
                                          const row_completer<Real>& complete) {
    census_engine<Real> engine{plan_};
    if (!engine.run(scan)) return {};
    const census_totals<Real>& census = engine.totals;
    census_results<estimates<Real>> results{};
    results.described = survey_.facts;
    for (const std::string& warning : census.warnings) warn(results, {"census-source", warning});
    warn_all(results, link_.connect(census));
    results.covariates =
        compare_covariates(survey_, plan_.shape.centre, census, link_, plan_.workers);
    for (const covariate_comparison& compared : results.covariates) {
      if (compared.disagrees) warn(results, disagreement(compared));
    }
    if (survey_.lowest_welfare < 0 &&
        std::ranges::any_of(census.simulated, [](const indicator& which) {
          return which.kind() == indicator::family::qsr ||
                 which.kind() == indicator::family::qsr_total;
        })) {
      warn(results,
           {"erratic-share-ratio",
            "this model allows negative welfare, so the poorest fifth's share can be near 0, and "
            "the "
            "quintile share ratio is erratic in poor areas. Use a log without a shift for it"});
    }
    if (engine.pseudo) results.pseudo_census = std::move(*engine.pseudo).take();

    for (const census_domain& area : census.levels[0].domains)
      all_households_ += census.households(area);
    for (const census_level& level : census.levels)
      most_rows_ += std::ssize(level.domains) * std::ssize(census.indicators);
    describe_areas(census);
    results.members = areas_.members;
    domain_totals<Real> totals{engine.totals};
    for (index_t level = 0; level < std::ssize(census.levels); ++level) {
      if (std::ranges::count(options_.unreported_levels, census.levels[level].name) > 0) continue;
      const std::vector<census_domain>& domains = census.levels[level].domains;
      const std::vector<domain_sample<Real>> samples = link_.samples(level);
      const std::string stage = "Simulating by " + census.levels[level].name;
      for (index_t first = 0; first < std::ssize(domains);) {
        const std::vector<std::vector<Pack>> simulated =
            engine.store ? simulate_batch(engine, domains, samples, first)
                         : std::vector<std::vector<Pack>>(1);
        for (const std::vector<Pack>& values : simulated) {
          add_rows(census, census.levels[level].name, domains[first], totals.take(level, first),
                   samples[first], values, complete, results);
          ++first;
        }
        if (engine.store && plan_.progress)
          plan_.progress(stage, static_cast<double>(first) / static_cast<double>(domains.size()));
      }
    }
    warn_of_areas(results, "area-empty", uninhabited_,
                  "areas whose household sizes are all zero get no estimate");
    warn_of_areas(
        results, "indicator-undefined", undefined_,
        "an indicator is undefined in some simulated censuses, and so has no estimate, in");
    return results;
  }

  void describe_areas(const census_totals<Real>& census) {
    areas_ = {.indicators = census.indicators, .has_size = census.outline.has_size};
    for (const indicator& which : census.indicators)
      areas_.ranges.push_back(
          {static_cast<double>(range(which).low), static_cast<double>(range(which).high)});
    for (const census_level& level :
         std::span{census.levels}.subspan(1, census.outline.levels.size() - 1)) {
      for (const census_domain& unit : level.domains) {
        for (const index_t cell : unit.cells) {
          if (const auto people = static_cast<double>(census.cells[cell].people); people > 0)
            areas_.members[level.name][unit.label]
                          [census.levels[0].domains[census.area_of_cell[cell]].label] += people;
        }
      }
    }
  }

  void add_area(const std::string& label, const cell_totals<Real>& total,
                const wide<Real>& people) {
    constexpr double many = 0.25;
    census_area& area = areas_.areas.emplace_back(
        census_area{label, static_cast<double>(total.households), static_cast<double>(total.people),
                    static_cast<double>(total.people / people)});
    for (const auto& [low, high] : total.line_ranges)
      area.line_ranges.push_back({static_cast<double>(low), static_cast<double>(high)});
    if (!total.excess.empty() && static_cast<double>(total.excess.back()) > many * area.households)
      area.excess = to_vector<double>(total.excess) / area.households;
  }

  /// Simulates the next domains, as many as hold some tens of thousands of households. The values
  /// are by job, then group, then indicator.
  std::vector<std::vector<Pack>> simulate_batch(census_engine<Real>& engine,
                                                const std::vector<census_domain>& domains,
                                                const std::vector<domain_sample<Real>>& samples,
                                                index_t first) const {
    const census_totals<Real>& census = engine.totals;
    if (binned_simulation<Real>::suits(census, domains[first])) {
      return {binned_simulation<Real>{engine, plan_, link_, survey_.welfare}.run(domains[first],
                                                                                 samples[first])};
    }
    index_t count = 0;
    for (double rows = 0; first + count < std::ssize(domains) && rows < 32768; ++count) {
      if (binned_simulation<Real>::suits(census, domains[first + count])) break;
      for (const index_t cell : domains[first + count].cells)
        rows += static_cast<double>(census.cells[cell].households) + tile_rows;
      require_memory("simulating " + in_quotes(domains[first + count].label),
                     rows * static_cast<double>(8 * plan_.shape.columns() + 100 + 3 * sizeof(Pack)),
                     "Ask for that indicator at lower levels only");
    }
    std::vector<domain_simulation<Real>> loaded;
    for (std::vector<census_tile<Real>>& tiles :
         engine.store->load(std::span{domains}.subspan(first, count), plan_.workers))
      loaded.emplace_back(std::move(tiles), samples[first + std::ssize(loaded)], link_,
                          census.simulated);
    std::vector<std::pair<index_t, index_t>> groups;
    for (index_t job = 0; job < std::ssize(plan_.jobs); ++job) {
      for (index_t group = 0; group < plan_.jobs[job].groups(); ++group)
        groups.emplace_back(job, group);
    }
    std::vector<std::vector<Pack>> values(
        count, std::vector<Pack>(groups.size() * census.simulated.size()));
    plan_.workers.for_each(count * std::ssize(groups), [&](index_t task) {
      const index_t domain = task / std::ssize(groups);
      const index_t slot = task % std::ssize(groups);
      const census_job<Real>& job = plan_.jobs[groups[slot].first];
      if (job.rounds > 0 && task % plan_.workers.ranks() == plan_.workers.rank())
        loaded[domain].run(job, groups[slot].second,
                           values[domain].data() + slot * census.simulated.size());
    });
    if (plan_.workers.ranks() > 1) add_other_ranks(values);
    return values;
  }

  /// Each value is zero on all ranks but one.
  void add_other_ranks(std::vector<std::vector<Pack>>& values) const {
    if constexpr (plain_bytes<Pack>) {
      std::vector<packet> ranks = exchange(plan_.workers, packet{}.put(values));
      ranks.erase(ranks.begin() + plan_.workers.rank());
      std::vector<std::vector<Pack>> theirs;
      for (packet& in : ranks) {
        in.take(theirs);
        for (std::size_t d = 0; d < values.size(); ++d) {
          for (std::size_t i = 0; i < values[d].size(); ++i) values[d][i] += theirs[d][i];
        }
      }
    }
  }

  void add_rows(const census_totals<Real>& census, const std::string& level,
                const census_domain& domain, const cell_totals<Real>& total,
                const domain_sample<Real>& sample, const std::vector<Pack>& simulated,
                const row_completer<Real>& complete, census_results<estimates<Real>>& table) {
    const wide<Real> people = total.people + sample.people;
    if (people == 0) {
      uninhabited_.add(domain.label);
      return;
    }
    households_ = static_cast<double>(total.households);
    if (level == census.levels[0].name) add_area(domain.label, total, people);
    domain_values<Real> values(plan_.jobs.size());
    std::array<index_t, 2> next{};
    for (const indicator& which : census.indicators) {
      const index_t i = next[which.is_additive() ? 0 : 1]++;
      estimate<Real> row{.level = level,
                         .area = domain.label,
                         .indicator = which.name(),
                         .n = sample.n,
                         .population = static_cast<Real>(people)};
      for (index_t job = 0, slot = 0; job < std::ssize(values); ++job) {
        const index_t groups = plan_.jobs[job].groups();
        values[job].resize(groups * lanes<Pack>);
        for (index_t group = 0; group < groups; ++group, ++slot) {
          const Pack found =
              which.is_additive()
                  ? Pack((total.sums[slot * std::ssize(census.additive) + i] + sample.sums[i]) /
                         people)
                  : simulated[slot * std::ssize(census.simulated) + i];
          for (index_t k = 0; k < lanes<Pack>; ++k)
            values[job][group * lanes<Pack> + k] = lane(found, k);
        }
      }
      complete(row, which, values);
      if (!is_finite(row.value) || !is_finite(row.se.value_or(0))) {
        if (which.is_additive()) {
          reject("the ", row.indicator, " of the area ", in_quotes(row.area),
                 " overflows. Its census covariates are far outside "
                 "the survey's range; check their units and their codes for missing values");
        }
        undefined_.add(domain.label);
        row.se = row.lower = row.upper = std::nullopt;
      }
      table.rows.push_back(std::move(row));
      table.households.push_back(households_ + static_cast<double>(options_.census_excludes_sample
                                                                       ? sample.n.value_or(0)
                                                                       : 0));
    }
  }

  survey_view<Real> survey_;
  const prediction_options<Real>& options_;
  sample_link<Real> link_;
  census_plan<Real> plan_;
  census_areas areas_;
  double households_ = 0;
  double all_households_ = 0;
  index_t most_rows_ = 0;
  label_index uninhabited_;
  label_index undefined_;
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
