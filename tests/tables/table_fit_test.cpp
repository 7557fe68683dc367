#include <smallarea/core/random.hpp>
#include <smallarea/tables/spree.hpp>
#include <support/catch.hpp>
#include <support/stored.hpp>

namespace table_fit_test {
using namespace smallarea;
using grid = std::array<std::array<std::array<double, 4>, 3>, 5>;

const std::array<std::string, 5> digit{"0", "1", "2", "3", "4"};
const std::vector<std::vector<std::string>> two_margins{{"a", "b"}, {"b", "c"}};

void each_cell(const std::function<void(int, int, int)>& visit) {
  for (int k = 0; k < 60; ++k) visit(k / 12, k / 4 % 3, k % 4);
}

grid random_grid(std::uint64_t seed, double share_empty) {
  random_stream random{seed};
  grid counts{};
  each_cell([&](int a, int b, int c) {
    counts[a][b][c] =
        random.uniform() < share_empty && a != c && a != 4 && c != 0 ? 0 : 1 + 20 * random.gamma(2);
  });
  return counts;
}

contingency_table stored(const grid& counts) {
  contingency_table result{{"a", "b", "c"}};
  each_cell([&](int a, int b, int c) {
    if (counts[a][b][c] > 0) result.add({digit[a], digit[b], digit[c]}, counts[a][b][c]);
  });
  return result;
}

grid dense(const table_fit& fitted) {
  const contingency_table cells = fitted.summed({"a", "b", "c"});
  grid counts{};
  for (int k = 0; k < cells.cells(); ++k)
    counts[std::stoi(cells.label(k, 0))][std::stoi(cells.label(k, 1))]
          [std::stoi(cells.label(k, 2))] = cells.count(k);
  return counts;
}

grid textbook_ipf(grid counts, const grid& observed) {
  for (int cycle = 0; cycle < 1000; ++cycle) {
    const auto key = [&](int a, int b, int c) { return b + 3 * (cycle % 2 == 0 ? a : c); };
    std::array<double, 15> have{};
    std::array<double, 15> want{};
    each_cell([&](int a, int b, int c) {
      have[key(a, b, c)] += counts[a][b][c];
      want[key(a, b, c)] += observed[a][b][c];
    });
    each_cell(
        [&](int a, int b, int c) { counts[a][b][c] *= want[key(a, b, c)] / have[key(a, b, c)]; });
  }
  return counts;
}

TEST_CASE("both methods equal dense IPF, with empty cells that count and structural zeros") {
  const std::uint64_t seed = GENERATE(1, 2, 3);
  const double constant = GENERATE(0.0, 0.0001, 2.0);
  const table_method method = GENERATE(table_method::ipf, table_method::log_linear);
  CAPTURE(seed, constant, static_cast<int>(method));
  grid census = random_grid(seed, 0.3);
  for (auto& row : census[1]) row[2] = 0;
  const contingency_table sparse = stored(census);
  REQUIRE(sparse.cells() < 57);
  const grid observed = random_grid(seed + 10, 0);
  each_cell([&](int a, int b, int c) {
    census[a][b][c] += census[a][b][c] == 0 && (a != 1 || c != 2) ? constant : 0;
  });
  const grid want = textbook_ipf(census, observed);
  const grid got = dense(
      {sparse, stored(observed), two_margins, {method, {constant, {{{"a", "1"}, {"c", "2"}}}}}});
  each_cell([&](int a, int b, int c) { CHECK_THAT(got[a][b][c], near(want[a][b][c], 1e-8)); });
}

TEST_CASE("a fit meets its margins and keeps the census's other odds ratios") {
  const std::uint64_t seed = GENERATE(range(1, 11));
  const grid census = random_grid(seed, 0);
  const grid observed = random_grid(seed + 100, 0);
  const contingency_table table = stored(census);
  const grid got = dense({table, stored(observed), two_margins});
  std::array<double, 27> gap{};
  each_cell([&](int a, int b, int c) {
    gap[3 * a + b] += got[a][b][c] - observed[a][b][c];
    gap[15 + 3 * c + b] += got[a][b][c] - observed[a][b][c];
    const auto odds = [&](const grid& x) {
      return x[a][b][c] * x[0][b][0] / (x[a][b][0] * x[0][b][c]);
    };
    CHECK_THAT(odds(got), near(odds(census), 1e-10));
  });
  for (const double value : gap) CHECK_THAT(value, WithinAbs(0, 1e-8));
}

TEST_CASE("the log-linear fit has the coefficients, errors and AIC of R's glm") {
  const csv_table cells{stored_path("log_linear")};
  contingency_table seed{{"a", "b", "c"}};
  contingency_table observed{{"a", "b", "c"}};
  for (int row = 0; row < cells.rows(); ++row) {
    seed.add({cells.cell(row, 0), cells.cell(row, 1), cells.cell(row, 2)},
             cells.numbers("seed")[row]);
    observed.add({cells.cell(row, 0), cells.cell(row, 1), cells.cell(row, 2)},
                 cells.numbers("observed")[row]);
  }
  const table_fit fitted{seed, observed, {{"a", "b"}, {"c"}}, {.method = table_method::log_linear}};
  const auto coefficients = stored_values("log_linear_expected", "coefficients");
  const auto errors = stored_values("log_linear_expected", "se");
  REQUIRE(fitted.names().size() == coefficients.size());
  for (int j = 0; j < std::ssize(fitted.names()); ++j) {
    INFO(fitted.names()[j]);
    CHECK_THAT(fitted.coefficients()[j], WithinAbs(coefficients.at(fitted.names()[j]), 1e-9));
    CHECK_THAT(std::sqrt(fitted.covariance()(j, j)), near(errors.at(fitted.names()[j]), 1e-7));
  }
  CHECK_THAT(fitted.aic().value(),
             near(stored_values("log_linear_expected", "fit").at("aic"), 1e-10));
}

TEST_CASE("margins that contradict each other or cannot be reached are named, with the gap") {
  contingency_table seed{{"area", "job"}};
  seed.add({"north", "yes"}, 10);
  seed.add({"south", "no"}, 10);
  const auto margin_of = [](const char* name, std::string_view first, double x,
                            std::string_view second, double y) {
    margin_totals totals{{name}};
    totals.add({first}, x);
    totals.add({second}, y);
    return totals;
  };
  const margin_totals areas = margin_of("area", "north", 30, "south", 70);
  CHECK_THROWS_WITH(table_fit(seed, {areas, margin_of("job", "yes", 30, "no", 77)}),
                    has("area") && has("job") && has("contradict") && has("7"));
  CHECK_THROWS_AS(table_fit(seed, {areas, margin_of("job", "yes", 50, "no", 50)}), fit_error);
  CHECK_THROWS_WITH(table_fit(seed, {areas, margin_of("job", "yes", 50, "no", 50)}), has("20"));
  CHECK_THROWS_WITH(table_fit(seed, {margin_of("job", "yes", 50, "No", 50)}), has("'No'"));
  const table_fit reached{seed, {areas, margin_of("job", "yes", 50, "no", 50)}, {.empty = {0.5}}};
  CHECK_THAT(spree(reached, {"area", "job", {}, true}).rows.back().value, near(0.5, 1e-9));
}

TEST_CASE("the synthetic form gives each area the groups' rates in its own mix") {
  contingency_table census{{"area", "age"}};
  census.add({"A", "young"}, 30);
  census.add({"A", "old"}, 10);
  census.add({"B", "young"}, 5);
  census.add({"B", "old"}, 55);
  margin_totals survey{{"age", "job"}};
  survey.add({"young", "yes"}, 28);
  survey.add({"young", "no"}, 7);
  survey.add({"old", "yes"}, 13);
  survey.add({"old", "no"}, 52);
  const contingency_table seed = census.split_by("job", {"no", "yes"});
  const estimates<double> shares = spree({seed, {survey}}, {"area", "job"});
  REQUIRE(shares.rows[1].indicator == "yes");
  CHECK_THAT(shares.rows[1].value, near(0.75 * 0.8 + 0.25 * 0.2, 1e-12));
  CHECK_THAT(shares.extras.at(0).values[1].value(), near(26, 1e-12));
}

}  // namespace table_fit_test
