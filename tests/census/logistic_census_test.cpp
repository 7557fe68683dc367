#include <smallarea/census/logistic_census.hpp>
#include <smallarea/census/matrix_census.hpp>
#include <support/binary_outcomes.hpp>
#include <support/chains.hpp>
#include <support/moments.hpp>

namespace logistic_census_test {

using namespace smallarea;
using Eigen::ArrayXd;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// A census of areas 1, which has no household with the outcome, 7, and 99, which is unsampled.
struct stored_map : stored_outcomes {
  stored_map() {
    for (int& area : census.area) area = std::array{1, 7, 99}[area];
    for (int i = 0; i < census.x.rows(); ++i) cluster.push_back(i % 5);
  }

  [[nodiscard]] std::vector<index_t> sampled(int area, int own = -1) const {
    std::vector<index_t> rows;
    for (index_t row = 0; row < y.size(); ++row) {
      if (areas[row] == std::to_string(area) && (own < 0 || clusters[row] == std::to_string(own)))
        rows.push_back(row);
    }
    return rows;
  }

  /// The mean chance over a sampled or unsampled area's effect.
  [[nodiscard]] double chance(const logistic_fit<double>& fitted, const MatrixXd& design,
                              const VectorXd& outcome, int area, const VectorXd& household) const {
    const std::vector<index_t> rows = sampled(area);
    const ArrayXd law =
        plain.weights(fitted.area_variance(),
                      design(rows, Eigen::indexing::all) * fitted.coefficients(), outcome(rows));
    return (law * plain.chances(household.dot(fitted.coefficients()))).sum() / law.sum();
  }

  random_stream random{2};
  households census{{130, 40, 25}, random};
  std::vector<int> cluster;
  VectorXd size = VectorXd::LinSpaced(195, 1, 6);
  plain_quadrature plain;
};

TEST_CASE_METHOD(stored_map, "the logistic predictor matches plain quadrature") {
  const logistic_fit fitted = fit(logistic_mixed{y, x, areas});
  const matrix_census source{census.x, census.area, {.size = size}};
  const auto all =
      empirical_best(fitted, source, {.overall = true, .textbook = true}, {.replicates = 0});
  const auto linked = empirical_best(
      fitted, source, {.census_excludes_sample = true, .survey = {.size = 2.0}, .textbook = true},
      {.replicates = 0});
  double everyone = 0;
  for (const int area : {1, 7, 99}) {
    double sum = 0;
    double people = 0;
    for (int i = 0; i < census.x.rows(); ++i) {
      if (census.area[i] != area) continue;
      sum += size[i] * chance(fitted, x, y, area, census.x.row(i));
      people += size[i];
    }
    everyone += sum;
    CHECK_THAT(all.at(std::to_string(area), "rate").value, near(sum / people, 1e-8));
    CHECK_THAT(
        linked.at(std::to_string(area), "rate").value,
        near((sum + 2 * y(sampled(area)).sum()) / (people + 2.0 * sampled(area).size()), 1e-8));
  }
  CHECK_THAT(all.at("all", "rate").value, near(everyone / size.sum(), 1e-8));
  CHECK_THROWS_WITH(
      empirical_best(fitted, source, {.indicators = {indicator::gini()}, .textbook = true}),
      has("gives rate"));
}

TEST_CASE_METHOD(stored_map, "so does the two-fold one, with and without the census's clusters") {
  const logistic_fit fitted = fit(logistic_mixed{y, x, areas, {.clusters = clusters}});
  const bool known = GENERATE(false, true);
  const auto found = empirical_best(
      fitted,
      matrix_census{census.x, census.area, {.clusters = known ? labels{cluster} : labels{}}},
      {.census_has_clusters = known, .textbook = true}, {.replicates = 0});
  const auto over_cluster = [&](const ArrayXd& values) {
    return plain.smoothed(values, fitted.cluster_variance());
  };
  for (const int area : {1, 7, 99}) {
    std::vector<ArrayXd> likelihoods;
    ArrayXd law = plain.weights(fitted.area_variance());
    for (int c = 0; c < 5; ++c) {
      const std::vector<index_t> rows = sampled(area, c);
      law *= over_cluster(likelihoods.emplace_back(
          plain.weights(INFINITY, x(rows, Eigen::indexing::all) * fitted.coefficients(), y(rows))));
    }
    moments chances;
    for (int i = 0; i < census.x.rows(); ++i) {
      if (census.area[i] != area) continue;
      const ArrayXd& own = likelihoods[known ? cluster[i] : 0];
      const ArrayXd p = plain.chances(census.x.row(i).dot(fitted.coefficients()));
      chances.add((law * over_cluster(own * p) / over_cluster(own)).sum() / law.sum());
    }
    CHECK_THAT(found.at(std::to_string(area), "rate").value, near(chances.mean, 1e-7));
  }
}

TEST_CASE_METHOD(stored_map, "Alkire and Foster's measures sum over the deprivations' joint law") {
  MatrixXd outcomes(y.size(), 3);
  outcomes.col(0) = y;
  const VectorXd effects = detail::normal_vector<double>(16, random)(areas.codes());
  outcomes.col(1) = draw_outcomes(1.5 * y - x.col(2) + effects, random);
  outcomes.col(2) = draw_outcomes(outcomes.col(1) - y + x.col(1) - effects, random);
  // Thirds and sixths, as people round them.
  const alkire_foster rule{{"a", "b", "c"}, {0.5, 0.333, 0.167}, 0.5};
  std::vector<logistic_fit<double>> fits;
  std::vector<posterior<logistic_target<double>>> sampled_models;
  for (const logistic_mixed<double>& model : deprivation_models(outcomes, x, areas, rule)) {
    fits.push_back(fit(model));
    sampled_models.push_back(
        sample(logistic_target{model}, {.iterations = 250, .seed = fits.size()}));
  }
  const matrix_census source{census.x, census.area};
  const auto found = empirical_best(fits, source, {.textbook = true}, {.replicates = 40});
  const auto drawn = hierarchical_bayes(sampled_models, source, {.textbook = true});
  MatrixXd design(y.size(), 6);
  design << x, outcomes;
  const VectorXd loadings = detail::links_of<double>(fits).loadings;
  REQUIRE(loadings.cwiseAbs().minCoeff() > 0.05);
  const ArrayXd factor = ArrayXd::LinSpaced(41, -6, 6);
  for (const int area : {1, 7, 99}) {
    // Each effect's law, in a row for each value of the common factor.
    std::array<MatrixXd, 3> laws;
    ArrayXd weights = (-factor.square() / 2).exp();
    for (int k = 0; k < 3; ++k) {
      const std::vector<index_t> rows = sampled(area);
      const ArrayXd likelihood =
          plain.weights(INFINITY, design(rows, Eigen::seqN(0, 3 + k)) * fits[k].coefficients(),
                        outcomes.col(k)(rows));
      const ArrayXd scores = plain.grid / std::sqrt(fits[k].area_variance());
      laws[k].resize(factor.size(), scores.size());
      for (int q = 0; q < factor.size(); ++q) {
        const ArrayXd own = likelihood * (-(scores - loadings[k] * factor[q]).square() /
                                          (2 - 2 * loadings[k] * loadings[k]))
                                             .exp();
        weights[q] *= own.sum();
        laws[k].row(q) = own / own.sum();
      }
    }
    std::map<std::string, moments> want;
    for (int i = 0; i < census.x.rows(); ++i) {
      if (census.area[i] != area) continue;
      std::map<std::string, double> own;
      for (int pattern = 0; pattern < 8; ++pattern) {
        VectorXd row(6);
        row << census.x.row(i).transpose(), pattern % 2, pattern / 2 % 2, pattern >= 4;
        ArrayXd shares = weights / weights.sum();
        for (int k = 0; k < 3; ++k) {
          const ArrayXd p =
              laws[k] * plain.chances(row.head(3 + k).dot(fits[k].coefficients())).matrix();
          shares *= row[3 + k] == 1 ? p : ArrayXd(1 - p);
        }
        const bool poor = row[3] == 1 || pattern == 6;
        own["rate@c"] += shares.sum() * row[5];
        own["af_headcount"] += shares.sum() * poor;
        own["af_index"] +=
            shares.sum() * poor * row.tail(3).dot(Eigen::Vector3d{0.5, 0.333, 0.167});
      }
      for (const auto& [name, value] : own) want[name].add(value);
    }
    want["af_intensity"].add(want["af_index"].mean / want["af_headcount"].mean);
    for (const auto& [name, value] : want) {
      const estimate<double>& row = found.at(std::to_string(area), name);
      const estimate<double>& bayes = drawn.at(std::to_string(area), name);
      INFO(area << ' ' << name);
      // The link takes a sample's likelihood as normal, which is exact only where there is none.
      CHECK_THAT(row.value, WithinAbs(value.mean, area == 99 ? 1e-5 : *row.se / 10));
      CHECK((*row.lower < row.value && row.value<*row.upper&& * row.se> 0));
      CHECK_THAT(bayes.value, WithinAbs(row.value, *bayes.se / 2));
    }
  }
  std::swap(fits[0], fits[1]);
  CHECK_THROWS_WITH(empirical_best(fits, source, {.textbook = true}), has("in order"));
}

/// Draws countries from a model with linked effects on two outcomes, and scores the predictions.
/// The last third of the areas are unsampled.
struct logistic_study {
  logistic_study(double area_sd, double cluster_sd, int outcomes, bool bayes) {
    random_stream random{11};
    const households census{std::vector<int>(60, 120), random};
    std::vector<int> cluster(7200);
    std::vector<index_t> rows;
    for (int i = 0; i < 7200; ++i) {
      cluster[i] = i / 20;
      if (i < 4800 && i % 120 < 80 && i % 20 < 6) rows.push_back(i);
    }
    const Eigen::VectorXi area = Eigen::Map<const Eigen::VectorXi>(census.area.data(), 7200);
    logistic_options<double> options;
    if (cluster_sd > 0)
      options.clusters = Eigen::Map<const Eigen::VectorXi>(cluster.data(), 7200)(rows).eval();
    const matrix_census source{
        census.x, area, {.clusters = cluster_sd > 0 ? labels{cluster} : labels{}}};
    for (std::uint64_t round = 0; round < 30; ++round) {
      const VectorXd shared = detail::normal_vector<double>(60, random);
      MatrixXd y(7200, outcomes);
      for (int k = 0; k < outcomes; ++k) {
        const VectorXd effects =
            area_sd * (0.8 * shared + 0.6 * detail::normal_vector<double>(60, random));
        const VectorXd own = cluster_sd * detail::normal_vector<double>(360, random);
        y.col(k) = draw_outcomes(census.x * Eigen::Vector3d{-1, 0.8, -0.5} + effects(area) +
                                     own(cluster) + 0.5 * y.leftCols(k).rowwise().sum(),
                                 random);
      }
      const MatrixXd seen = y(rows, Eigen::indexing::all);
      const MatrixXd x = census.x(rows, Eigen::indexing::all);
      const std::vector<logistic_mixed<double>> models =
          outcomes > 1
              ? deprivation_models(seen, x, area(rows).eval(), {{"a", "b", "c"}, {}, 0.6}, options)
              : std::vector{logistic_mixed{VectorXd(seen), x, area(rows).eval(), options}};
      std::vector<logistic_fit<double>> fits;
      std::vector<posterior<logistic_target<double>>> sampled;
      for (const logistic_mixed<double>& model : models) {
        if (!bayes) fits.push_back(fit(model));
        if (bayes)
          sampled.push_back(
              sample(logistic_target{model},
                     {.chains = 1, .iterations = 400, .warmup = 100, .seed = random()}));
      }
      const estimates<double> found =
          bayes
              ? estimates<double>{hierarchical_bayes(sampled, source, {.textbook = true},
                                                     {.seed = round})}
              : empirical_best(fits, source, {.textbook = true}, {.replicates = 40, .seed = round});
      const VectorXd poor = (y.rowwise().mean().array() > 0.6).cast<double>();
      std::array<moments, 3> own;
      for (int d = 0; d < 60; ++d) {
        const estimate<double>& row =
            found.at(std::to_string(d), outcomes > 1 ? "af_headcount" : "rate");
        const double truth = poor.segment(120 * d, 120).mean();
        // A share of 120 households is often just at an end, which counts half.
        own[0].add((*row.lower < truth + 1e-9 && truth - 1e-9 < *row.upper) / 2.0 +
                   ((*row.lower < truth - 1e-9 || *row.lower == 0) && truth + 1e-9 < *row.upper) /
                       2.0);
        own[1].add(std::pow(row.value - truth, 2) - *row.se * *row.se);
        own[2].add(row.value - truth);
      }
      bias.add(own[2].mean);
      coverage.add(own[0].mean);
      excess.add(own[1].mean);
    }
  }

  moments bias;
  moments coverage;
  moments excess;  ///< Of the squared error over its estimate.
};

TEST_CASE("the logistic model's MSE and intervals are right where the model holds") {
  const auto [area_sd, cluster_sd, outcomes, bayes] =
      GENERATE(table<double, double, int, bool>({{0.7, 0, 1, false},
                                                 {2.2, 0, 1, false},
                                                 {0.7, 0.8, 1, false},
                                                 {0.9, 0, 3, false},
                                                 {0.7, 0.8, 1, true},
                                                 {0.9, 0, 3, true}}));
  const logistic_study study{area_sd, cluster_sd, outcomes, bayes};
  INFO(area_sd << ' ' << cluster_sd << ' ' << outcomes << ' ' << bayes << ": "
               << study.coverage.mean << ' ' << study.excess.mean << ' ' << study.excess.error());
  CHECK_THAT(0, study.bias.band());
  CHECK_THAT(0.95, study.coverage.band());
  CHECK_THAT(0, study.excess.band());
}

TEST_CASE("a headcount is unbiased where areas' effects on the deprivations go together") {
  random_stream random{5};
  const households rows{std::vector<int>(400, 20), random};
  const VectorXd shared = detail::normal_vector<double>(400, random);
  MatrixXd y(8000, 4);
  for (int k = 0; k < 4; ++k) {
    const VectorXd effects = 0.9 * shared + 0.436 * detail::normal_vector<double>(400, random);
    y.col(k) = draw_outcomes(rows.x * Eigen::Vector3d{-2, 0.4, 0} + effects(rows.area), random);
  }
  std::vector<logistic_fit<double>> fits;
  for (const logistic_mixed<double>& model :
       deprivation_models(y, rows.x, rows.area, {{"a", "b", "c", "d"}, {}, 0.75}))
    fits.push_back(fit(model));
  // Within an area the outcomes are independent, and no coefficient may say otherwise.
  double scores = 0;
  for (int k = 1; k < 4; ++k)
    scores += fits[k].coefficients().cwiseQuotient(fits[k].standard_errors()).tail(k).sum();
  CHECK_THAT(scores / std::sqrt(6), WithinAbs(0, 3.5));
  const MatrixXd chains =
      sample(logistic_target{fits[1].model()}, {.chains = 1, .iterations = 300, .warmup = 100})
          .draws.by_chain(4);
  CHECK_THAT(chains.mean(), WithinAbs(fits[1].coefficients()[3], fits[1].standard_errors()[3] / 2));
  // The census is the survey, and then the same households in areas that were not sampled.
  const double truth = (y.rowwise().sum().array() >= 3).cast<double>().mean();
  for (const int first : {0, 1000}) {
    Eigen::VectorXi areas = Eigen::Map<const Eigen::VectorXi>(rows.area.data(), 8000);
    areas.tail(7999).array() += first;
    const estimate<double> all =
        empirical_best(fits, matrix_census{rows.x, areas}, {.overall = true, .textbook = true},
                       {.replicates = 0})
            .at("all", "af_headcount");
    CHECK_THAT(all.value, WithinAbs(truth, 2 * std::sqrt(truth / 8000)));
  }
}

TEST_CASE_METHOD(stored_map, "logistic predictions do not depend on the threads") {
  const logistic_fit fitted = fit(logistic_mixed{y, x, areas, {.clusters = clusters}});
  const matrix_census source{census.x, census.area, {.clusters = cluster}};
  const auto run = [&](int threads, const auto& kernel) {
    return empirical_best(fitted, source, {.textbook = true},
                          {.replicates = 45, .executor = thread_executor{threads}}, kernel)
        .at("7", "rate");
  };
  const estimate<double> one = run(1, parametric_kernel{});
  const estimate<double> four = run(4, parametric_kernel{});
  CHECK((one.value == four.value && one.se == four.se && one.lower == four.lower));
  const estimate<double> resampled = run(2, residual_kernel{});
  CHECK((resampled.value == one.value && resampled.se != one.se));
  CHECK_THAT(*resampled.se, near(*one.se, 4.5 / std::sqrt(45)));
}

}  // namespace logistic_census_test
