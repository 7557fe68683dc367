#include <smallarea/area_level/spatial_fay_herriot.hpp>
#include <smallarea/mcmc/concepts.hpp>
#include <support/dense.hpp>
#include <support/moments.hpp>
#include <support/synthetic.hpp>

namespace sparse_model_test {

using namespace smallarea;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// Areas on a square lattice, whose effects are autoregressive.
struct lattice {
  lattice(int side, double rho, double spread, random_stream& random) : size{side * side} {
    std::vector<int> from, to;
    for (int i = 1; i <= size; ++i) {
      for (const int next : {i % side == 0 ? size + 1 : i + 1, i + side}) {
        if (next > size) continue;
        from.push_back(i);
        to.push_back(next);
      }
    }
    pairs = {from, to};
    std::vector<int> numbers(size);
    std::iota(numbers.begin(), numbers.end(), 1);
    w = detail::neighbour_weights<double>(numbers, pairs);
    const VectorXd own = spread * detail::normal_vector<double>(size, random);
    effects = own;
    for (int step = 0; step < 200; ++step) effects = own + rho * (w * effects);
  }

  int size;
  neighbours<double> pairs;
  Eigen::SparseMatrix<double> w;
  VectorXd effects;
};

/// Each area of a lattice has three rows, and each pair of rows shares a second, independent
/// effect. Every seventh row is unsampled.
struct two_kinds {
  explicit two_kinds(int side)
      : areas{side, 0.5, 0.8, random}, rows{std::vector<int>(areas.size, 3), random} {
    const auto count = static_cast<int>(rows.x.rows());
    std::vector<int> pair(count);
    for (int i = 0; i < count; ++i) pair[i] = i / 2;
    structures = {detail::autoregressive_effects(areas.w),
                  detail::independent_effects<double>(pair)};
    structures[0].of_row = rows.area;
    psi = VectorXd::LinSpaced(count, 0.2, 1);
    weights = psi.cwiseInverse();
    y = rows.x.rowwise().sum() + areas.effects(rows.area) +
        0.6 * detail::normal_vector<double>(count, random)(pair) +
        psi.cwiseSqrt().cwiseProduct(detail::normal_vector<double>(count, random));
    for (int i = 0; i < count; ++i) i % 7 == 3 ? void(weights[i] = y[i] = 0) : sampled.push_back(i);
  }

  /// At the first variance, rho, and the second variance.
  [[nodiscard]] MatrixXd covariance(const VectorXd& at) const {
    const MatrixXd half = MatrixXd::Identity(areas.size, areas.size) - at[1] * MatrixXd(areas.w);
    const MatrixXd second = dummies(structures[1].of_row);
    return at[0] * dense_inverse(half.transpose() * half)(rows.area, rows.area) +
           at[2] * second * second.transpose();
  }
  [[nodiscard]] dense_gls dense(const VectorXd& at) const {
    return {y(sampled), rows.x(sampled, Eigen::indexing::all),
            (covariance(at) + MatrixXd(psi.asDiagonal()))(sampled, sampled)};
  }

  random_stream random{5};
  lattice areas;
  households rows;
  std::vector<detail::effect_structure<double>> structures;
  VectorXd psi, weights, y;
  std::vector<int> sampled;
};

TEST_CASE("a sparse model with two kinds of effect matches the dense formulas") {
  const two_kinds data{5};
  const bool restricted = GENERATE(true, false);
  detail::sparse_gls<double> gls{data.structures, data.weights, data.rows.x, data.y};
  REQUIRE(detail::sparse_search<double>{gls, restricted}
              .maximise({{{0.3, 0}, {0.3, 0}}}, 1e-10, 100)
              .converged);
  const Eigen::Vector3d top{gls.kinds[0].at.variance, gls.kinds[0].at.rho,
                            gls.kinds[1].at.variance};
  const dense_gls dense = data.dense(top);
  CHECK_THAT(gls.log_likelihood, near(dense.log_likelihood, 1e-12));
  const MatrixXd g = data.covariance(top);
  const auto gain_at = [&](const VectorXd& at) -> MatrixXd {
    return data.covariance(at)(Eigen::indexing::all, data.sampled) * data.dense(at).precision;
  };
  const auto g1_at = [&](const VectorXd& at) -> VectorXd {
    return (data.covariance(at) -
            gain_at(at) * data.covariance(at)(data.sampled, Eigen::indexing::all))
        .diagonal();
  };
  const auto step = [](int k) -> VectorXd { return 1e-4 * VectorXd::Unit(3, k); };
  std::array<MatrixXd, 3> slopes;
  std::array<MatrixXd, 3> gains;
  for (int k = 0; k < 3; ++k) {
    const dense_gls above = data.dense(top + step(k));
    const dense_gls below = data.dense(top - step(k));
    CHECK_THAT((restricted ? above.restricted - below.restricted
                           : above.log_likelihood - below.log_likelihood) /
                   2e-4,
               WithinAbs(0, 1e-5));
    slopes[k] = (data.covariance(top + step(k)) - data.covariance(top - step(k)))(data.sampled,
                                                                                  data.sampled) /
                2e-4;
    gains[k] = (gain_at(top + step(k)) - gain_at(top - step(k))) / 2e-4;
  }
  MatrixXd information(3, 3);
  for (int i = 0; i < 9; ++i)
    information(i) =
        (dense.projection * slopes[i % 3] * dense.projection * slopes[i / 3]).trace() / 2;
  const MatrixXd spread = dense_inverse(information);

  // The MSE is g1 less its bias, plus the noise of the coefficients and of the gain.
  const MatrixXd direction =
      data.rows.x - gain_at(top) * data.rows.x(data.sampled, Eigen::indexing::all);
  VectorXd mse = g1_at(top) + (direction * dense.covariance * direction.transpose()).diagonal();
  for (int k = 0; k < 3; ++k) {
    for (int l = 0; l < 3; ++l) {
      mse += 2 * spread(k, l) *
             (gains[k] * dense_inverse(dense.precision) * gains[l].transpose()).diagonal();
      if (restricted) continue;
      mse -= spread(k, l) * ((dense.projection - dense.precision) * slopes[l]).trace() / 2 *
             (g1_at(top + step(k)) - g1_at(top - step(k))) / 2e-4;
    }
  }
  const detail::sparse_predictor<double> found{gls, restricted, 5000};
  CHECK(largest_gap(gls.predictions(),
                    data.rows.x * dense.beta +
                        g(Eigen::indexing::all, data.sampled) * dense.scaled_residuals) < 1e-11);
  CHECK(largest_gap(found.diagonals.prior, g.diagonal()) < 1e-11);
  CHECK(largest_gap(found.covariance, spread) < 1e-6);
  CHECK(largest_gap(found.mse, mse) < 1e-6);
}

TEST_CASE("a large model's simulated second-order terms are unbiased, and hardly move its MSE") {
  two_kinds data{18};
  const bool alone = GENERATE(false, true);
  if (alone) data.structures.pop_back();
  detail::sparse_gls<double> gls{data.structures, data.weights, data.rows.x, data.y};
  alone ? gls.move_to({{0.6, 0.5}}) : gls.move_to({{0.6, 0.5}, {0.4, 0}});
  using terms = detail::second_order_terms<double>;
  const terms exact{gls, 0};
  const terms few{gls, 2};
  const terms many{gls, 128};
  // Without a bias, 64 times the draws leave an eighth of the error.
  for (MatrixXd terms::*part : {&terms::noise, &terms::slopes})
    CHECK((many.*part - exact.*part).norm() < (few.*part - exact.*part).norm() / 6);
  for (VectorXd terms::*part : {&terms::crosses, &terms::bends})
    CHECK((many.*part - exact.*part).norm() <= (few.*part - exact.*part).norm() / 6);
  // The information sums over at least 100 independent directions in each of 2,048 draws.
  CHECK((many.information - exact.information).norm() <
        4.5 * std::sqrt(2 / 204800.0) * exact.information.norm());
  const VectorXd ratios = detail::sparse_predictor<double>{gls, true, 0}.mse.cwiseQuotient(
      detail::sparse_predictor<double>{gls, true, 5000}.mse);
  CHECK((ratios.array() - 1).abs().maxCoeff() < 0.02);
}

TEST_CASE("no spatial fit fails on small lattices") {
  random_stream random{1};
  int on_boundary = 0;
  for (int round = 0; round < 500; ++round) {
    const lattice areas{4 + round % 4, 0.3 * (round % 5 - 1), round % 3 == 0 ? 0.4 : 1, random};
    const households rows{{areas.size}, random};
    const VectorXd psi = VectorXd::LinSpaced(areas.size, 0.3, 1.3);
    VectorXd y = rows.x.col(1) + areas.effects +
                 psi.cwiseSqrt().cwiseProduct(detail::normal_vector<double>(areas.size, random));
    if (round % 2 == 1) y[3] = std::nan("");
    const fay_herriot model{y, psi, rows.x.leftCols(2)};
    const auto fitted =
        fit(model, area_effects<double>{areas.pairs},
            {.method = round % 7 == 0 ? fay_herriot_method::ml : fay_herriot_method::reml});
    INFO(round);
    REQUIRE(fitted.converged());
    for (const estimate<double>& row : uncalibrated(fitted).rows)
      REQUIRE((std::isfinite(row.value) && *row.se > 0));
    if (round % 7 == 0)
      CHECK(fitted.log_likelihood() >
            fit(model, {.method = fay_herriot_method::ml}).log_likelihood() - 1e-6);
    on_boundary += fitted.on_boundary() ? 1 : 0;
  }
  CHECK((on_boundary > 20 && on_boundary < 250));
}

TEST_CASE("a spatial fit to over 5,000 areas recovers its parameters, and covers") {
  random_stream random{2};
  const lattice areas{75, 0.6, 1, random};
  const VectorXd y = areas.effects + detail::normal_vector<double>(areas.size, random);
  const auto fitted = fit(fay_herriot{y, VectorXd::Ones(areas.size), MatrixXd::Ones(areas.size, 1)},
                          area_effects<double>{areas.pairs});
  const detail::area_parameters<double>& found = detail::access::parameters(fitted);
  CHECK_THAT(fitted.area_variance(), WithinAbs(1, 4.5 * found.area_variance_se));
  CHECK_THAT(*fitted.rho(), WithinAbs(0.6, 4.5 * *found.rho_se));
  moments covered;
  for (int i = 0; const estimate<double>& row : uncalibrated(fitted).rows) {
    covered.add(*row.lower < areas.effects[i] && areas.effects[i] < *row.upper ? 1 : 0);
    ++i;
  }
  CHECK_THAT(0.95, covered.band());
}

}  // namespace sparse_model_test
