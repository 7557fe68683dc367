#include <benchmarks/mcmc_suite.hpp>
#include <benchmarks/population.hpp>
#include <map>
#include <smallarea/area_level/hb_fay_herriot.hpp>
#include <smallarea/unit_level/nested_error_target.hpp>
#include <smallarea/unit_level/three_level_target.hpp>

namespace smallarea::bench {
namespace {

const population& cached_population(index_t rows, index_t covariates, index_t groups) {
  static std::map<std::array<index_t, 3>, population> made;
  return made.try_emplace({rows, covariates, groups}, rows, covariates, groups).first->second;
}

fay_herriot_target<double> area_target(index_t areas) {
  const population& data = cached_population(areas, 6, areas);
  return fay_herriot_target{fay_herriot{data.log_welfare, data.sampling_variances(), data.x}};
}

nested_error_target<double> unit_target(index_t rows, index_t covariates, index_t areas) {
  const population& data = cached_population(rows, covariates, areas);
  return nested_error_target{nested_error{data.log_welfare, data.x, data.area}};
}

/// Here `area` holds the PSU, whose area is its number modulo the number of areas. The three
/// covariates belong to the areas, as in the published model.
const population& clustered_population(index_t rows, index_t psus, index_t areas) {
  static std::map<index_t, population> made;
  const auto [entry, is_new] = made.try_emplace(rows, rows, 3, psus);
  population& data = entry->second;
  if (!is_new) return data;
  const matrix<double> own = data.x;
  for (index_t row = 0; row < rows; ++row) {
    const index_t area = data.area[row] % areas;
    data.x.row(row) = own.row(area);
    data.log_welfare[row] +=
        (own.row(area) - own.row(row)).sum() * 0.4 / std::sqrt(3) + 0.2 * own(areas + area, 1);
  }
  return data;
}

three_level_target<double> clustered_target(index_t rows, index_t psus, index_t areas) {
  const population& data = clustered_population(rows, psus, areas);
  std::vector<int> area = data.area;
  for (int& code : area) code %= static_cast<int>(areas);
  return {data.log_welfare, data.x, area, data.area};
}

/// Our default kernel for 4 chains of 5,000, beside JAGS and Stan.
template <std::invocable MakeTarget>
bool add_peers(const std::string& model, const MakeTarget& make_target,
               const std::function<const population&()>& data) {
  return add("peers/" + model, [=](benchmark::UserCounters& counters) {
    const std::string file = data().save_as(model + ".csv");
    draws<double> ours;
    const double time = measure_chains(
        counters, 5000,
        [&](const mcmc_options& options) {
          return std::move(sample(make_target(), options).draws);
        },
        ours);
    for (const char* const peer : {"jags", "stan"})
      compare_with_peer(counters, ours, peer, model, file);
    return time;
  });
}

const bool suite_registered =
    add_kernels("mcmc/fh/153", [] { return area_target(153); }) &&
    add_kernels("mcmc/fh/2000", [] { return area_target(2000); }) &&
    add_kernels("mcmc/nested/2000", [] { return unit_target(2000, 5, 40); }) &&
    add_kernels("mcmc/nested/13000", [] { return unit_target(13'000, 43, 77); }) &&
    add_kernels("mcmc/nested/130000", [] { return unit_target(130'000, 43, 77); }) &&
    add_kernels("mcmc/three_level/2400", [] { return clustered_target(2400, 200, 30); }) &&
    add_kernels("mcmc/three_level/24000", [] { return clustered_target(24'000, 1000, 150); }) &&
    add_peers(
        "fh", [] { return area_target(153); },
        []() -> const population& { return cached_population(153, 6, 153); }) &&
    add_peers(
        "nested", [] { return unit_target(13'000, 43, 77); },
        []() -> const population& { return cached_population(13'000, 43, 77); }) &&
    add_peers(
        "three_level", [] { return clustered_target(2400, 200, 30); },
        []() -> const population& { return clustered_population(2400, 200, 30); });

}  // namespace
}  // namespace smallarea::bench
