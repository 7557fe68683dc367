#include <src/country/country.hpp>

namespace smallarea::app {
namespace {

/// Every tenth area is left out of the sampling frame.
bool is_reachable(const country_cluster& cluster) { return cluster.area % 10 != 4; }

/// Splits a total in proportion to shares, in whole numbers.
std::vector<index_t> apportion(index_t total, const std::vector<double>& shares) {
  const double sum = std::accumulate(shares.begin(), shares.end(), 0.0);
  std::vector<index_t> parts;
  double running = 0;
  index_t given = 0;
  for (const double share : shares) {
    running += share;
    const index_t upto = std::llround(static_cast<double>(total) * (running / sum));
    parts.push_back(upto - given);
    given = upto;
  }
  return parts;
}

/// The clusters in the order in which the first stage takes them. Within a stratum that order is
/// random; strata take turns in proportion to the square root of their size, after two clusters
/// each. The areas that are to be missed come last.
std::vector<index_t> sampling_order(const std::vector<country_cluster>& clusters,
                                    const geography& map, random_stream& random) {
  std::vector<double> turn(clusters.size());
  for (double& value : turn) value = random.uniform();
  std::vector<index_t> order(clusters.size());
  std::iota(order.begin(), order.end(), 0);
  const auto by_turn = [&](index_t cluster) { return turn[cluster]; };
  std::ranges::stable_sort(order, {}, by_turn);

  std::vector<double> size(map.regions);
  std::vector<double> taken(map.regions);
  for (const country_cluster& cluster : clusters) size[map.areas[cluster.area].region] += 1;
  for (const index_t cluster : order) {
    const int region = map.areas[clusters[cluster].area].region;
    turn[cluster] = !is_reachable(clusters[cluster]) ? std::numeric_limits<double>::infinity()
                    : ++taken[region] <= 2           ? taken[region] - 2
                                                     : taken[region] / std::sqrt(size[region]);
  }
  std::ranges::stable_sort(order, {}, by_turn);
  return order;
}

}  // namespace

std::vector<country_cluster> draw_clusters(const country_options& options, random_stream random) {
  std::vector<double> shares(options.areas);
  for (double& share : shares) share = std::exp(0.7 * random.normal());
  const index_t least = std::max<index_t>(1, options.households / options.areas / 10);
  const std::vector<index_t> extra = apportion(options.households - least * options.areas, shares);
  // Small countries get smaller clusters, so that most areas still have several.
  const index_t typical = std::clamp<index_t>(options.households / options.areas / 5, 10, 100);
  std::vector<country_cluster> clusters;
  for (int area = 0; area < options.areas; ++area) {
    const index_t households = least + extra[area];
    shares.resize(std::max<index_t>(1, (households + typical / 2) / typical));
    for (double& share : shares) share = 0.7 + 0.6 * random.uniform();
    for (const index_t size : apportion(households, shares)) clusters.push_back({area, size});
  }
  return clusters;
}

void draw_sample(std::vector<country_cluster>& clusters, const geography& map, index_t sample,
                 random_stream random) {
  constexpr index_t usual_take = 10;
  const index_t reachable = std::ranges::count_if(clusters, is_reachable);
  const index_t wanted =
      std::min<index_t>(std::max<index_t>(sample / usual_take, 2 * map.regions), reachable);
  std::vector<country_cluster*> chosen;
  index_t capacity = 0;
  for (const index_t cluster : sampling_order(clusters, map, random)) {
    if (capacity >= sample && std::ssize(chosen) >= wanted) break;
    chosen.push_back(&clusters[cluster]);
    capacity += clusters[cluster].households;
  }
  for (index_t left = sample; left > 0;) {
    for (country_cluster* const cluster : chosen) {
      if (left == 0 || cluster->sampled == cluster->households) continue;
      ++cluster->sampled;
      --left;
    }
  }
  // The first-stage weight is calibrated, so that each stratum's weights add up to its households.
  std::vector<double> all(map.regions);
  std::vector<double> reached(map.regions);
  for (const country_cluster& cluster : clusters) {
    all[map.areas[cluster.area].region] += static_cast<double>(cluster.households);
    if (cluster.sampled > 0)
      reached[map.areas[cluster.area].region] += static_cast<double>(cluster.households);
  }
  for (country_cluster& cluster : clusters) {
    if (cluster.sampled == 0) continue;
    const int region = map.areas[cluster.area].region;
    cluster.weight = all[region] / reached[region] * static_cast<double>(cluster.households) /
                     static_cast<double>(cluster.sampled);
  }
}

}  // namespace smallarea::app
