#include <benchmarks/census_job.hpp>
#include <random>

namespace smallarea::bench {
namespace {

// This file is also built for older processors, under their names.
#if !defined(SMALLAREA_TEXTBOOK_NAME)
#define SMALLAREA_TEXTBOOK_NAME "eb/textbook"
#endif

/// The usual algorithm: each replicate simulates the census 50 times for its prediction and once
/// for its truth. Timed on 10 of those censuses and scaled up, with no charge for the refits or
/// for the products with the coefficients.
double textbook_seconds() {
  const nested_error_fit<double> fitted = fit_sample();
  const vector<double> fixed = country().x * fitted.coefficients();
  std::mt19937_64 engine{1};
  std::normal_distribution<double> area_error{0, std::sqrt(fitted.area_variance())};
  std::normal_distribution<double> unit_error{0, std::sqrt(fitted.unit_variance())};
  std::vector<double> effects(1000);
  std::vector<std::array<double, 4>> sums(1000);
  const auto one_census = [&] {
    for (double& effect : effects) effect = area_error(engine);
    for (index_t row = 0; row < census_rows; ++row) {
      const int area = country().area[row];
      const double welfare = std::exp(fixed[row] + effects[area] + unit_error(engine));
      sums[area][0] += welfare;
      if (welfare >= population::line) continue;
      const double gap = 1 - welfare / population::line;
      sums[area][1] += 1;
      sums[area][2] += gap;
      sums[area][3] += gap * gap;
    }
    benchmark::DoNotOptimize(sums.data());
  };
  return seconds(one_census, 10) * (inner_censuses + replicates * (inner_censuses + 1));
}

const bool eb_registered = add(SMALLAREA_TEXTBOOK_NAME, [](benchmark::UserCounters& counters) {
  // The three take turns, and each keeps its best time, since other work only ever adds to it.
  double textbook = detail::infinity<double>();
  double one = textbook;
  double two = textbook;
  std::string serial;
  std::string parallel;
  for (int turn = 0; turn < 12; ++turn) {
    textbook = std::min(textbook, textbook_seconds());
    one = std::min(one, seconds([&] { serial = map_poverty(1); }));
    two = std::min(two, seconds([&] { parallel = map_poverty(2); }));
  }
  if (serial != parallel) throw std::runtime_error{"one thread and two gave different bytes"};
  counters["textbook_s"] = textbook;
  counters["times_faster"] = textbook / one;
  counters["two_threads"] = one / two;
  counters["ns_per_household_replicate"] = 1e9 * one / census_rows / replicates;
  return one;
});

}  // namespace
}  // namespace smallarea::bench
