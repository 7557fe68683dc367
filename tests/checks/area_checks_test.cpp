#include <smallarea/checks.hpp>
#include <support/catch.hpp>
#include <support/synthetic.hpp>

namespace area_checks_test {
using namespace smallarea;

/// Areas whose sampling variances, which are all 1, are estimated with 3 degrees of freedom.
struct noisy_variances {
  explicit noisy_variances(int areas) : truth(areas), direct(areas), variance(areas) {
    random_stream random{1};
    for (int d = 0; d < areas; ++d) {
      truth[d] = 10 + random.normal();
      direct[d] = truth[d] + random.normal();
      variance[d] = Eigen::Vector3d{normal_draws(3, 1, random).data()}.squaredNorm() / 3;
    }
  }

  [[nodiscard]] fay_herriot_fit<double> fitted() const {
    return fit(fay_herriot{direct,
                           variance,
                           Eigen::MatrixXd::Ones(truth.size(), 1),
                           {.smooth = false, .sample_size = 4}});
  }

  [[nodiscard]] double coverage(const estimates<double>& table) const {
    double covered = 0;
    for (int d = 0; d < truth.size(); ++d)
      covered += table.rows[d].lower <= truth[d] && truth[d] <= table.rows[d].upper ? 1 : 0;
    return covered / static_cast<double>(truth.size());
  }

  Eigen::VectorXd truth;
  Eigen::VectorXd direct;
  Eigen::VectorXd variance;
};

TEST_CASE("calibrated Fay-Herriot intervals cover when the variances are estimates") {
  const noisy_variances data{800};
  const fay_herriot_fit<double> fitted = data.fitted();
  const estimates<double> plain = uncalibrated(fitted);
  const estimates<double> wider = calibrated(fitted, {.variance_df = 3});
  const double error = std::sqrt(0.95 * 0.05 / 800);
  CHECK(data.coverage(plain) < 0.95 - 4.5 * error);
  CHECK_THAT(data.coverage(wider), WithinAbs(0.95, 4.5 * error));
  CHECK(wider.rows[5].value == plain.rows[5].value);
  CHECK(wider.extras.back().values[5] == plain.rows[5].se);
  CHECK_THROWS_WITH(calibrated(fitted, {.variance_df = -1}), has("variance_df"));
}

TEST_CASE("an outlying area is named") {
  noisy_variances data{60};
  data.variance.setOnes();
  CHECK(assess(data.fitted()).empty());
  data.direct[41] += 25;
  const finding found = assess(data.fitted()).at(0);
  CHECK(found.code == "outlying-areas");
  CHECK_THAT(found.message, has("'42'"));
}

TEST_CASE("the agreement of two sets of estimates has the textbook's figures") {
  std::vector<estimate_pair> pairs;
  for (const auto& [first, other] : {std::pair{1.0, 2.0}, {2.0, 1.0}, {3.0, 4.0}, {4.0, 17.0}})
    pairs.push_back({{"area", "a", "mean", first, 3}, {"area", "a", "mean", other, 4}});
  const agreement found = agreement_of(pairs);
  CHECK(pairs[3].z() == -2.6);
  CHECK(found.mean_difference == -3.5);
  CHECK_THAT(found.correlation, near(24 / std::sqrt(5.0 * 166), 1e-12));
  CHECK_THAT(found.rank_correlation, near(0.8, 1e-12));
  CHECK(found.differing == 1);
  CHECK_THAT(found.p_value, near(1 - std::pow(0.95, 4), 1e-12));
}

}  // namespace area_checks_test
