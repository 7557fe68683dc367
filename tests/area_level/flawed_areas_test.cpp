#include <support/dense.hpp>
#include <support/moments.hpp>
#include <support/small_areas.hpp>

// Outlying areas, and covariates that are measured with error.
namespace flawed_areas_test {

using namespace smallarea;
using Eigen::MatrixXd;
using Eigen::VectorXd;

void add_coverage(moments& covered, const estimates<double>& table, const VectorXd& truth) {
  for (int i = 0; const estimate<double>& row : table.rows) {
    covered.add(*row.lower < truth[i] && truth[i] < *row.upper);
    ++i;
  }
}

TEST_CASE("the robust fit solves Sinha and Rao's equations") {
  small_areas data{50};
  data.y[4] += 8;
  data.y[45] -= 9;
  const auto fitted = fit(fay_herriot{data.y, data.psi, data.x},
                          {.method = fay_herriot_method::ml, .robust = true});
  REQUIRE(fitted.converged());
  const auto huber = [](double z) { return std::clamp(z, -1.345, 1.345); };
  double mean_square = 0;
  for (int k = -8000; k <= 8000; ++k)
    mean_square += std::pow(huber(k * 1e-3), 2) * std::exp(-k * k * 5e-7) * 1e-3 /
                   std::sqrt(2 * std::numbers::pi);
  const double a = fitted.area_variance();
  const VectorXd centre = data.x * fitted.coefficients();
  const Eigen::ArrayXd v = data.psi.array() + a;
  const Eigen::ArrayXd cut = ((data.y - centre).array() / v.sqrt()).unaryExpr(huber);
  CHECK((data.x.transpose() * VectorXd(cut / v.sqrt())).norm() < 1e-6);
  CHECK_THAT((cut.square() / v).sum(), near(mean_square * v.inverse().sum(), 1e-6));
  const estimates<double> table = uncalibrated(fitted);
  for (int i = 0; i < 50; ++i) {
    const double sd = std::sqrt(data.psi[i]);
    CHECK_THAT(
        huber((data.y[i] - table.rows[i].value) / sd) / sd,
        WithinAbs(huber((table.rows[i].value - centre[i]) / std::sqrt(a)) / std::sqrt(a), 1e-9));
  }
  CHECK_THAT(summarise(fitted).findings.at(0).message, has("'5', '46'"));
  // However wild they are, they move nothing else.
  data.y[4] += 1000;
  CHECK_THAT(fit(fay_herriot{data.y, data.psi, data.x}, fitted.options()).area_variance(),
             near(a, 1e-6));
}

TEST_CASE("the robust fit covers, and beats the ordinary one among outliers") {
  small_areas data{80};
  const bool outliers = GENERATE(false, true);
  moments covered;
  moments gain;
  for (int round = 0; round < 200; ++round, data.redraw()) {
    for (int i = 7; i < 80 && outliers; i += 30) {
      const double shock = 6 * data.random.normal();
      data.y[i] += shock;
      data.truth[i] += round % 2 * shock;
    }
    const fay_herriot model{data.y, data.psi, data.x};
    const auto fitted = fit(model, {.robust = true});
    REQUIRE(fitted.converged());
    const estimates<double> robust = uncalibrated(fitted);
    const estimates<double> plain = uncalibrated(fit(model));
    add_coverage(covered, robust, data.truth);
    double sum = 0;
    for (int i = 0; i < 80; ++i) {
      if (i % 30 != 7)
        sum += std::pow(plain.rows[i].value - data.truth[i], 2) -
               std::pow(robust.rows[i].value - data.truth[i], 2);
    }
    gain.add(sum / 77);
  }
  CHECK_THAT(covered.mean, WithinAbs(0.95, 0.02));
  // The MSE is about 0.13, of which clean data lose less than a tenth.
  CHECK(gain.mean > (outliers ? 4.5 * gain.error() : -0.013));
}

/// The slope is 1.5, and its covariate has errors in most areas.
struct noisy_areas : small_areas {
  explicit noisy_areas(int count) : small_areas{count}, errors{MatrixXd::Zero(count, 3)} {
    for (int i = 0; i < count; ++i) errors(i, 1) = 0.15 * (i % 4);
    redraw_all();
  }
  void redraw_all() {
    redraw();
    truth += 1.1 * x.col(1);
    y += 1.1 * x.col(1);
    y[2] = std::nan("");
    seen = x;
    for (int i = 0; i < x.rows(); ++i) seen(i, 1) += std::sqrt(errors(i, 1)) * random.normal();
  }
  [[nodiscard]] fay_herriot<double> model() const {
    return {y, psi, seen, {.covariate_variances = errors}};
  }
  MatrixXd errors, seen;
};

TEST_CASE("the fit with errors in a covariate solves Ybarra and Lohr's equations") {
  noisy_areas data{60};
  data.y[2] = 1;
  const auto fitted = fit(data.model(), {.method = fay_herriot_method::ml});
  REQUIRE(fitted.converged());
  const VectorXd beta = fitted.coefficients();
  const Eigen::ArrayXd model_part =
      fitted.area_variance() + (data.errors * beta.cwiseAbs2()).array();
  const VectorXd w = (model_part + data.psi.array()).inverse();
  const VectorXd residuals = data.y - data.seen * beta;
  CHECK((data.seen.transpose() * w.cwiseProduct(residuals) +
         VectorXd(data.errors.transpose() * w).cwiseProduct(beta))
            .norm() < 1e-6);
  CHECK_THAT(w.cwiseProduct(residuals).squaredNorm(), near(w.sum(), 1e-7));
  for (int i = 0; const estimate<double>& row : uncalibrated(fitted).rows) {
    CHECK_THAT(row.value, near(data.y[i] - (1 - model_part[i] * w[i]) * residuals[i], 1e-7));
    ++i;
  }
  // As the errors vanish, it becomes the ordinary fit.
  data.errors *= 1e-12;
  const estimates<double> plain = uncalibrated(fit(fay_herriot{data.y, data.psi, data.seen}));
  for (int i = 0; const estimate<double>& row : uncalibrated(fit(data.model())).rows)
    CHECK_THAT(*row.se, near(*plain.rows[i++].se, 1e-8));
  data.errors *= 1e14;
  CHECK_THROWS_WITH(fit(data.model()), has("tell the model nothing"));
  CHECK_THROWS_WITH(sparse_fay_herriot_target{data.model()}, has("tell the model nothing"));
}

TEST_CASE("both forms recover a slope that errors would flatten, and cover") {
  noisy_areas data{200};
  std::array<moments, 2> covered;
  std::array<moments, 2> slope;
  moments claimed;
  moments naive;
  for (int round = 0; round < 60; ++round, data.redraw_all()) {
    const auto fitted = fit(data.model());
    const auto sampled =
        sample(sparse_fay_herriot_target{data.model()}, {.chains = 1, .iterations = 400});
    add_coverage(covered[0], uncalibrated(fitted), data.truth);
    add_coverage(covered[1], hierarchical_bayes(sampled), data.truth);
    slope[0].add(fitted.coefficients()[1]);
    slope[1].add(sampled.draws.values.col(2).mean());
    claimed.add(fitted.standard_errors()[1]);
    naive.add(fit(fay_herriot{data.y, data.psi, data.seen}).coefficients()[1]);
  }
  for (const int form : {0, 1}) {
    CHECK_THAT(covered[form].mean, WithinAbs(0.95, 0.02));
    CHECK_THAT(1.5, slope[form].band());
  }
  CHECK_THAT(claimed.mean, near(std::sqrt(slope[0].variance()), 4.5 / std::sqrt(120.0)));
  CHECK(naive.mean < 1.3);
}

}  // namespace flawed_areas_test
