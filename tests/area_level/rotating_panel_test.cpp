#include <smallarea/area_level/spatial_fay_herriot.hpp>
#include <support/area_panel.hpp>
#include <support/moments.hpp>

namespace rotating_panel_test {

using namespace smallarea;
using Eigen::MatrixXd;
using Eigen::VectorXd;

TEST_CASE(
    "with correlated sampling errors, levels and changes cover whether or not that is known") {
  const double correlation = GENERATE(0.0, 0.7);
  const bool known = correlation > 0 && GENERATE(false, true);
  INFO("correlation " << correlation << (known ? ", known" : ", estimated"));
  area_panel data{"iu", 6};
  data.psi *= 4;
  std::map<std::string, moments> covered;
  for (int round = 0; round < 25; ++round) {
    data.correlate(correlation);
    fay_herriot_options<double> options = data.options();
    if (!known) options.sampling_correlation.reset();
    const fay_herriot_fit<double> fitted =
        fit(fay_herriot<double>{data.y, data.psi, data.x, options}, data.effects());
    CHECK(fitted.parameter("sampling_correlation").has_value() == !known);
    std::map<std::string, moments> own_round;
    for (const area_panel::figure& own : data.figures(calibrated(fitted)))
      own_round[own.what].add(std::abs(own.value - own.weights.dot(data.truth)) < 1.96 * own.se);
    for (const auto& [what, share] : own_round) covered[what].add(share.mean);
  }
  for (const auto& [what, share] : covered) {
    INFO(what << ": " << share.mean);
    CHECK(share.mean > (known ? 0.95 - 4.5 * share.error() : 0.9));
    CHECK(share.mean < 0.99);
  }
}

TEST_CASE("correlated errors that are drawn or whitened have the right covariances") {
  area_panel data{"ia", 2};
  data.correlate(-0.4);
  const fay_herriot<double> model = data.model();
  const VectorXd added = GENERATE(0.0, 0.3) * VectorXd::LinSpaced(data.y.size(), 1, 2);
  const detail::area_data<double>& own = detail::access::data(model);
  const detail::sampling_errors<double> errors = detail::effect_layout<double>::errors_of(
      own, own.variance, -0.4, added.isZero() ? VectorXd{} : added);
  const MatrixXd expected =
      (data.errors() + MatrixXd(added.asDiagonal()))(data.sampled, data.sampled);
  const detail::row_matrix<double> unit = MatrixXd::Identity(data.y.size(), data.y.size());
  const MatrixXd drawn = errors.drawn(unit)(data.sampled, data.sampled);
  const MatrixXd scores = errors.scores(unit)(data.sampled, data.sampled);
  CHECK(largest_gap(drawn * drawn.transpose(), expected) < 1e-12);
  CHECK(largest_gap(scores * scores.transpose(), dense_inverse(expected)) < 1e-11);
  CHECK(largest_gap(MatrixXd(errors.weighted(unit)(data.sampled, data.sampled)),
                    dense_inverse(expected)) < 1e-11);
  CHECK(largest_gap(MatrixXd(errors.whitened(errors.drawn(unit))(data.sampled, data.sampled)),
                    MatrixXd::Identity(drawn.rows(), drawn.rows())) < 1e-12);
  CHECK_THAT(errors.log_determinant(),
             near(dense_log_determinant(2 * std::numbers::pi * expected), 1e-12));
}

TEST_CASE("impossible sampling covariances are refused, or pooled when variances are smoothed") {
  area_panel data{"iu", 3};
  data.correlate(0.5);
  fay_herriot_options<double> options = data.options();
  options.covariances = data.covariances();
  const auto model = [&] { return fay_herriot<double>{data.y, data.psi, data.x, options}; };
  CHECK_THROWS_WITH(model(), has("and not both"));
  options.sampling_correlation.reset();
  for (row_covariance<double>& own : *options.covariances)
    own.value *= data.area[own.row] == 1 ? 3 : 1;
  CHECK_THROWS_WITH(model(), has("the area '1' are too large") && has("{smooth}"));
  options.sample_size = VectorXd(20 / data.psi.array());
  CHECK(fit(model(), data.effects()).converged());
  options.covariances->push_back({0, 1, 0.1});
  CHECK_THROWS_WITH(model(), has("two different rows of one area"));
}

}  // namespace rotating_panel_test
