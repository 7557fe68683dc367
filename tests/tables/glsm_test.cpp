#include <smallarea/core/random.hpp>
#include <smallarea/tables.hpp>
#include <support/dense.hpp>
#include <support/moments.hpp>

namespace glsm_test {

using namespace smallarea;

/// A census of 30 areas by 3 outcomes, and surveys in which its interactions have shrunk to 0.6.
struct two_tables {
  two_tables() {
    for (int cell = 0; cell < 90; ++cell)
      census.add({area(cell), job(cell)}, 200 * std::exp(0.8 * random.normal()));
  }

  [[nodiscard]] static std::string area(int cell) { return std::to_string(cell / 3); }
  [[nodiscard]] static std::string job(int cell) { return std::to_string(cell % 3); }

  /// Areas have unequal samples, and every count has the same weight.
  contingency_table survey(double weight) {
    contingency_table counts{{"area", "job"}};
    for (int first = 0; first < 90; first += 3) {
      std::vector<double> logs(3);
      for (int j = 0; j < 3; ++j) logs[j] = 0.6 * std::log(census.count(first + j)) + 0.3 * j;
      const std::vector<double> sums{std::exp(logs[0]), std::exp(logs[0]) + std::exp(logs[1]),
                                     std::exp(logs[0]) + std::exp(logs[1]) + std::exp(logs[2])};
      for (int j = 0; j < 3; ++j) counts.add({area(first), job(j)}, 0);
      for (int person = 0; person < 10 + first; ++person) {
        const double u = random.uniform() * sums[2];
        counts.add({area(first), job(u < sums[0] ? 0 : u < sums[1] ? 1 : 2)}, weight);
      }
    }
    return counts;
  }

  random_stream random{3};
  contingency_table census{{"area", "job"}};
  std::vector<std::vector<std::string>> margins{{"area"}, {"job"}};
  share_options shares{"area", "job"};
};

TEST_CASE("GLSM is the Poisson regression on the margins and the log of the census") {
  two_tables data;
  const contingency_table survey = data.survey(1);
  Eigen::MatrixXd x = Eigen::MatrixXd::Zero(90, 33);
  Eigen::VectorXd y(90);
  for (int cell = 0; cell < 90; ++cell) {
    x(cell, cell / 3) = 1;
    if (cell % 3 > 0) x(cell, 29 + cell % 3) = 1;
    x(cell, 32) = std::log(data.census.count(cell));
    y[cell] = survey.count(cell);
  }
  Eigen::VectorXd mean = y.array() + 1;
  Eigen::VectorXd beta;
  for (int step = 0; step < 30; ++step) {
    const Eigen::VectorXd working = mean.array() * mean.array().log() + (y - mean).array();
    beta = dense_inverse(x.transpose() * mean.asDiagonal() * x) * (x.transpose() * working);
    mean = (x * beta).array().exp();
  }
  const table_fit plain{data.census, survey, data.margins};
  const proportionality<double> found = estimate_proportionality(plain, survey, data.shares);
  CHECK_THAT(found.value, near(beta[32], 1e-6));
  const glsm_fit scaled{plain, found.value, "job"};
  const glsm_fit same{plain, 1, "job"};
  for (int cell = 0; cell < 90; ++cell) {
    CHECK_THAT(scaled.fit().count(cell), near(mean[cell], 1e-6));
    CHECK_THAT(same.fit().count(cell), near(plain.count(cell), 1e-10));
  }
  CHECK_THROWS_WITH(estimate_proportionality(table_fit{data.census, survey, {{"area", "job"}}},
                                             survey, data.shares),
                    has("already fix"));
  CHECK_THROWS_WITH((glsm_fit{plain, 5, "job"}), has("from 0 to 4"));
}

TEST_CASE("GLSM leaves the population's composition alone, whatever the survey's columns") {
  random_stream random{2};
  contingency_table census{{"area", "sex", "job"}};
  contingency_table fine = census;
  contingency_table coarse{{"area", "job"}};
  for (int group = 0; group < 20; ++group) {
    const std::string area = std::to_string(group / 2);
    const char* const sex = group % 2 == 0 ? "f" : "m";
    const double people = (group % 2 == 0 ? 100 : 900) * (1 + random.uniform());
    const double log_odds = random.normal() + group % 2;
    for (const int sign : {-1, 1}) {
      const char* const job = sign < 0 ? "no" : "yes";
      const double now = people / (1 + std::exp(-sign * (0.6 * log_odds + 0.3)));
      census.add({area, sex, job}, people / (1 + std::exp(-sign * log_odds)));
      fine.add({area, sex, job}, now);
      coarse.add({area, job}, now);
    }
  }
  const table_fit plain{census, fine, {{"job"}, {"area", "sex"}}};
  for (const contingency_table* survey : {&fine, &coarse})
    CHECK_THAT(estimate_proportionality(plain, *survey, {"area", "job"}).value, near(0.6, 1e-5));
  const table_fit by_job{census, fine, {{"job"}}};
  const glsm_fit scaled{by_job, 0.5, "job"};
  CHECK_THAT(scaled.fit().summed({"sex"}).count(0), near(by_job.summed({"sex"}).count(0), 1e-9));
}

TEST_CASE("GLSM recovers its coefficient from weighted counts, with the right standard error") {
  two_tables data;
  moments values;
  moments errors;
  for (int round = 0; round < 200; ++round) {
    const contingency_table survey = data.survey(50);
    const proportionality<double> found =
        estimate_proportionality(table_fit{data.census, survey, {{"job"}}}, survey, data.shares);
    values.add(found.value);
    errors.add(*found.se);
  }
  CHECK_THAT(0.6, values.band());
  CHECK_THAT(errors.mean, near(std::sqrt(values.variance()), 4.5 / 20));
}

}  // namespace glsm_test
