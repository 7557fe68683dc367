#include <smallarea/frames/model_columns.hpp>
#include <smallarea/io/csv_table.hpp>
#include <smallarea/survey.hpp>
#include <support/catch.hpp>
#include <support/stored.hpp>
#include <support/synthetic.hpp>

using namespace smallarea;

TEST_CASE("stepwise selection takes the steps of R's step()") {
  using enum selection_direction;
  const auto [name, options] = GENERATE(Catch::Generators::table<std::string, stepwise_options>(
      {{"forward", {forward}},
       {"backward", {backward}},
       {"both", {}},
       {"both_empty", {.start_empty = true}},
       {"bic", {.criterion = selection_criterion::bic}},
       {"weighted", {}}}));
  const smallarea::csv_table data{stored_path("selection")};
  const model_columns columns{"y ~ a * g + b + c + e + f + h + e:f", data};
  const per_row<double> weight =
      name == "weighted" ? per_row<double>{data.numbers("w")} : per_row<double>{};
  const stepwise_selection got = select_stepwise(columns.response(data), columns.covariates(data),
                                                 columns.terms(), options, weight);
  const auto expected = stored_list("selection_expected", name);
  REQUIRE(got.path.size() + 1 == expected.size());
  CHECK_THAT(got.start, WithinAbs(expected[0].second, 1e-9));
  for (std::size_t i = 0; i < got.path.size(); ++i) {
    CHECK((got.path[i].added ? "+ " : "- ") + got.path[i].term == expected[i + 1].first);
    CHECK_THAT(got.path[i].criterion, WithinAbs(expected[i + 1].second, 1e-9));
  }
}

TEST_CASE("partial F tests and inflation factors match R's") {
  const smallarea::csv_table data{stored_path("selection")};
  const model_columns columns{"y ~ a + b + c + g", data};
  std::vector<model_term> terms = columns.terms();
  terms[0].margins = {1, 2, 3};  // Keeps the weak terms in.
  Eigen::MatrixXd x = columns.covariates(data);
  x.col(1).array() += 1e6;
  const stepwise_selection got =
      select_stepwise(columns.response(data), x, terms, {selection_direction::backward});
  REQUIRE(got.terms.size() == 4);
  for (const selected_term& term : got.terms) {
    CHECK_THAT(term.f_test.statistic,
               near(stored_values("selection_expected", "f").at(term.name), 1e-8));
    CHECK_THAT(term.f_test.p_value,
               near(stored_values("selection_expected", "p").at(term.name), 1e-8));
  }
  CHECK_THAT(got.terms[2].vif, near(stored_values("selection_expected", "vif").at("c"), 1e-8));
  CHECK_THAT(got.terms[3].vif, near(stored_values("selection_expected", "vif").at("g"), 1e-8));
  const test_result printed = partial_f_test(0.46892, 70, 0.42737, 67);
  CHECK_THAT(printed.statistic, WithinAbs(2.171, 5e-4));
  CHECK_THAT(printed.p_value, WithinAbs(0.0995301141, 1e-10));  // R's pf(), before F is rounded.
  x.col(3) = x.col(2);
  // c repeats b, and a cannot enter without c, which is one of its margins.
  CHECK(select_stepwise(columns.response(data), x, terms).aliased ==
        std::vector<std::string>{"a", "c"});
}

TEST_CASE("the lasso follows glmnet's path") {
  const smallarea::csv_table data{stored_path("selection")};
  const model_columns columns{"y ~ a + b + c + e + f", data};
  const lasso_selection got = select_lasso(columns.response(data), columns.covariates(data),
                                           columns.terms(), {.folds = 120});
  CHECK_THAT(got.path[0].penalty,
             near(stored_values("selection_expected", "lasso").at("largest"), 1e-12));
  for (const auto& entry : stored_list("selection_expected", "lasso_steps")) {
    CHECK(std::ranges::count_if(got.path, [&](const lasso_step& step) {
            return std::ranges::count(step.terms, entry.first) > 0;
          }) == entry.second);
  }
  // Without a penalty, leaving one row out at a time has a closed form.
  const Eigen::VectorXd y = columns.response(data);
  const Eigen::MatrixXd x = columns.covariates(data);
  const Eigen::MatrixXd hat =
      x * detail::cholesky<double>{x.transpose() * x}.inverse() * x.transpose();
  const double press = ((y - hat * y).array() / (1 - hat.diagonal().array())).square().mean();
  CHECK_THAT(got.path.back().error,
             near(press, 1e-3));  // The least penalty is 1e-4 of the largest.
}

TEST_CASE("the lasso finds a few true terms among more columns than rows, categories as a whole") {
  random_stream random{8};
  Eigen::MatrixXd x(80, 120);
  random.fill_normal(std::span{x.data(), static_cast<std::size_t>(x.size())});
  Eigen::VectorXd y = 2 * x.col(0) + 2 * x.col(7);
  for (double& value : y) value += 0.5 * random.normal();
  std::vector<model_term> terms{{"group", {0, 1, 2}}};
  for (int j = 3; j < 120; ++j) terms.push_back({"x" + std::to_string(j), {j}});
  const lasso_selection got = select_lasso(y, x, terms);
  CHECK(std::ranges::count(got.terms, "group") + std::ranges::count(got.terms, "x7") == 2);
  CHECK(got.terms.size() < 15);
  CHECK(select_lasso(y, x, terms, {.one_standard_error = false}).chosen > got.chosen);
}
