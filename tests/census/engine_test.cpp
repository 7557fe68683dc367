#include <Eigen/SparseCore>
#include <support/small_map.hpp>

using namespace smallarea;

namespace {

// Policies written outside the library.

struct own_normal_kernel {
  double draw(std::span<const double>, random_stream& random) const { return random.normal(); }
  double redraw(std::span<const double>, std::ptrdiff_t, random_stream& random) const {
    return random.normal();
  }
};

struct own_log {
  [[nodiscard]] double forward(double y) const { return std::log(y); }
  [[nodiscard]] double inverse(double t) const { return std::exp(t); }
};

struct backwards_executor {
  void run(std::ptrdiff_t count, const std::function<void(std::ptrdiff_t)>& task) const {
    while (count > 0) task(--count);
  }
};

struct row_by_row_census {
  const households& rows;
  int code_offset = 0;

  [[nodiscard]] std::vector<std::string> scan(const executor&,
                                              const block_consumer<double>& consume) const {
    census_block<double> block{{{"area"}}, {}, {{"line", {6}}}};
    for (int i = 0; i < rows.x.rows(); ++i) {
      if (rows.area[i] == std::ssize(block.levels[0].labels))
        block.levels[0].labels.push_back(std::to_string(rows.area[i]));
      block.levels[0].codes = {rows.area[i] + code_offset};
      block.covariates = {rows.x(i, 0), rows.x(i, 1), rows.x(i, 2)};
      consume(block);
    }
    return {"from the source"};
  }
};

}  // namespace

TEST_CASE("no executor changes a single bit") {
  small_map data;
  const matrix_census census{
      data.census.x, data.census.area, {.line = data.line, .size = data.size}};
  const auto run = [&](const executor& workers) {
    return empirical_best(data.fitted, census, {.overall = true, .textbook = true},
                          {.replicates = 19, .executor = workers}, wild_kernel{});
  };
  const auto serial = run(thread_executor{1});
  check_same_estimates(serial, run(thread_executor{4}), 0);
  check_same_estimates(serial, run(backwards_executor{}), 0);
}

TEST_CASE("a user's own kernel, transformation or source stands in for the built-in one") {
  small_map data;
  const matrix_census census{data.census.x, data.census.area, {.line = 6.0}};
  const bootstrap_options bootstrap{.replicates = 11};
  const auto built_in = empirical_best(data.fitted, census, {.textbook = true}, bootstrap);
  check_same_estimates(
      built_in,
      empirical_best(data.fitted, census, {.textbook = true}, bootstrap, own_normal_kernel{}),
      1e-11);
  const nested_error model{
      data.welfare, data.rows.x, data.rows.area, {.transformation = own_log{}}};
  check_same_estimates(built_in, empirical_best(fit(model), census, {.textbook = true}, bootstrap),
                       1e-8);
  const auto streamed =
      empirical_best(data.fitted, row_by_row_census{data.census}, {.textbook = true}, bootstrap);
  check_same_estimates(built_in, streamed, 1e-11);
  CHECK(detail::messages_of(streamed.findings) == std::vector<std::string>{"from the source"});
  const Eigen::SparseMatrix<double> sparse = data.census.x.sparseView();
  check_same_estimates(
      built_in,
      empirical_best(data.fitted, matrix_census{sparse, data.census.area, {.line = 6.0}},
                     {.textbook = true}, bootstrap),
      0);
  CHECK(empirical_best(data.fitted, census, {.textbook = true}, {.replicates = 11, .seed = 2})
            .rows[0]
            .se != built_in.rows[0].se);
}

TEST_CASE("the order of a census of several blocks changes no estimate") {
  small_map data;
  const households big{std::vector<int>(13, 11000), data.random};
  std::vector<int> order(big.area.size());
  for (std::size_t i = 0; i < order.size(); ++i)
    order[i] = static_cast<int>(i * 7919 % order.size());
  std::vector<int> areas;
  areas.reserve(order.size());
  for (const int row : order) areas.push_back(big.area[row]);
  check_same_estimates(
      empirical_best(data.fitted, matrix_census{big.x, big.area, {.line = 6.0}}, {.textbook = true},
                     {.replicates = 0}),
      empirical_best(
          data.fitted,
          matrix_census{Eigen::MatrixXd{big.x(order, Eigen::indexing::all)}, areas, {.line = 6.0}},
          {.textbook = true}, {.replicates = 0}),
      1e-13);
}

TEST_CASE("levels add up, whether or not they are made of whole areas") {
  small_map data;
  const auto regions = [](const households& rows) {
    std::vector<int> result = rows.area;
    for (int& area : result) area /= 5;
    return result;
  };
  const auto owners = [](const households& rows) {
    return labels{rows.x.col(2).cast<int>().eval()};
  };
  const matrix_census census{
      data.census.x,
      data.census.area,
      {.line = 6.0,
       .size = data.size,
       .levels = {{"region", regions(data.census)}, {"owner", owners(data.census)}}}};
  const auto results =
      empirical_best(data.fitted, census, {.overall = true, .textbook = true}, {.replicates = 20});
  const estimate<double>& all = results.at("all", "fgt1", "all");
  for (const std::string level : {"area", "region", "owner"}) {
    double poverty = 0;
    for (const estimate<double>& row : results.rows) {
      if (row.level == level && row.indicator == "fgt1") poverty += row.value * *row.population;
    }
    CHECK_THAT(poverty / *all.population, near(all.value, 1e-13));
  }
  CHECK(all.n == 82);
  CHECK(results.at("0", "mean", "region").n == 29);
  CHECK(!results.at("1", "mean", "owner").n);
  CHECK(results.at("12", "mean").n == 0);
  CHECK(results.at("12", "mean").se > results.at("9", "mean").se);
  const auto placed = empirical_best(
      data.fitted, census, {.survey = {.levels = {{"owner", owners(data.rows)}}}, .textbook = true},
      {.replicates = 0});
  CHECK(placed.at("1", "mean", "owner").n == static_cast<int>(data.rows.x.col(2).sum()));
}

TEST_CASE("progress is reported in order, and throwing from it cancels") {
  small_map data;
  const matrix_census census{data.census.x, data.census.area};
  std::vector<std::pair<std::string, double>> seen;
  (void)empirical_best(data.fitted, census, {.textbook = true},
                       {.replicates = 2, .progress = [&](auto stage, double done) {
                          seen.emplace_back(stage, done);
                        }});
  CHECK(seen == decltype(seen){{"Bootstrap refits", 0.5}, {"Bootstrap refits", 1}, {"Census", 1}});
  CHECK_THROWS_WITH(
      empirical_best(data.fitted, census, {.textbook = true},
                     {.progress = [](auto, double) { throw std::runtime_error{"stop"}; }}),
      "stop");
}

TEST_CASE("a census that does not fit the model is refused") {
  small_map data;
  Eigen::MatrixXd x = data.census.x;
  const auto run = [&](const auto& census, const prediction_options<double>& options = {}) {
    return empirical_best(data.fitted, census, options, {.replicates = 0});
  };
  CHECK_THROWS_WITH(run(matrix_census{x.leftCols(2), data.census.area}),
                    has("2 covariates for each household, but the model has 3"));
  CHECK_THROWS_WITH(run(matrix_census{x.topRows(0), labels{}}), has("no households"));
  CHECK_THROWS_WITH(run(matrix_census{x, data.census.area, {.error_scale = 2.0}}),
                    has("error scales"));
  CHECK_THROWS_WITH(run(matrix_census{x, data.census.area}, {.indicators = {indicator::fgt(1)}}),
                    has("fgt1 needs a poverty line"));
  CHECK_THROWS_WITH(run(row_by_row_census{data.census, 1}), has("code 1 but only 1 label"));
  x(100, 1) = 1e9;
  CHECK_THROWS_WITH(run(matrix_census{x, data.census.area}, {.textbook = true}),
                    has("mean of the area '2' overflows"));
  x(100, 1) = std::nan("");
  CHECK_THROWS_WITH(run(matrix_census{x, data.census.area}), has("covariates(100, 1) = nan"));
}
