#include <smallarea/mcmc/concepts.hpp>
#include <smallarea/unit_level/logistic_fit.hpp>
#include <support/binary_outcomes.hpp>
#include <support/moments.hpp>

namespace logistic_test {

using namespace smallarea;
using Eigen::ArrayXd;
using Eigen::MatrixXd;
using Eigen::VectorXd;

void check_against_lme4(const logistic_fit<double>& fitted, const std::string& name) {
  const auto want = stored_values("logistic_expected", name);
  INFO(name);
  CHECK(fitted.converged());
  CHECK_THAT(fitted.area_variance(), near(want.at("area_variance"), 1e-5));
  for (int j = 0; j < 3; ++j) {
    CHECK_THAT(fitted.coefficients()[j], near(want.at('x' + std::to_string(j)), 1e-5));
    CHECK_THAT(fitted.standard_errors()[j], near(want.at("se" + std::to_string(j)), 1e-3));
  }
}

TEST_CASE_METHOD(stored_outcomes, "the logistic fit matches lme4, with counts and with weights") {
  const VectorXd weights = file.numbers("weight");
  check_against_lme4(fit(logistic_mixed{y, x, areas}), "plain");
  check_against_lme4(
      fit(logistic_mixed{file.numbers("count"), x, areas, {.trials = file.numbers("trials")}}),
      "counts");
  check_against_lme4(fit(logistic_mixed{y, x, areas, {.weight = weights}}), "effective");
  check_against_lme4(
      fit(logistic_mixed{y, x, areas, {.weight = weights, .scaling = weight_scaling::size}}),
      "size");
  // Only a weight's size beside the others of its area counts.
  check_against_lme4(fit(logistic_mixed{y, x, areas, {.weight = file.numbers("area")}}), "plain");
}

TEST_CASE_METHOD(stored_outcomes,
                 "the two-fold logistic fit is the top of a plain double integral") {
  const plain_quadrature plain;
  const labels nested = detail::nest_labels(areas, clusters);
  const auto log_likelihood = [&](const VectorXd& at) {
    std::vector<ArrayXd> of_area(areas.groups(), plain.weights(at[3]));
    for (const std::vector<index_t>& rows : nested.members()) {
      const ArrayXd own =
          plain.weights(INFINITY, x(rows, Eigen::indexing::all) * at.head(3), y(rows)) *
          plain.grid.size();
      of_area[areas.codes()[rows[0]]] *= plain.smoothed(own, at[4]);
    }
    double sum = 0;
    for (const ArrayXd& own : of_area) sum += std::log(own.sum());
    return sum;
  };
  const logistic_fit fitted = fit(logistic_mixed{y, x, areas, {.clusters = clusters}});
  VectorXd top(5);
  top << fitted.coefficients(), fitted.area_variance(), fitted.cluster_variance();
  REQUIRE((fitted.converged() && !fitted.on_boundary()));
  CHECK_THAT(fitted.log_likelihood(), near(log_likelihood(top), 1e-9));
  for (int j = 0; j < 5; ++j) {
    const VectorXd step = 1e-4 * VectorXd::Unit(5, j);
    CHECK_THAT((log_likelihood(top + step) - log_likelihood(top - step)) / 2e-4,
               WithinAbs(0, 1e-5));
  }
}

TEST_CASE_METHOD(stored_outcomes, "counts, the rows' order and units change nothing in the fit") {
  const VectorXd counts = file.numbers("count");
  const VectorXd trials = file.numbers("trials");
  const VectorXd weights = file.numbers("weight");
  std::vector<index_t> rows;
  std::vector<int> each;
  for (index_t row = y.size(); row-- > 0;) {
    for (int i = 0; i < trials[row]; ++i) {
      rows.push_back(row);
      each.push_back(i < counts[row] ? 0 : 1);
    }
  }
  MatrixXd moved = x(rows, Eigen::indexing::all);
  moved.col(1) = 1e6 * moved.col(1).array() + 1e9;
  const logistic_fit whole =
      fit(logistic_mixed{counts, x, areas, {.weight = weights, .trials = trials}});
  const logistic_fit opposite = fit(logistic_mixed{each,
                                                   moved,
                                                   file.numbers("area")(rows).cast<int>().eval(),
                                                   {.weight = weights(rows).eval()}});
  CHECK_THAT(opposite.area_variance(), near(whole.area_variance(), 1e-7));
  CHECK_THAT(-1e6 * opposite.coefficients()[1], near(whole.coefficients()[1], 1e-7));
  CHECK_THAT(opposite.log_likelihood(), near(whole.log_likelihood(), 1e-10));
  CHECK(largest_gap(-opposite.area_effects(), whole.area_effects()) < 1e-6);
}

TEST_CASE("unequal weights do not inflate the logistic model's area variance") {
  random_stream random{3};
  const households rows{std::vector<int>(150, 30), random};
  std::array<moments, 2> variances;
  for (int round = 0; round < 12; ++round) {
    const VectorXd effects = 0.6 * detail::normal_vector<double>(150, random);
    const VectorXd y = draw_outcomes(rows.x.col(1) + effects(rows.area), random);
    const VectorXd weights = (0.7 * detail::normal_vector<double>(y.size(), random)).array().exp();
    for (const weight_scaling scaling : {weight_scaling::effective, weight_scaling::size}) {
      variances[scaling == weight_scaling::size].add(
          fit(logistic_mixed{y, rows.x, rows.area, {.weight = weights, .scaling = scaling}})
              .area_variance());
    }
  }
  CHECK_THAT(0.36, variances[0].band());
  CHECK(variances[1].mean > variances[0].mean + 0.05);
}

TEST_CASE("every small logistic fit converges, is on the boundary, or names its fault") {
  random_stream random{8};
  int on_boundary = 0;
  int separated = 0;
  for (int round = 0; round < 300; ++round) {
    const int count = 3 + round % 9;
    const households rows{std::vector<int>(count, 6 + round % 17), random};
    const VectorXd effects = (round % 4) * 0.7 * detail::normal_vector<double>(count, random);
    const VectorXd y =
        draw_outcomes(rows.x * Eigen::Vector3d{-1.5, 1, -1} + effects(rows.area), random);
    std::vector<int> cluster(y.size());
    for (int i = 0; i < y.size(); ++i) cluster[i] = i % 2;
    INFO(round);
    try {
      const logistic_fit fitted = fit(logistic_mixed{
          y, rows.x, rows.area, {.clusters = round % 5 == 0 ? labels{cluster} : labels{}}});
      const fit_summary summary = summarise(fitted);
      CHECK(fitted.standard_errors().allFinite());
      CHECK((fitted.converged() || fitted.area_variance() + fitted.cluster_variance() > 25));
      CHECK(summary.findings.empty() ==
            (fitted.converged() && !fitted.on_boundary() && fitted.separating().empty()));
      on_boundary += fitted.on_boundary() ? 1 : 0;
      separated += fitted.separating().empty() ? 0 : 1;
    } catch (const input_error& fault) {
      CHECK((fault.cause().code == "separation" || fault.cause().code == "outcome-constant"));
    }
  }
  CHECK((on_boundary > 30 && separated > 5));
}

TEST_CASE_METHOD(stored_outcomes,
                 "a separating covariate is named, and gets a finite coefficient") {
  const logistic_fit before = fit(logistic_mixed{y, x, areas});
  MatrixXd more(y.size(), 4);
  more << x, VectorXd::Zero(y.size());
  for (int row = 40; row < 60; ++row) more(row, 3) = 1 - y[row];
  const logistic_options<double> options{.names = {"one", "x1", "x2", "rare"}};
  const logistic_fit fitted = fit(logistic_mixed{y, more, areas, options});
  CHECK(fitted.converged());
  CHECK(fitted.separating() == std::vector<index_t>{3});
  CHECK((fitted.coefficients()[3] < -1 && fitted.coefficients()[3] > -6));
  CHECK_THAT(fitted.coefficients()[1], near(before.coefficients()[1], 0.2));
  CHECK_THAT(summarise(fitted).findings.at(0).message,
             has(detail::message("from 'rare' in ", more.col(3).sum(), " rows")));
  more.col(3) = y + x.col(1) / 100;
  CHECK_THROWS_WITH(fit(logistic_mixed{y, more, areas, options}),
                    has("without fail") && has("'rare'"));
  // A value far out on its own side fits perfectly, but bounds nothing.
  x(std::ranges::find(y, 1.0) - y.begin(), 1) = 500;
  CHECK(fit(logistic_mixed{y, x, areas}).separating().empty());
}

TEST_CASE_METHOD(stored_outcomes, "outcomes that allow no logistic fit are refused by name") {
  const auto refusal = [&](const VectorXd& response, const logistic_options<double>& options = {}) {
    try {
      return std::to_string(logistic_mixed{response, x, areas, options}.rows());
    } catch (const input_error& fault) {
      return std::string{fault.what()};
    }
  };
  CHECK_THAT(refusal(0 * y), has("is 0 for every household"));
  CHECK_THAT(refusal(y.array() + 1), has("is 2 at position") && has("0 or 1"));
  CHECK_THAT(refusal(file.numbers("count"), {.trials = 5.0}), has("from 0 to 5"));
  CHECK_THAT(refusal(y, {.trials = 1.5}), has("trials[0] = 1.5"));
  CHECK_THAT(refusal((file.numbers("area").array() > 8).cast<double>()), has("of each area"));
  CHECK_THAT(refusal(y, {.clusters = areas}), has("one cluster"));
  CHECK_THROWS_WITH(fit(logistic_mixed{y, x, areas}, {.nodes = 1}), has("nodes = 1"));
  const MatrixXd both = y.replicate(1, 2);
  CHECK_THROWS_WITH(deprivation_models(both, x, areas, {{"a", "a"}}), has("listed twice"));
  CHECK_THROWS_WITH(deprivation_models(both, x, areas, {{"a", "b"}, {1}}), has("one for each"));
  CHECK_THROWS_WITH(deprivation_models(both, x, areas, {{"a", "b"}, {}, 33}), has("cut-off is 33"));
}

TEST_CASE("binomial counts have their mean and variance") {
  random_stream random{2};
  for (const index_t trials : {7, 25, 4001}) {
    moments counts;
    moments squares;
    for (int i = 0; i < 20000; ++i) {
      const auto count = static_cast<double>(detail::draw_binomial(trials, 0.13, random));
      counts.add(count);
      squares.add(std::pow(count - 0.13 * trials, 2));
    }
    CHECK_THAT(0.13 * trials, counts.band());
    CHECK_THAT(0.13 * 0.87 * trials, squares.band());
  }
}

}  // namespace logistic_test
