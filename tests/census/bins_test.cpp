// Replicates from bins, against the same replicates worked out household by household.
#include <boost/math/distributions/normal.hpp>
#include <smallarea/census/gb2_census.hpp>
#include <smallarea/census/logistic_census.hpp>
#include <support/small_map.hpp>
#include <support/thread_ranks.hpp>

namespace bins_test {
using namespace smallarea;
using Eigen::ArrayXd;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// A survey of 40 areas with 50 households each, and a census of those areas and two more. The last
/// is large and comes first, since the first blocks of a wide census are not binned.
struct country {
  explicit country(int covariates, bool unequal = false) : slopes{VectorXd::Ones(covariates + 1)} {
    slopes *= 0.45 / std::sqrt(covariates);
    slopes[0] = 2;
    census_area.assign(42'000, 41);
    for (int area = 0; area < 41; ++area) {
      survey_area.insert(survey_area.end(), area < 40 ? 50 : 0, area);
      census_area.insert(census_area.end(), std::array{6, 45, 300, 1500}[area % 4], area);
    }
    survey = rows_of(survey_area);
    census = rows_of(census_area);
    welfare.resize(survey.rows());
    for (index_t row = 0; row < survey.rows(); ++row) {
      const double error = (unequal ? scale_of(survey)[row] : 1) * 0.5 * random.normal();
      welfare[row] =
          std::exp(survey.row(row).dot(slopes) + 0.15 * std::sin(survey_area[row]) + error);
    }
    for (index_t row = 0; row < census.rows(); ++row) {
      size.push_back(static_cast<double>(1 + random.below(7)));
      eights.push_back(static_cast<int>(row / 8));
    }
  }

  /// The covariates are normal, skewed and yes-or-no in turn. The last is yes for 1 in 300.
  MatrixXd rows_of(const std::vector<int>& areas) {
    return MatrixXd::NullaryExpr(std::ssize(areas), slopes.size(), [&](index_t, index_t j) {
      if (j == 0) return 1.0;
      if (j == slopes.size() - 1) return random.uniform() < 1.0 / 300 ? 1.0 : 0.0;
      if (j % 3 == 0) return random.uniform() < 0.3 ? 1.5 : -0.6;
      return j % 3 == 1 ? random.normal() : -std::log(random.uniform()) - 1;
    });
  }

  static VectorXd scale_of(const MatrixXd& x) { return (0.3 * x.col(1)).array().exp(); }

  /// No bin is summed if a further level cuts the census into cells of eight households.
  [[nodiscard]] auto source(bool binned, matrix_census_options<double> options) const {
    options.size = size;
    if (!binned) options.levels = {{"eights", eights}};
    return matrix_census{census, census_area, std::move(options)};
  }

  [[nodiscard]] nested_error<double> model(nested_error_options<double> options = {}) const {
    options.transformation = log_transformation{};
    return {welfare, survey, survey_area, options};
  }

  random_stream random{11};
  VectorXd slopes;
  std::vector<int> survey_area;
  std::vector<int> census_area;
  std::vector<int> eights;
  std::vector<double> size;
  MatrixXd survey;
  MatrixXd census;
  VectorXd welfare;
};

prediction_options<double> published() {
  prediction_options<double> what{.overall = true, .textbook = true};
  what.unreported_levels = {"eights"};
  return what;
}

/// Both routes have the same parameters and effects in each draw, so their draws differ by the
/// households' noise alone. The means of those differences and of the differences of the squared
/// errors must be 0 within their own Monte Carlo errors, but for the share `allowed` of what they
/// measure.
void check_alike(const drawn_estimates<double>& binned, const drawn_estimates<double>& exact,
                 double allowed = 0.01) {
  REQUIRE(binned.rows.size() == exact.rows.size());
  const auto check_mean = [&](const ArrayXd& values, double scale) {
    const double error =
        std::sqrt((values - values.mean()).square().mean() / static_cast<double>(values.size()));
    CHECK_THAT(values.mean(), WithinAbs(0, 4.5 * error + allowed * scale));
  };
  for (index_t i = 0; i < std::ssize(exact.rows); ++i) {
    INFO(exact.rows[i].area << ' ' << exact.rows[i].indicator);
    const ArrayXd own = binned.draws.values.col(i).array() - exact.rows[i].value;
    const ArrayXd theirs = exact.draws.values.col(i).array() - exact.rows[i].value;
    check_mean(own - theirs, std::sqrt(theirs.square().mean()));
    check_mean(own.square() - theirs.square(), theirs.square().mean());
    if (exact.rows[i].area == "0") CHECK((own - theirs).abs().maxCoeff() < 1e-12);
    if (exact.rows[i].area == "3" && i % 4 == 0) CHECK((own - theirs).abs().maxCoeff() > 1e-6);
  }
}

TEST_CASE("a posterior's draws from bins are the households', with few or many covariates") {
  const int covariates = GENERATE(3, 50);
  const double line = GENERATE(5.0, 1.2);
  CAPTURE(covariates, line);
  const country data{covariates};
  const auto sampled = sample(nested_error_target{data.model()}, {.iterations = 200});
  const auto run = [&](bool binned) {
    return hierarchical_bayes(sampled, data.source(binned, {.line = line}), published());
  };
  const auto binned = run(true);
  const auto exact = run(false);
  check_alike(binned, exact);
  for (index_t i = 0; i < std::ssize(exact.rows); ++i) {
    // Where an area may have no poor household at all, its draws must say so too.
    if ((exact.draws.values.col(i).array() == 0).count() > 40)
      CHECK((binned.draws.values.col(i).array() == 0).count() > 20);
  }
}

TEST_CASE("draws from bins are the households' with unequal variances and a line for each place") {
  const country data{5, true};
  std::vector<double> line;
  for (const double size : data.size) line.push_back(size > 4 ? 4 : 5.5);
  nested_error_options<double> options;
  options.error_scale = country::scale_of(data.survey);
  const auto sampled = sample(nested_error_target{data.model(options)}, {.iterations = 200});
  const auto run = [&](bool binned) {
    return hierarchical_bayes(
        sampled, data.source(binned, {.line = line, .error_scale = country::scale_of(data.census)}),
        published());
  };
  check_alike(run(true), run(false));
}

TEST_CASE("logistic draws from bins are the households'") {
  const country data{GENERATE(3, 20)};
  const VectorXd poor = (data.welfare.array() < GENERATE(5.0, 2.2)).cast<double>();
  const auto sampled = sample(logistic_target{logistic_mixed{poor, data.survey, data.survey_area}},
                              {.iterations = 200});
  const auto run = [&](bool binned) {
    return hierarchical_bayes(sampled, data.source(binned, {}), published());
  };
  // With 20 coefficients and some 60 poor households, draws differ much from the fit. One household
  // of a bin then measures its spread only roughly, and the manual allows a tenth of an error for
  // that.
  check_alike(run(true), run(false),
              poor.sum() < 10 * static_cast<double>(data.slopes.size()) ? 0.1 : 0.01);
}

TEST_CASE("where few households are poor, the draws have the quantiles of their count") {
  small_map data;
  households rows{std::vector<int>(13, GENERATE(4000, 25'000)), data.random};
  rows.x.rightCols(2).setZero();
  // Every set gives each household the same chance, so an area's count is a binomial.
  const double chance = 8 * 13.0 / static_cast<double>(rows.x.rows());
  detail::normal_sets<double> sets{MatrixXd::Zero(3, 1), VectorXd::Ones(400)};
  sets.set_keys(1, detail::census_error_stream);
  detail::normal_model<double> model{log_transformation{}, sets};
  const detail::census_plan<double> plan{{{&model, detail::census_job<double>::mode::draw}},
                                         nullptr,
                                         {indicator::fgt(0)},
                                         {VectorXd::Zero(3)},
                                         false,
                                         thread_executor{2},
                                         {}};
  const matrix_census census{
      rows.x, rows.area, {.line = std::exp(quantile(boost::math::normal{}, chance))}};
  detail::census_engine<double> engine{plan};
  REQUIRE(engine.run(detail::scan_of<double>(census)));
  double few = 0;
  double many = 0;
  for (const detail::cell_totals<double>& area : engine.totals.cells) {
    for (index_t set = 0; set < 400; ++set) {
      constexpr index_t width = detail::lanes<detail::pack<double>>;
      const double poor = detail::lane(area.sums[set / width], set % width);
      few += poor < 3.5 ? 1.0 / 5200 : 0;
      many += poor > 13.5 ? 1.0 / 5200 : 0;
    }
  }
  // The tails of a Poisson count with the mean 8. One draw for each bin would never give under 7.
  const double error = 4 * std::sqrt(0.04 / 5200);
  CHECK_THAT(few, WithinAbs(0.0424, error));
  CHECK_THAT(many, WithinAbs(0.0342, error));
}

TEST_CASE("a rare deprivation beside a common one may be absent from an area's draws") {
  const country data{3};
  MatrixXd deprived(data.welfare.size(), 2);
  for (index_t row = 0; row < deprived.rows(); ++row)
    deprived.row(row) << (row % 400 == 7 ? 1 : 0), (data.welfare[row] < 7 ? 1 : 0);
  std::vector<posterior<logistic_target<double>>> sampled;
  for (const logistic_mixed<double>& model :
       deprivation_models(deprived, data.survey, data.survey_area, {{"rare", "common"}, {}, 1}))
    sampled.push_back(sample(logistic_target{model}, {.iterations = 100, .seed = sampled.size()}));
  const auto zeros = [&](bool binned) {
    return (hierarchical_bayes(sampled, data.source(binned, {}), published())
                .draws.values.array() == 0)
        .cast<double>()
        .colwise()
        .mean()
        .eval();
  };
  // Two shares of 400 draws differ with an error of at most sqrt(0.5 / 400).
  CHECK((zeros(true) - zeros(false)).abs().maxCoeff() < 4.5 * std::sqrt(0.5 / 400));
}

TEST_CASE("GB2 draws from bins are the households'") {
  const country data{4};
  const auto sampled = sample(gb2_target{data.welfare, data.survey, data.survey_area},
                              {.iterations = 100, .warmup = 200});
  const auto run = [&](bool binned) {
    return hierarchical_bayes(sampled, data.source(binned, {.line = 5.0}), published());
  };
  check_alike(run(true), run(false));
}

TEST_CASE("a refitting bootstrap from bins keeps the estimates and their errors") {
  const country data{50};
  const auto fitted = fit(data.model());
  const auto run = [&](bool binned) {
    return empirical_best(fitted, data.source(binned, {.line = 5.0}), published(),
                          {.replicates = 200});
  };
  const auto binned = run(true);
  const auto exact = run(false);
  double logs = 0;
  for (std::size_t i = 0; i < exact.rows.size(); ++i) {
    INFO(exact.rows[i].area << ' ' << exact.rows[i].indicator);
    CHECK_THAT(binned.rows[i].value, near(exact.rows[i].value, 1e-10));
    // Two independent bootstraps' standard errors have a ratio with the error 1 / sqrt(200).
    CHECK_THAT(*binned.rows[i].se, near(*exact.rows[i].se, 4 / std::sqrt(200.0)));
    logs += std::log(*binned.rows[i].se / *exact.rows[i].se);
  }
  // The 42 areas' noises are independent.
  CHECK_THAT(logs / static_cast<double>(exact.rows.size()),
             WithinAbs(0, 3 / std::sqrt(200.0 * 42)));
}

TEST_CASE("bins do not depend on the units of welfare or of a covariate") {
  country data{3};
  const auto run = [&](double line) {
    prediction_options<double> what = published();
    what.indicators = {indicator::fgt(0), indicator::fgt(2)};
    return empirical_best(fit(data.model()), data.source(true, {.line = line}), what,
                          {.replicates = 20});
  };
  const auto before = run(5);
  data.welfare *= 1000;
  for (MatrixXd* const x : {&data.survey, &data.census}) x->col(1) = 50 - 3 * x->col(1).array();
  check_same_estimates(run(5000), before, 1e-6);
}

TEST_CASE("bins give the same on any threads and ranks, and a binomial's noise") {
  small_map data;
  households rows{std::vector<int>(13, 6000), data.random};
  rows.area[70000] = 99;  // An area of one household, which only the second rank meets.
  const auto run = [&](const executor& workers) {
    return empirical_best(data.fitted, matrix_census{rows.x, rows.area, {.line = 6.0}},
                          {.overall = true, .textbook = true},
                          {.replicates = 24, .executor = workers});
  };
  const auto alone = run(thread_executor{1});
  check_same_estimates(run(thread_executor{3}), alone, 0);
  std::vector<std::remove_const_t<decltype(alone)>> results(3);
  thread_rank::launch(3, [&](const thread_rank& own) { results[own.rank()] = run(own); });
  for (const auto& result : results) check_same_estimates(result, alone, 1e-10);

  rows.x.rightCols(2).setZero();
  const auto parts = ell(data.fitted, matrix_census{rows.x, rows.area, {.line = 6.0}},
                         {.indicators = {indicator::fgt(0)}, .textbook = true},
                         {.replicates = 400, .variance_parts = true});
  const ArrayXd rate = parts.draws.values.col(0);
  CHECK_THAT(*parts.extras.back().values[0],
             near((rate * (1 - rate)).mean() / 6000, 4 * std::sqrt(2.5 / 400)));
}

TEST_CASE("a census whose bins outgrow their room loses no household") {
  small_map data;
  const households rows{std::vector<int>(13, 12'000), data.random};
  const VectorXd line = VectorXd::LinSpaced(rows.x.rows(), 5, 7);
  const auto sampled = sample(nested_error_target{data.fitted.model()}, {.iterations = 4});
  const auto run = [&](const matrix_census_options<double>& options, int threads) {
    return hierarchical_bayes(sampled, matrix_census{rows.x, rows.area, options}, published(),
                              {.executor = thread_executor{threads}});
  };
  std::vector<int> eights(rows.area.size());
  for (std::size_t row = 0; row < eights.size(); ++row) eights[row] = static_cast<int>(row / 8);
  // No two households share a line, so each is drawn by itself either way.
  const auto own = run({.line = line}, 1);
  check_same_estimates(run({.line = line, .levels = {{"eights", eights}}}, 1), own, 1e-10);
  check_same_estimates(run({.line = line}, 3), own, 0);
}

}  // namespace bins_test

TEST_CASE("bins come out in one order, whichever household came first") {
  namespace detail = smallarea::detail;
  const auto units_in_order = [](bool reversed) {
    detail::census_tile<double> tile;
    tile.reshape(detail::tile_rows, 1, 1, false);
    tile.size.fill(1);
    tile.error_scale.fill(1);
    tile.cluster.fill(0);
    tile.lines[0].value.fill(1);
    std::iota(tile.unit.begin(), tile.unit.end(), 0);
    if (reversed) std::ranges::reverse(tile.unit);
    detail::household_bins<double> all;
    all.add(tile, {.key = tile.unit});
    std::vector<std::uint64_t> units;
    for (const auto* const own : all.bins()) units.push_back(own->units.at(0));
    return units;
  };
  CHECK(std::ssize(units_in_order(false)) == detail::tile_rows);
  CHECK(units_in_order(false) == units_in_order(true));
}
