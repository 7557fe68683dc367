#include <smallarea/census/logistic_census.hpp>
#include <smallarea/census/matrix_census.hpp>
#include <support/binary_outcomes.hpp>
#include <support/moments.hpp>

namespace categories_test {

using namespace smallarea;
using Eigen::ArrayXd;
using Eigen::MatrixXd;
using Eigen::VectorXd;

const category_options labour{"status",
                              {{"unemployment", {"unemployed"}, {"employed", "unemployed"}}}};

/// A synthetic population from a multinomial logit model, which is not the library's chain. The
/// last quarter of its areas is unsampled.
struct labour_force {
  labour_force(int areas, int households_each, int sampled_each, std::uint64_t seed)
      : random{seed},
        people{std::vector(areas, households_each), random},
        truth{MatrixXd::Zero(areas, 4)} {
    const MatrixXd effects =
        0.35 * detail::normal_vector<double>(2 * index_t{areas}, random).reshaped(areas, 2);
    for (int i = 0; i < people.x.rows(); ++i) {
      const int d = people.area[i];
      const double employed = std::exp(0.4 + 0.5 * people.x(i, 1) + effects(d, 0));
      const double unemployed = std::exp(-1.2 + 0.5 * people.x(i, 2) + effects(d, 1));
      const auto drawn = [&] {
        const double at = random.uniform() * (1 + employed + unemployed);
        return at < employed ? 0 : at < employed + 1 ? 1 : 2;
      };
      truth(d, drawn()) += 1.0 / households_each;
      if (i % households_each >= sampled_each || 4 * d >= 3 * areas) continue;
      rows.push_back(i);
      // The prediction takes the sample to be no part of the census.
      status.emplace_back(std::array{"employed", "inactive", "unemployed"}[drawn()]);
      area.push_back(d);
    }
    truth.col(3) = truth.col(2).cwiseQuotient(truth.col(0) + truth.col(2));
    x = people.x(rows, Eigen::indexing::all);
  }

  [[nodiscard]] std::vector<logistic_fit<double>> fits() const {
    std::vector<logistic_fit<double>> all;
    for (const logistic_mixed<double>& model : category_models(status, x, area, labour))
      all.push_back(fit(model));
    return all;
  }

  random_stream random;
  households people;
  MatrixXd truth;
  MatrixXd x;
  std::vector<int> rows, area;
  std::vector<std::string> status;
};

TEST_CASE("each model of a chain is the plain one of the households that are left") {
  labour_force data{20, 100, 60, 1};
  // The last link then has no household with this covariate.
  const bool emptied = GENERATE(false, true);
  for (int i = 0; i < data.x.rows() && emptied; ++i)
    data.x(i, 2) = data.status[i] == "unemployed" && i % 2 == 0 ? 1 : 0;
  std::vector<int> left;
  std::vector<int> area;
  std::vector<double> inactive;
  for (int i = 0; i < data.x.rows(); ++i) {
    if (data.status[i] == "unemployed") continue;
    left.push_back(i);
    area.push_back(data.area[i]);
    inactive.push_back(data.status[i] == "inactive" ? 1 : 0);
  }
  const index_t columns = emptied ? 2 : 3;
  const logistic_fit<double> alone =
      fit(logistic_mixed{inactive, MatrixXd(data.x(left, Eigen::seqN(0, columns))), area});
  const logistic_fit<double> second = data.fits().at(1);
  CHECK(second.converged());
  CHECK(largest_gap(second.coefficients().head(columns), alone.coefficients()) < 1e-6);
  CHECK_THAT(second.area_variance(), near(alone.area_variance(), 1e-5));
  CHECK_THAT(second.log_likelihood(), near(alone.log_likelihood(), 1e-9));
}

TEST_CASE(
    "an unsampled area's shares are the chain's products, integrated over the linked effects") {
  const labour_force data{20, 100, 60, 2};
  const std::vector<logistic_fit<double>> fits = data.fits();
  const auto found = empirical_best(fits, matrix_census{data.people.x, data.people.area},
                                    {.textbook = true}, {.replicates = 0});
  const VectorXd loadings = detail::links_of<double>(fits).loadings;
  const plain_quadrature plain;
  Eigen::Vector3d expected = Eigen::Vector3d::Zero();
  for (int i = 1900; i < 2000; ++i) {
    // Each link's chance, at each value of the common factor.
    std::array<ArrayXd, 2> chance{ArrayXd(plain.grid.size()), ArrayXd(plain.grid.size())};
    for (int k = 0; k < 2; ++k) {
      const double sd = std::sqrt(fits[k].area_variance());
      const ArrayXd own = plain.weights(std::max(sd * sd * (1 - loadings[k] * loadings[k]), 1e-12));
      for (int q = 0; q < plain.grid.size(); ++q)
        chance[k][q] = (own * plain.chances(data.people.x.row(i).dot(fits[k].coefficients()) +
                                            sd * loadings[k] * plain.grid[q]))
                           .sum();
    }
    const ArrayXd law = plain.weights(1) / 100;
    expected += Eigen::Vector3d{(law * (1 - chance[0]) * (1 - chance[1])).sum(),
                                (law * (1 - chance[0]) * chance[1]).sum(), (law * chance[0]).sum()};
  }
  for (int k = 0; k < 3; ++k) CHECK_THAT(found.rows[4 * 19 + k].value, near(expected[k], 1e-6));
  CHECK_THAT(found.at("19", "unemployment").value,
             near(expected[2] / (expected[0] + expected[2]), 1e-6));
  CHECK(found.facts("share:inactive") == indicator_facts::of_rate("status: inactive"));
}

TEST_CASE("shares and their ratio cover, in sampled and in unsampled areas") {
  const bool textbook = GENERATE(false, true);
  std::array<moments, 8> covered;
  for (std::uint64_t seed = 1; seed <= 12; ++seed) {
    const labour_force data{60, 300, 40, seed};
    const auto found = empirical_best(data.fits(), matrix_census{data.people.x, data.people.area},
                                      {.textbook = textbook}, {.replicates = 100});
    std::array<moments, 8> own;
    for (int i = 0; i < std::ssize(found.rows); ++i) {
      const estimate<double>& row = found.rows[i];
      own[i % 4 + (row.n > 0 ? 0 : 4)].add(*row.lower <= data.truth(i / 4, i % 4) &&
                                           data.truth(i / 4, i % 4) <= *row.upper);
    }
    for (int k = 0; k < 8; ++k) covered[k].add(own[k].mean);
  }
  for (const moments& share : covered) {
    INFO(share.mean);
    CHECK_THAT(0.95, share.band());
  }
}

TEST_CASE("calibrated shares add up to 1 in every draw, and the whole is the mean of its areas") {
  const labour_force data{20, 100, 60, 3};
  // Weights that favour the unemployed make the map follow the survey away from the model.
  VectorXd weights(data.x.rows());
  for (int i = 0; i < weights.size(); ++i)
    weights[i] = data.area[i] < 3 && data.status[i] == "unemployed" ? 30 : 1;
  std::vector<posterior<logistic_target<double>>> sampled;
  for (const logistic_mixed<double>& model :
       category_models(data.status, data.x, data.area, labour, {.weight = weights}))
    sampled.push_back(
        sample(logistic_target<double>{model},
               {.chains = 1, .iterations = 100, .warmup = 100, .seed = 1 + sampled.size()},
               gibbs_kernel{}));
  const auto found = hierarchical_bayes(sampled, matrix_census{data.people.x, data.people.area},
                                        {.overall = true});
  Eigen::Vector3d mean = Eigen::Vector3d::Zero();
  for (index_t unit = 0; unit <= 20; ++unit) {
    const MatrixXd own = found.draws.values.middleCols(4 * unit, 4);
    CHECK((own.leftCols(3).rowwise().sum().array() - 1).abs().maxCoeff() < 1e-12);
    CHECK(largest_gap(own.col(3), own.col(2).cwiseQuotient(own.col(0) + own.col(2))) < 1e-12);
    const Eigen::Vector3d values{found.rows[4 * unit].value, found.rows[4 * unit + 1].value,
                                 found.rows[4 * unit + 2].value};
    CHECK_THAT(values.sum(), near(1, 1e-12));
    if (unit < 20) mean += values / 20;
    if (unit == 20) CHECK(largest_gap(values, mean) < 1e-12);
  }
}

}  // namespace categories_test
