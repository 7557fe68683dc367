#include <smallarea/area_level/hb_share_model.hpp>
#include <support/dense.hpp>
#include <support/moments.hpp>
#include <support/synthetic.hpp>

namespace share_model_test {

using namespace smallarea;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// Synthetic shares of three categories, with normal errors of a multinomial sample's covariance.
/// The last areas are unsampled.
struct synthetic_shares {
  static constexpr int areas = 46;
  static constexpr int sampled = 40;

  synthetic_shares() {
    const Eigen::Vector3d usual{0.5, 0.2, 0.3};
    for (int d = 0; d < areas; ++d) {
      sizes[d] = 40 + d * d % 150;
      covariances.emplace_back((MatrixXd(usual.asDiagonal()) - usual * usual.transpose()) /
                               sizes[d]);
      variances.row(d) = covariances[d].diagonal();
    }
    redraw();
  }

  void redraw() {
    const Eigen::Matrix2d root{{0.05, 0}, {-0.02, 0.025}};
    for (int d = 0; d < areas; ++d) {
      Eigen::Vector2d own = Eigen::Vector2d{0.5 + 0.03 * x(d, 1), 0.2 - 0.01 * x(d, 1)} +
                            root * detail::normal_vector<double>(2, random);
      truth.row(d) << own[0], own[1], 1 - own.sum(), own[1] / own.sum();
      own += MatrixXd(covariances[d].topLeftCorner(2, 2)).llt().matrixL() *
             detail::normal_vector<double>(2, random);
      direct.row(d) << own[0], own[1], 1 - own.sum();
    }
    direct.bottomRows(areas - sampled).setConstant(std::nan(""));
  }

  [[nodiscard]] share_model_options<double> options() const {
    return {.areas = detail::all_rows(areas),
            .categories = {"a", "b", "c"},
            .report = {"status", {{"b_rate", {"b"}, {"a", "b"}}}}};
  }

  random_stream random{5};
  MatrixXd x = households{{areas}, random}.x.leftCols(2);
  VectorXd sizes{areas};
  MatrixXd truth{areas, 4};
  MatrixXd direct{areas, 3};
  MatrixXd variances{areas, 3};
  std::vector<MatrixXd> covariances;
};

MatrixXd in_blocks(int count, const MatrixXd& block) {
  MatrixXd all = MatrixXd::Zero(2 * count, 2 * count);
  for (index_t d = 0; d < count; ++d) all.block(2 * d, 2 * d, 2, 2) = block;
  return all;
}

TEST_CASE_METHOD(synthetic_shares, "the multivariate fit and its MSE match the dense formulas") {
  const share_model<double> shares{direct, variances, x, options()};
  const fay_herriot_fit<double> fitted = fit(shares);
  REQUIRE_FALSE(fitted.on_boundary());
  const double between = fitted.parameter("area_covariance@a@b").value();
  const Eigen::Matrix2d g{{fitted.area_variance(), between},
                          {between, fitted.parameter("area_variance@b").value()}};

  MatrixXd design = MatrixXd::Zero(2 * index_t{areas}, 4);
  MatrixXd v = in_blocks(sampled, g);
  for (index_t d = 0; d < areas; ++d) {
    design.block(2 * d, 0, 1, 2) = design.block(2 * d + 1, 2, 1, 2) = x.row(d);
    if (d < sampled) v.block(2 * d, 2 * d, 2, 2) += covariances[d].topLeftCorner(2, 2);
  }
  const VectorXd y = direct.topLeftCorner(sampled, 2).transpose().reshaped();
  const dense_gls dense{y, design.topRows(y.size()), v};
  CHECK(largest_gap(fitted.coefficients(), dense.beta) < 1e-9);
  CHECK_THAT(fitted.log_likelihood(), near(dense.log_likelihood, 1e-9));

  const std::array<Eigen::Matrix2d, 3> slopes{Eigen::Matrix2d{{1, 0}, {0, 0}},
                                              Eigen::Matrix2d{{0, 1}, {1, 0}},
                                              Eigen::Matrix2d{{0, 0}, {0, 1}}};
  MatrixXd information(3, 3);
  for (int k = 0; k < 3; ++k) {
    const MatrixXd own = dense.projection * in_blocks(sampled, slopes[k]);
    // The REML equations hold.
    CHECK_THAT(dense.scaled_residuals.dot(in_blocks(sampled, slopes[k]) * dense.scaled_residuals) -
                   own.trace(),
               WithinAbs(0, 1e-3));
    for (int l = 0; l < 3; ++l)
      information(k, l) = (own * dense.projection * in_blocks(sampled, slopes[l])).trace() / 2;
  }
  const MatrixXd spread = dense_inverse(information);
  const estimates<double> table = uncalibrated(shares, fitted);
  for (index_t d = 0; d < areas; ++d) {
    const MatrixXd inverse =
        d < sampled ? dense_inverse(v.block(2 * d, 2 * d, 2, 2)) : MatrixXd::Zero(2, 2);
    const MatrixXd rest = Eigen::Matrix2d::Identity() - g * inverse;
    const MatrixXd own_x = design.middleRows(2 * d, 2);
    VectorXd best = own_x * dense.beta;
    if (d < sampled) best += g * dense.scaled_residuals.segment(2 * d, 2);
    MatrixXd mse =
        rest * g + rest * own_x * dense.covariance * own_x.transpose() * rest.transpose();
    for (int pair = 0; pair < 9; ++pair)
      mse += 2 * spread(pair) * rest * slopes[pair % 3] * inverse * slopes[pair / 3] *
             rest.transpose();

    const Eigen::Vector2d of_ratio = Eigen::Vector2d{-best[1], best[0]} / std::pow(best.sum(), 2);
    const std::array values{best[0], best[1], 1 - best.sum(), best[1] / best.sum()};
    const std::array mses{mse(0, 0), mse(1, 1), mse.sum(), of_ratio.dot(mse * of_ratio)};
    for (int k = 0; k < 4; ++k) {
      const estimate<double>& row = table.rows[4 * d + k];
      CHECK_THAT(row.value, WithinAbs(values[k], 1e-9));
      CHECK_THAT(*row.se * *row.se, near(mses[k], 1e-7));
    }
  }
  CHECK(table.rows[2].indicator == "share:c");
  CHECK(table.facts("share:c") == indicator_facts::of_rate("status: c"));
  CHECK(table.facts("b_rate").adds_up == aggregation::none);
}

TEST_CASE_METHOD(synthetic_shares,
                 "the shares do not depend on which category is last, or on a pattern of "
                 "covariances that is given") {
  share_model_options<double> own = options();
  if (GENERATE(false, true)) own.sample_size = sizes;
  const share_model<double> first{direct, variances, x, own};
  own.categories = {"c", "b", "a"};
  for (const MatrixXd& each : covariances) own.covariances.emplace_back(each.reverse());
  const share_model<double> second{MatrixXd(direct.rowwise().reverse()),
                                   MatrixXd(variances.rowwise().reverse()), x, own};
  const estimates<double> other = uncalibrated(second, fit(second));
  for (const estimate<double>& row : uncalibrated(first, fit(first)).rows) {
    CHECK_THAT(other.at(row.area, row.indicator).value, WithinAbs(row.value, 1e-7));
    CHECK_THAT(*other.at(row.area, row.indicator).se, near(*row.se, 1e-5));
  }
  direct(3, 0) += 0.1;
  CHECK_THROWS_WITH((share_model<double>{direct, variances, x, options()}),
                    has("area '3' add up to 1.1"));
}

TEST_CASE_METHOD(synthetic_shares,
                 "calibrated shares and their ratio cover, and every draw adds up to 1") {
  std::array<moments, 4> covered;
  for (int round = 0; round < 12; ++round, redraw()) {
    const share_model<double> shares{direct, variances, x, options()};
    const estimates<double> table = calibrated(shares, fit(shares));
    for (int k = 0; k < 4; ++k) {
      moments own;
      for (int d = 0; d < areas; ++d)
        own.add(*table.rows[4 * d + k].lower <= truth(d, k) &&
                truth(d, k) <= *table.rows[4 * d + k].upper);
      covered[k].add(own.mean);
    }
  }
  for (const moments& share : covered) CHECK_THAT(0.95, share.band());

  const share_model<double> shares{direct, variances, x, options()};
  const sparse_fay_herriot_target<double> target{shares.model(), shares.effects()};
  const MatrixXd values =
      hierarchical_bayes(shares, sample(target, {.iterations = 50})).draws.values;
  CHECK((values.leftCols(3).rowwise().sum().array() - 1).abs().maxCoeff() < 1e-14);
  CHECK(largest_gap(values.col(3), values.col(1).cwiseQuotient(values.col(0) + values.col(1))) <
        1e-14);
}

}  // namespace share_model_test
