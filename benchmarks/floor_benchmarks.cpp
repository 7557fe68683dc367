#include <benchmarks/harness.hpp>
#include <smallarea/census/detail/normal_model.hpp>

// What each part of a bootstrap replicate costs by itself, on one full tile that stays in the
// cache.
namespace smallarea::bench {
namespace {

const bool floor_registered = add("eb/floor", [](benchmark::UserCounters& counters) {
  using namespace detail;
  using Pack = double_pack;
  constexpr index_t columns = 21;
  random_stream random{1};
  census_tile<double> tile;
  tile.reshape(tile_rows, columns, 1, false);
  random.fill_normal(std::span{tile.covariates});
  tile.size.fill(1);
  tile.lines[0].value.fill(2200);
  tile.invert_lines();
  for (std::uint64_t& unit : tile.unit) unit = random();
  const packed_coefficients<double> coefficients{
      matrix<double>::Constant(columns, lanes<Pack>, 0.087)};
  const transformation<double> logarithm = log_transformation{};
  const pack_transformation<double> scale{logarithm, Pack{}};
  const std::vector<indicator> indicators = resolve_indicators({}, 1);
  normal_tile<Pack> laws;
  laws.scale[0] = broadcast<Pack>(0.47);
  tile_thresholds<double> thresholds;
  thresholds.assign(scale, tile.lines[0], tile.count);
  tile_array<Pack> values;
  std::array<Pack, 4> sums{};

  double total = 0;
  const auto measure = [&](const std::string& name, const std::function<void()>& part) {
    constexpr int repeats = 20'000;
    const double time = seconds(
        [&] {
          for (int i = 0; i < repeats; ++i) {
            part();
            benchmark::DoNotOptimize(sums);
          }
        },
        9);
    counters[name + "_ns"] = 1e9 * time / repeats / tile_rows / lanes<Pack>;
    total += counters[name + "_ns"];
  };
  measure("product", [&] { coefficients.multiply(tile, 0, broadcast<Pack>(8), laws.location); });

  const auto keep = [&](const common_sums<Pack>& found) {
    sums = {found.mean, found.fgt[0], found.fgt[1], found.fgt[2]};
  };
  measure("expectations", [&] {
    keep(log_normal_sums(std::span<const double>{tile.size}, thresholds, laws, Pack{}));
  });
  const error_source<double> normal;
  std::array<std::uint64_t, lanes<Pack>> keys{};
  measure("normal_draw", [&] {
    for (std::uint64_t& key : keys) key = random();
    normal.fill(keys.data(), tile.unit, values.data());
  });
  measure("exponential", [&] {
    values = laws.location;
    scale.invert(values);
  });
  measure("true_indicators", [&] { add_realised(tile, values, indicators, sums.data()); });
  counters["total_ns"] = total;
  return total * 1e-9;
});

}  // namespace
}  // namespace smallarea::bench
