#include <smallarea/unit_level/hb_logistic.hpp>
#include <support/binary_outcomes.hpp>
#include <support/chains.hpp>
#include <support/moments.hpp>

namespace logistic_posterior_test {

using namespace smallarea;
using Eigen::MatrixXd;
using Eigen::VectorXd;

posterior<logistic_target<double>> sample_by(const std::string& kernel,
                                             const logistic_target<double>& target,
                                             const mcmc_options& options) {
  return kernel == "laplace" ? sample(target, options)
         : kernel == "nuts"  ? sample(target, options, nuts_kernel{})
                             : sample(target, options, gibbs_kernel{});
}

TEST_CASE("Polya-Gamma draws have the law's Laplace transform") {
  random_stream random{1};
  const double shape = GENERATE(0.2, 1.0, 3.0, 2.5, 60.0);
  const double tilt = GENERATE(0.0, -1.0, 5.0, 45.0);
  const double mean = shape * (tilt == 0 ? 0.25 : std::tanh(tilt / 2) / (2 * tilt));
  std::array<moments, 3> seen;
  const std::array rates{0.5 / mean, 3 / mean};
  for (int i = 0; i < 20000; ++i) {
    const double value = polya_gamma(shape, tilt, random);
    for (int k = 0; k < 2; ++k) seen[k].add(std::exp(-rates[k] * value));
    seen[2].add(value);
  }
  for (int k = 0; k < 2; ++k) {
    const double root = std::sqrt(tilt * tilt / 4 + rates[k] / 2);
    CHECK_THAT(std::pow(std::cosh(tilt / 2) / std::cosh(root), shape), seen[k].band());
  }
  CHECK_THAT(mean, seen[2].band());
  CHECK_THROWS_WITH(polya_gamma(0, tilt, random), has("shape"));
}

TEST_CASE_METHOD(stored_outcomes, "the logistic posterior's gradient is that of its density") {
  const logistic_target target{logistic_mixed{
      y,
      x,
      areas,
      {.weight = file.numbers("weight"), .clusters = GENERATE(0, 1) ? clusters : labels{}}}};
  random_stream random{4};
  const auto state = target.start(random);
  const VectorXd gradient = target.gradient(state);
  for (int j = 0; j < gradient.size(); ++j) {
    const VectorXd step = 1e-5 * VectorXd::Unit(gradient.size(), j);
    CHECK_THAT((target.at(state.position + step).log_density -
                target.at(state.position - step).log_density) /
                   2e-5,
               WithinAbs(gradient[j], 1e-6));
  }
}

TEST_CASE_METHOD(stored_outcomes, "each kernel's logistic posterior matches Stan's") {
  const std::string name = GENERATE("one-fold", "two-fold");
  const std::string kernel = GENERATE("laplace", "nuts", "polya-gamma");
  const logistic_target target{
      logistic_mixed{y, x, areas, {.clusters = name == "two-fold" ? clusters : labels{}}}};
  const auto sampled = sample_by(kernel, target, {.iterations = 2000, .warmup = 300});
  const auto stan = [&](const char* what) {
    return stored_values("logistic_expected", name + what);
  };
  for (const auto& [variable, mean] : stan(" mean")) {
    INFO(name << ' ' << kernel << ' ' << variable);
    const MatrixXd chains = sampled.draws.by_chain(sampled.draws.position(variable));
    check_posterior(variable.ends_with("variance") ? MatrixXd(chains.cwiseSqrt()) : chains, mean,
                    stan(" sd").at(variable), stan(" mean_mcse").at(variable),
                    stan(" sd_mcse").at(variable));
  }
  if (kernel == "laplace") CHECK(summarise(sampled).findings.empty());
}

TEST_CASE("the logistic posterior passes simulation-based calibration") {
  const std::string kernel = GENERATE("laplace", "nuts", "polya-gamma");
  const bool two_fold = GENERATE(false, true);
  random_stream random{6};
  const households rows{std::vector<int>(12, 3), random};
  std::vector<int> areas = rows.area;
  for (int& area : areas) area /= 3;
  const VectorXd means = rows.x.colwise().mean();
  const double scale = 2 * std::sqrt((rows.x.col(1).array() - means[1]).square().mean());
  const executor one_thread = thread_executor{1};
  calibration ranks;
  for (int round = 0; round < calibration::rounds(120); ++round) {
    const VectorXd sd = detail::normal_vector<double>(2, random).cwiseAbs();
    VectorXd beta = detail::normal_vector<double>(3, random);
    beta[1] /= scale;
    beta[0] -= means.tail(2).dot(beta.tail(2));
    const VectorXd area_effects = sd[0] * detail::normal_vector<double>(4, random);
    const VectorXd cluster_effects =
        (two_fold ? sd[1] : 0) * detail::normal_vector<double>(12, random);
    const VectorXd log_odds = rows.x * beta + area_effects(areas) + cluster_effects(rows.area);
    VectorXd counts = VectorXd::Zero(36);
    for (int trial = 0; trial < 2; ++trial) counts += draw_outcomes(log_odds, random);
    // Leaving out data sets by their data alone keeps the ranks uniform.
    if ((counts.array() != 1).all()) continue;
    const logistic_target target{
        logistic_mixed{counts,
                       rows.x,
                       areas,
                       {.trials = 2.0, .clusters = two_fold ? labels{rows.area} : labels{}}},
        {.centre = 1, .slope = 1, .effect = 1}};
    const draws<double> found = sample_by(kernel, target,
                                          {.chains = 1,
                                           .iterations = 31,
                                           .warmup = 80,
                                           .thin = 4,
                                           .seed = std::uint64_t(round),
                                           .executor = one_thread})
                                    .draws;
    const auto add = [&](const std::string& variable, double truth) {
      ranks.add(detail::message(kernel, ' ', variable), truth,
                found.values.col(found.position(variable)));
    };
    add("area_variance", sd[0] * sd[0]);
    add("x0", beta[0]);
    add("x1", beta[1]);
    add("effect[0]", area_effects[0]);
    if (!two_fold) continue;
    add("cluster_variance", sd[1] * sd[1]);
    add("cluster_effect[0:1]", cluster_effects[1]);
  }
  ranks.check();
}

TEST_CASE_METHOD(stored_outcomes, "the logistic model's checks count every household") {
  x.col(1) = x.col(1).array().round();
  const auto sampled = sample(logistic_target{logistic_mixed{y, x, areas}}, {.iterations = 250});
  const MatrixXd& values = sampled.draws.values;
  MatrixXd logs(values.rows(), y.size());
  for (int i = 0; i < y.size(); ++i) {
    const VectorXd log_odds =
        values.middleCols(1, 3) * x.row(i).transpose() + values.col(4 + areas.codes()[i]);
    logs.col(i) = -((1 - 2 * y[i]) * log_odds).array().exp().log1p();
  }
  const posterior_checks checks = check_model(sampled);
  CHECK_THAT(checks.accuracy.elpd_loo.value, near(assess_predictions(logs).elpd_loo.value, 1e-9));
  CHECK_THAT(checks.accuracy.elpd_loo.se, near(assess_predictions(logs).elpd_loo.se, 1e-9));
  CHECK_THAT(checks.divergence, near(1 - logs.array().exp().mean(), 1e-9));
  CHECK((checks.p_value > 0.05 && checks.p_value < 0.95));
}

}  // namespace logistic_posterior_test
