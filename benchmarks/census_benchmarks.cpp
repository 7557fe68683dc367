#include <benchmarks/census_job.hpp>
#include <random>

namespace smallarea::bench {
namespace {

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
  for (index_t row = 0; row < census_rows; ++row)
    by_area[country().area[row]].push_back(fixed[row]);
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
  prediction_options<double> what{.textbook = true};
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
