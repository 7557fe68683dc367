// Each of the engine's quick ways, against the slow way.
#include <support/small_map.hpp>
#include <support/thread_ranks.hpp>

namespace shortcuts_test {
using namespace smallarea;

std::vector<indicator> named(std::initializer_list<const char*> names) {
  std::vector<indicator> all;
  for (const char* const name : names) all.push_back(indicator::named(name));
  return all;
}

TEST_CASE("a few rounds in step give the standard errors of many") {
  small_map data;
  const matrix_census census{data.census.x, data.census.area, {.line = 6.0, .size = data.size}};
  const auto run = [&](int simulations) {
    return empirical_best(data.fitted, census,
                          {.indicators = named({"gini", "q25", "q90", "sen"}),
                           .overall = true,
                           .simulations = simulations,
                           .textbook = true},
                          {.replicates = 39});
  };
  const auto few = run(50);
  const auto many = run(600);
  double logs = 0;
  int count = 0;
  for (std::size_t i = 0; i < few.rows.size(); ++i) {
    if (*many.rows[i].population < 50) continue;
    INFO(few.rows[i].area << ' ' << few.rows[i].indicator);
    // The runs share their truths, and must differ by less than the bootstrap's own error.
    CHECK_THAT(*few.rows[i].se, near(*many.rows[i].se, 1 / std::sqrt(2 * 39.0)));
    logs += std::log(*few.rows[i].se / *many.rows[i].se);
    ++count;
  }
  // Four independent rounds would add 12%.
  CHECK_THAT(logs / count, WithinAbs(0, 0.02));
}

TEST_CASE("a large domain's histograms give what its sorted households give, on any ranks") {
  small_map data;
  const households big{std::vector<int>(13, 5200), data.random};
  std::vector<double> size(big.area.size());
  for (double& own : size) own = static_cast<double>(data.random.below(5));
  const matrix_census census{big.x, big.area, {.line = 6.0, .size = size}};
  prediction_options<double> what{
      .indicators = named({"gini", "q10", "q50", "qsr", "qsr_total", "sen"}),
      .overall = true,
      .census_excludes_sample = true,
      .simulations = 1,
      .textbook = true};
  what.indicators.push_back(indicator::entropy(0));
  what.survey.size = 2.0;
  const auto run = [&](const executor& workers) {
    return empirical_best(data.fitted, census, what, {.replicates = 3, .executor = workers});
  };
  const auto binned = run(thread_executor{1});
  check_same_estimates(run(thread_executor{3}), binned, 0);
  std::vector<std::remove_const_t<decltype(binned)>> results(2);
  thread_rank::launch(2, [&](const thread_rank& own) { results[own.rank()] = run(own); });
  for (const auto& result : results) check_same_estimates(result, binned, 1e-10);

  // An indicator of the user's own needs every household.
  what.indicators.push_back(indicator::custom(
      "richest", [](std::span<const double> y, std::span<const double>) { return y.back(); }));
  const auto sorted = run(thread_executor{2});
  for (int i = 0; i < 7; ++i) {
    const estimate<double>& own = binned.rows[binned.rows.size() - 7 + i];
    const estimate<double>& exact = sorted.rows[sorted.rows.size() - 8 + i];
    INFO(own.level << ' ' << own.indicator);
    CHECK(own.value != exact.value);
    // A cut between households falls within a bin, and one of them is 1e-4 of a fifth.
    CHECK_THAT(own.value, near(exact.value, own.indicator.starts_with('q') ? 3e-4 : 5e-5));
    CHECK_THAT(*own.se, near(*exact.se, 0.02));
  }
}

TEST_CASE("a posterior's estimates are exact in a small census, and its draws' means in a large") {
  small_map data;
  const auto sampled = sample(nested_error_target{data.fitted.model()}, {.iterations = 25});
  const households once{std::vector<int>(13, 2000), data.random};
  households twice = once;
  twice.x = once.x.replicate(2, 1);
  twice.area.insert(twice.area.end(), once.area.begin(), once.area.end());
  const auto run = [&](const households& own) {
    return hierarchical_bayes(sampled, matrix_census{own.x, own.area, {.line = 6.0}},
                              {.overall = true, .textbook = true});
  };
  const auto small = run(once);
  const auto large = run(twice);
  for (std::size_t i = 0; i < large.rows.size(); ++i) {
    const auto column = static_cast<index_t>(i);
    CHECK(std::abs(small.rows[i].value / small.draws.values.col(column).mean() - 1) > 1e-9);
    CHECK_THAT(large.rows[i].value, near(large.draws.values.col(column).mean(), 1e-12));
    // The Monte Carlo error of 100 draws is a tenth of the standard error.
    CHECK_THAT(large.rows[i].value, WithinAbs(small.rows[i].value, *small.rows[i].se / 10));
  }
}

}  // namespace shortcuts_test
