#include <benchmarks/population.hpp>
#include <random>
#include <smallarea/census.hpp>
#include <smallarea/io/write_estimates.hpp>
#include <sstream>

namespace smallarea::bench {
namespace {

constexpr index census_rows = 1'000'000;
constexpr index sample_rows = 20'000;
constexpr int replicates = 200;
constexpr int inner_censuses = 50;

const population& country() {
  static const population people{census_rows, 20, 1000};
  return people;
}

nested_error_fit<double> fit_sample(const nested_error_options<double>& options = {
                                        log_transformation{}}) {
  const vector<double> welfare = country().log_welfare.head(sample_rows).array().exp();
  return fit(nested_error{welfare, country().x.topRows(sample_rows),
                          std::span{country().area}.first(sample_rows), options});
}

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
    for (index row = 0; row < census_rows; ++row) {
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

/// The whole job: fit, refits, census and table.
std::string map_poverty(int threads,
                        const nested_error_options<double>& model = {log_transformation{}}) {
  const matrix_census census{country().x, country().area, {.line = population::line}};
  std::ostringstream out;
  write_estimates(out,
                  empirical_best(fit_sample(model), census, {},
                                 {.replicates = replicates, .executor = thread_executor{threads}}));
  return out.str();
}

const bool eb_registered = add("eb/textbook", [](benchmark::UserCounters& counters) {
  const double textbook = textbook_seconds();
  std::string serial;
  std::string parallel;
  const double one = seconds([&] { serial = map_poverty(1); }, 5);
  const double two = seconds([&] { parallel = map_poverty(2); }, 5);
  if (serial != parallel) throw std::runtime_error{"one thread and two gave different bytes"};
  counters["textbook_s"] = textbook;
  counters["times_faster"] = textbook / one;
  counters["two_threads"] = one / two;
  counters["ns_per_household_replicate"] = 1e9 * one / census_rows / replicates;
  return one;
});

const bool variants_registered = add("eb/variants", [](benchmark::UserCounters& counters) {
  const vector<double> weights = vector<double>::LinSpaced(sample_rows, 20, 80);
  const double plain = seconds([] { map_poverty(1); }, 3);
  counters["box_cox_over_log"] =
      seconds([] { map_poverty(1, {box_cox_transformation{}}); }, 3) / plain;
  counters["weighted_over_log"] =
      seconds([&] { map_poverty(1, {.transformation = log_transformation{}, .weight = weights}); },
              3) /
      plain;
  return plain;
});

/// One simulated census with std::sort in each area, for its Gini and five quantiles.
double textbook_sorting_seconds() {
  const nested_error_fit<double> fitted = fit_sample();
  const vector<double> fixed = country().x * fitted.coefficients();
  std::vector<std::vector<double>> by_area(1000);
  for (index row = 0; row < census_rows; ++row) by_area[country().area[row]].push_back(fixed[row]);
  std::mt19937_64 engine{1};
  std::normal_distribution<double> normal;
  std::vector<double> welfare;
  return seconds(
      [&] {
        for (const std::vector<double>& area : by_area) {
          const double effect = std::sqrt(fitted.area_variance()) * normal(engine);
          const double spread = std::sqrt(fitted.unit_variance());
          welfare.clear();
          for (const double value : area)
            welfare.push_back(std::exp(value + effect + spread * normal(engine)));
          std::sort(welfare.begin(), welfare.end());
          std::array<double, 3> sums{};
          for (std::size_t i = 0; i < welfare.size(); ++i) {
            sums[0] += welfare[i];
            sums[1] += welfare[i] * static_cast<double>(2 * i + 1);
          }
          for (const std::size_t percent : {10, 25, 50, 75, 90})
            sums[2] += welfare[welfare.size() * percent / 100];
          benchmark::DoNotOptimize(sums);
        }
      },
      5);
}

const bool gini_registered = add("eb/gini", [](benchmark::UserCounters& counters) {
  constexpr int few_replicates = 16;
  const double textbook =
      textbook_sorting_seconds() * (8 * inner_censuses + few_replicates * (inner_censuses + 1));
  prediction_options<double> what;
  for (const char* const name : {"gini", "q10", "q25", "q50", "q75", "q90"})
    what.indicators.push_back(indicator::named(name));
  const matrix_census census{country().x, country().area};
  const double ours = seconds([&] {
    empirical_best(fit_sample(), census, what,
                   {.replicates = few_replicates, .executor = thread_executor{1}});
  });
  counters["textbook_s"] = textbook;
  counters["times_faster"] = textbook / ours;
  return ours;
});

}  // namespace
}  // namespace smallarea::bench
