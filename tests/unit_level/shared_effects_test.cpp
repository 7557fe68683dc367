// The fit with shared effects, against dense formulas, quadrature and simulation-based calibration.
#include <smallarea/unit_level/detail/shared_models.hpp>
#include <support/chains.hpp>
#include <support/synthetic.hpp>

namespace shared_effects_test {
using namespace smallarea;
using namespace smallarea::detail;
using Eigen::MatrixXd;
using Eigen::VectorXd;

MatrixXd dummies(const labels& groups) {
  MatrixXd all = MatrixXd::Zero(groups.size(), groups.groups());
  for (int row = 0; row < groups.size(); ++row) all(row, groups.codes()[row]) = 1;
  return all;
}

VectorXd normals(index_t count, random_stream& random) {
  return normal_vector<double>(count, random);
}

/// Equal areas in regions, with three clusters each and a group that cuts across them.
struct nested_survey {
  nested_survey(int count, int each) : rows{std::vector<int>(count, each), random} {
    for (int row = 0; row < count * each; ++row) {
      region.push_back(rows.area[row] / 4);
      cluster.push_back(3 * rows.area[row] + row % 3);
      group.push_back(static_cast<int>(random.below(3)));
    }
  }

  random_stream random{3};
  households rows;
  std::vector<int> region, cluster, group;
};

neighbours<double> in_a_row(int count) {
  std::vector<int> from(count - 1), to(count - 1);
  std::iota(from.begin(), from.end(), 0);
  std::iota(to.begin(), to.end(), 1);
  return {from, to};
}

TEST_CASE("the spatial basis is a root of the scaled intrinsic CAR's covariance") {
  const int count = GENERATE(12, 300);
  MatrixXd precision = MatrixXd::Zero(count, count);
  for (int d = 0; d + 1 < count; ++d)
    precision.block(d, d, 2, 2) += Eigen::Matrix2d{{1, -1}, {-1, 1}};
  const MatrixXd mean = MatrixXd::Constant(count, count, 1.0 / count);
  MatrixXd covariance = invert_general<double>(precision + mean) - mean;
  covariance *= count / covariance.trace();
  const MatrixXd basis = spatial_block(in_a_row(count)).values;
  // Past the 100th pattern, a chain has 6 / (100 pi^2) of its variance.
  CHECK(largest_gap(basis * basis.transpose(), covariance) < (count <= 100 ? 1e-9 : 0.02));
}

TEST_CASE("the likelihood and the predicted effects are those of the dense model") {
  nested_survey data{12, 7};
  const labels areas = data.rows.area;
  const MatrixXd covariates = normals(36, data.random).reshaped(12, 3);
  const shared_layout layout{
      areas,
      data.cluster,
      {{"region", data.region}, {"group", data.group}},
      {shrunk_block(areas.names(), covariates, areas), spatial_block(in_a_row(12))}};
  REQUIRE(layout.components ==
          std::vector<std::string>{"area", "cluster", "region", "shrunk", "spatial", "group"});
  const std::vector<MatrixXd> designs{dummies(areas),
                                      dummies(data.cluster),
                                      dummies(data.region),
                                      dummies(areas) * layout.blocks[0].values,
                                      dummies(areas) * layout.blocks[1].values,
                                      dummies(data.group)};
  const MatrixXd& x = data.rows.x;
  const VectorXd y = normals(84, data.random);
  const VectorXd weights = (normals(84, data.random) / 3).array().exp();
  const linear_survey<double> survey{layout, x, y, weights, 81};
  std::vector<double> constants;
  for (int round = 0; round < 3; ++round) {
    const VectorXd spreads = normals(6, data.random).array() - 1;
    MatrixXd v = weights.cwiseInverse().asDiagonal();
    for (int k = 0; k < 6; ++k) v += std::exp(2 * spreads[k]) * designs[k] * designs[k].transpose();
    const cholesky<double> factor{v};
    const MatrixXd inverse = factor.inverse();
    const cholesky<double> information{x.transpose() * inverse * x};
    const VectorXd beta = information.solve(x.transpose() * inverse * y);
    const VectorXd pulled = inverse * (y - x * beta);
    const shared_gls<double> gls{layout, survey, spreads};
    constants.push_back(
        gls.log_likelihood +
        (factor.log_determinant() + information.log_determinant() + 81 * std::log(y.dot(pulled))) /
            2);
    CHECK_THAT(constants.back(), WithinAbs(constants[0], 1e-9));

    const VectorXd values = gls.information.colour(gls.whitened);
    CHECK(largest_gap(values.tail(3), beta) < 1e-10);
    VectorXd of_areas = VectorXd::Zero(84);
    for (const int k : {0, 2, 3, 4})
      of_areas += std::exp(2 * spreads[k]) * designs[k] * (designs[k].transpose() * pulled);
    const VectorXd found =
        gls.shared_by_area(values) + gls.area_gamma().cwiseProduct(gls.area_residuals(values));
    CHECK(largest_gap(found(areas.codes()), of_areas) < 1e-10);
  }
}

TEST_CASE("the variances are integrated out as a fine grid does it") {
  nested_survey data{16, 6};
  const auto layout = std::make_shared<const shared_layout>(
      data.rows.area, labels{}, std::vector<level>{{"region", data.region}},
      std::vector<area_block>{});
  const VectorXd y =
      data.rows.respond(normal_draws(16, GENERATE(0.0, 0.5), data.random), 1, data.random);
  const linear_survey<double> survey{*layout, data.rows.x, y, VectorXd::Ones(96), 93};
  const variance_treatment treatment{true, 0.5, half_t_prior(0.5)};
  const spread_density density = treatment.density(*layout, survey);
  const double top = density(Eigen::Vector2d{-1, -1});
  double mass = 0;
  VectorXd effects = VectorXd::Zero(16);
  VectorXd spreads = VectorXd::Zero(16);
  for (int i = 0; i < 80 * 80; ++i) {
    const VectorXd at =
        Eigen::Vector2d{i % 80, std::floor(i / 80.0)} * 0.15 - Eigen::Vector2d::Constant(9);
    const double weight = std::exp(density(at) - top);
    const shared_gls<double> gls{*layout, survey, at};
    mass += weight;
    effects += weight * gls.area_gamma().cwiseProduct(
                            gls.area_residuals(gls.information.colour(gls.whitened)));
    spreads += weight * gls.area_gamma().cwiseQuotient(gls.areas.area_mass).cwiseSqrt();
  }
  const shared_fit<double> fitted{layout, survey, treatment, treatment.start(*layout), {}, {}};
  // A tenth of a standard error would add 1% to an MSE.
  CHECK(largest_gap(fitted.mean().own.col(0), effects / mass) < 0.1 * spreads.minCoeff() / mass);
}

/// A draw from half_t_prior(scale).
double half_t(double scale, random_stream& random) {
  return scale * std::abs(random.normal()) / std::sqrt(random.gamma(2) / 2);
}

TEST_CASE(
    "the normal model with regions and finitely many PSUs passes simulation-based calibration") {
  nested_survey data{16, 9};
  const labels areas = data.rows.area;
  const auto layout = std::make_shared<const shared_layout>(
      areas, data.cluster, std::vector<level>{{"region", data.region}}, std::vector<area_block>{});
  const variance_treatment treatment{true, 0.5, half_t_prior(0.5)};
  calibration ranks;
  for (int round = 0; round < calibration::rounds(240); ++round) {
    const Eigen::Vector3d sd{half_t(0.5, data.random), half_t(0.5, data.random),
                             half_t(0.5, data.random)};
    // Area 16 has no sample. Each of the others has 5 PSUs, of which the first 3 are sampled.
    const VectorXd own = sd[0] * normals(17, data.random);
    const MatrixXd psus = sd[1] * normals(85, data.random).reshaped(17, 5);
    const VectorXd regions = sd[2] * normals(4, data.random);
    VectorXd y = normals(144, data.random);
    for (int row = 0; row < 144; ++row)
      y[row] += own[row / 9] + psus(row / 9, row % 3) + regions[data.region[row]];
    const shared_fit<double> fitted{layout,
                                    {*layout, data.rows.x, y, VectorXd::Ones(144), 141},
                                    treatment,
                                    treatment.start(*layout),
                                    {false, {{"0", 5}, {"16", 5}}},
                                    thread_executor{1}};
    const shared_sets<double> drawn =
        fitted.draws(63, {static_cast<std::uint64_t>(round)}, thread_executor{1});
    for (int k = 0; k < 3; ++k)
      ranks.add(layout->components[k], sd[k] * sd[k],
                drawn.variances.row(k).transpose().cwiseQuotient(drawn.unit_variance()));
    ranks.add("slope", 0, drawn.values.row(5).transpose());
    for (const int d : {0, 16}) {
      const cell_effects<double> found =
          fitted.effects(drawn, {std::to_string(d), {{"region", "0"}}});
      ranks.add("mean " + std::to_string(d), own[d] + psus.row(d).mean() + regions[0],
                found.own + found.shared + drawn.values.row(4).transpose());
    }
  }
  ranks.check();
}

TEST_CASE("the logistic model with regions passes simulation-based calibration") {
  nested_survey data{16, 30};
  const labels areas = data.rows.area;
  const shared_plan plan{
      std::make_shared<const shared_layout>(
          areas, labels{}, std::vector<level>{{"region", data.region}}, std::vector<area_block>{}),
      {},
      true,
      thread_executor{1}};
  calibration ranks;
  for (int round = 0; round < calibration::rounds(160); ++round) {
    const double area_sd = 0.5 * std::abs(data.random.normal());
    const double region_sd = half_t(1, data.random);
    const VectorXd beta = 0.5 * normals(3, data.random);
    const VectorXd own = area_sd * normals(16, data.random);
    const VectorXd regions = region_sd * normals(4, data.random);
    VectorXd y = data.rows.x * beta;
    for (int row = 0; row < y.size(); ++row)
      y[row] = data.random.uniform() *
                           (1 + std::exp(-y[row] - own[row / 30] - regions[data.region[row]])) <
                       1
                   ? 1
                   : 0;
    if (y.sum() < 5 || y.sum() > 475) continue;  // A choice by the data leaves the ranks uniform.
    const logistic_mixed<double> model{y, data.rows.x, areas};
    const logistic_data<double>& cells = access::data(model);
    const shared_model<double> fitted =
        share_logistic(cells, VectorXd::Zero(3),
                       {4 * cross_product<double>(cells.cells.design.transform()), 4}, plan);
    const shared_sets<double> drawn =
        fitted.fit.draws(63, {static_cast<std::uint64_t>(round)}, plan.workers);
    const MatrixXd coefficients = fitted.coefficients(drawn);
    const cell_effects<double> found = fitted.fit.effects(drawn, {"0", {{"region", "0"}}});
    ranks.add("area", area_sd * area_sd, drawn.variances.row(0).transpose());
    ranks.add("region", region_sd * region_sd, drawn.variances.row(1).transpose());
    ranks.add("slope", beta[1], coefficients.row(1).transpose());
    ranks.add("log odds", beta[0] + own[0] + regions[0],
              found.own + found.shared + coefficients.row(0).transpose());
  }
  ranks.check();
}

TEST_CASE("an area unlike the sampled ones is cut to their range, and marked") {
  const VectorXd values = (VectorXd(7) << 1, 2, 3, 4, 5, 4.5, 40).finished();
  const area_block block = shrunk_block({1, 2, 3, 4, 5, 6, 7}, values, {1, 2, 3, 4, 5});
  CHECK(block.unlike == std::vector<std::string>{"7"});
  CHECK(block.values(6, 0) == block.values(4, 0));
  CHECK((block.excess(6, 0) > 1 && block.excess(5, 0) == 0));
}

}  // namespace shared_effects_test
