#include <support/dense.hpp>
#include <support/moments.hpp>
#include <support/small_areas.hpp>

using namespace smallarea;
using Eigen::MatrixXd;
using Eigen::VectorXd;

namespace {

/// Areas on a ring, with autocorrelation 0.6.
struct ring_of_areas : small_areas {
  explicit ring_of_areas(int count) : small_areas{count}, w{MatrixXd::Zero(count, count)} {
    std::vector<int> from, to;
    for (int i = 0; i < count; ++i) {
      w(i, (i + 1) % count) = w((i + 1) % count, i) = 0.5;
      from.push_back(i + 1);
      to.push_back((i + 1) % count + 1);
    }
    pairs = {from, to};
    root = covariance(0.25, 0.6).llt().matrixL();
    correlate();
  }

  [[nodiscard]] MatrixXd covariance(double a, double rho) const {
    const MatrixXd half = MatrixXd::Identity(w.rows(), w.rows()) - rho * w;
    return a * dense_inverse(half.transpose() * half);
  }

  void correlate() {
    redraw();
    const VectorXd fixed = x * Eigen::Vector3d{2, 0.4, -0.3};
    const VectorXd change = root * (2 * (truth - fixed)) + fixed - truth;
    truth += change;
    y += change;
  }

  MatrixXd w, root;
  neighbours<double> pairs;
};

}  // namespace

TEST_CASE(
    "the spatial fit maximises the dense likelihood, and predicts an unsampled area from its "
    "neighbours") {
  ring_of_areas data{50};
  data.y[49] = std::nan("");
  const fay_herriot_method method = GENERATE(fay_herriot_method::reml, fay_herriot_method::ml);
  const auto fitted = fit(fay_herriot{data.y, data.psi, data.x}, area_effects<double>{data.pairs},
                          {.method = method});
  REQUIRE(fitted.converged());
  const double a = fitted.area_variance();
  const double rho = *fitted.rho();
  const auto dense = [&](double da, double drho) {
    return dense_gls{data.y.head(49), data.x.topRows(49),
                     (data.covariance(a + da, rho + drho) + MatrixXd{data.psi.asDiagonal()})
                         .topLeftCorner(49, 49)};
  };
  const auto height = [&](double da, double drho) {
    return method == fay_herriot_method::ml ? dense(da, drho).log_likelihood
                                            : dense(da, drho).restricted;
  };
  CHECK_THAT((height(1e-5, 0) - height(-1e-5, 0)) / 2e-5, WithinAbs(0, 1e-6));
  CHECK_THAT((height(0, 1e-5) - height(0, -1e-5)) / 2e-5, WithinAbs(0, 1e-6));
  CHECK_THAT(fitted.aic(), near(10 - 2 * dense(0, 0).log_likelihood, 1e-12));
  const VectorXd expected = data.x * dense(0, 0).beta +
                            data.covariance(a, rho).leftCols(49) * dense(0, 0).scaled_residuals;
  for (const int area : {0, 49})
    CHECK_THAT(uncalibrated(fitted).rows[area].value, near(expected[area], 1e-11));
}

TEST_CASE("the spatial MSE is unbiased for the true MSE") {
  ring_of_areas data{60};
  moments excess;
  for (int round = 0; round < 300; ++round) {
    data.correlate();
    data.y[7] = data.y[30] = std::nan("");
    const auto fitted =
        fit(fay_herriot{data.y, data.psi, data.x}, area_effects<double>{data.pairs});
    REQUIRE(fitted.converged());
    const auto results = uncalibrated(fitted);
    double sum = 0;
    for (int i = 0; i < 60; ++i)
      sum += std::pow(*results.rows[i].se, 2) - std::pow(results.rows[i].value - data.truth[i], 2);
    excess.add(sum);
  }
  CHECK_THAT(0, excess.band());
}

TEST_CASE("the spatial model on its boundary, and with faulty neighbours") {
  const ring_of_areas data{20};
  const fay_herriot model{data.x.rowwise().sum(), data.psi, data.x};
  const auto flat = fit(model, area_effects<double>{data.pairs});
  CHECK((flat.on_boundary() && flat.converged()));
  CHECK_THAT(uncalibrated(flat).rows[0].value, near(uncalibrated(fit(model)).rows[0].value, 1e-12));
  // Its g3 uses the restricted information, which is the smaller.
  CHECK(uncalibrated(flat).rows[0].se > uncalibrated(fit(model)).rows[0].se);
  CHECK_THROWS_WITH(fit(model, area_effects<double>{neighbours<double>{{1}, {21}}}),
                    has("not in the data: '21'"));
  CHECK_THROWS_WITH(fit(model, area_effects<double>{neighbours<double>{{3}, {3}}}),
                    has("its own neighbour"));
  CHECK_THROWS_WITH(
      fit(model, area_effects<double>{data.pairs}, {.method = fay_herriot_method::fh}),
      has("reml or ml"));
}
