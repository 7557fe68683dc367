#include <support/area_panel.hpp>
#include <support/chains.hpp>
#include <support/moments.hpp>

namespace sparse_posterior_test {

using namespace smallarea;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// Posterior moments of some quantities, summed over a grid.
struct quadrature {
  void add(double log_density, const VectorXd& means, const VectorXd& variances) {
    if (sums.size() == 0) {
      sums = MatrixXd::Zero(means.size(), 2);
      offset = log_density;
    }
    const double weight = std::exp(log_density - offset);
    mass += weight;
    sums.col(0) += weight * means;
    sums.col(1) += weight * (variances + means.cwiseAbs2());
  }

  void check(const MatrixXd& chains, int k) const {
    const double mean = sums(k, 0) / mass;
    check_posterior(chains, mean, std::sqrt(sums(k, 1) / mass - mean * mean));
  }

  MatrixXd sums;
  double mass = 0;
  double offset = 0;
};

/// Adds two parameters, and then the slope and the rows' true values, whose law given them is
/// normal.
void add_point(quadrature& rule, const area_panel& data, const MatrixXd& g, double log_prior,
               const Eigen::Vector2d& parameters) {
  const dense_gls dense = data.dense(g);
  const MatrixXd across = g(Eigen::indexing::all, data.sampled);
  const MatrixXd direction =
      data.x - across * dense.precision * data.x(data.sampled, Eigen::indexing::all);
  VectorXd means(3 + g.rows());
  VectorXd variances(means.size());
  means << parameters, dense.beta[1], data.x * dense.beta + across * dense.scaled_residuals;
  variances << 0, 0, dense.covariance(1, 1),
      (g - across * dense.precision * across.transpose() +
       direction * dense.covariance * direction.transpose())
          .diagonal();
  rule.add(dense.restricted + log_prior, means, variances);
}

void check_draws(const quadrature& rule,
                 const posterior<sparse_fay_herriot_target<double>>& sampled) {
  for (const int k : {0, 1}) rule.check(sampled.draws.by_chain(k), k);
  rule.check(sampled.draws.by_chain(3), 2);
  const drawn_estimates<double> results = hierarchical_bayes(sampled);
  for (const int area : {0, 3, 12, 25, 28}) rule.check(results.draws.by_chain(area), 3 + area);
}

TEST_CASE("BYM2's posterior, with its penalised-complexity priors, matches dense quadrature") {
  const area_panel data{"ic", 5};
  const MatrixXd identity = MatrixXd::Identity(data.areas, data.areas);
  // The two parts' constant directions have the eigenvalue 0, and do not count.
  const auto distance = [&](double phi) {
    return std::sqrt(
        std::max(0.0, phi * (data.intrinsic.trace() - data.areas + 2) + 2 * std::log(1 - phi) -
                          dense_log_determinant((1 - phi) * identity + phi * data.intrinsic)));
  };
  const auto below = [&](double rate, double phi) {
    return std::expm1(-rate * distance(phi)) / std::expm1(-rate * distance(1 - 1e-9));
  };
  double rate = 1;
  for (double step = 0.5; step > 1e-9; step /= 2) rate += below(rate, 0.5) < 2.0 / 3 ? step : -step;
  quadrature rule;
  for (int k = 0; k < 40; ++k) {
    const double phi = (k + 0.5) / 40;
    const double mass = below(rate, (k + 1 - 1e-7) / 40) - below(rate, k / 40.0);
    for (int j = 0; j < 50; ++j) {
      const double sd = (j + 0.5) * 0.06;
      add_point(rule, data, sd * sd * ((1 - phi) * identity + phi * data.intrinsic),
                std::log(mass) + std::log(0.01) * sd / 2, {sd * sd, phi});
    }
  }
  const sparse_fay_herriot_target target{
      data.model(), data.effects(), {.kind = fay_herriot_prior::family::pc, .scale = 2}};
  const auto exact = sample(target, {.iterations = 10000});
  CHECK(exact.independent);
  check_draws(rule, exact);
  check_draws(rule, sample(target, {.iterations = 1500, .warmup = 300}, independence_kernel{}));
}

TEST_CASE("the SAR posterior under a bounded prior matches dense quadrature") {
  const area_panel data{"s", 5};
  quadrature rule;
  for (int k = 0; k < 2500; ++k) {
    // The points crowd towards the ends of rho's range, where the likelihood changes fastest.
    const double angle = (k % 50 + 0.5) / 50 * std::numbers::pi;
    const Eigen::Vector2d at{(k - k % 50 + 25) / 2500.0, 0.999 * std::cos(angle)};
    add_point(rule, data, data.covariance(at), std::log(std::sin(angle)), at);
  }
  check_draws(rule, sample(sparse_fay_herriot_target{data.model(), data.effects(), {.scale = 1}},
                           {.iterations = 10000}));
}

TEST_CASE("the SAR posterior under the gamma prior matches dense quadrature") {
  const area_panel data{"s", 5};
  quadrature rule;
  for (int k = 0; k < 2500; ++k) {
    const double angle = (k % 50 + 0.5) / 50 * std::numbers::pi;
    const double sd = (k - k % 50 + 25) / 1000.0;
    const Eigen::Vector2d at{sd * sd, 0.999 * std::cos(angle)};
    add_point(rule, data, data.covariance(at),
              std::log(std::sin(angle) * sd * std::pow(0.01, sd / 2)), at);
  }
  const sparse_fay_herriot_target target{
      data.model(), data.effects(), {.kind = fay_herriot_prior::family::gamma, .scale = 2}};
  check_draws(rule, sample(target, {.iterations = 10000}));
}

TEST_CASE("over time, the lattice's draws agree with a Markov chain's, whatever the threads") {
  const area_panel data{GENERATE("ia", "sa"), 3};
  const sparse_fay_herriot_target target{
      data.model(),
      data.effects(),
      {.kind = fay_herriot_prior::family::half_normal, .coefficient_sd = 1}};
  const auto exact = sample(target, {.iterations = 2000});
  const auto chain = sample(target, {.iterations = 1000, .warmup = 100}, slice_kernel{});
  for (int k = 0; k < std::ssize(exact.draws.names); ++k) {
    INFO(exact.draws.names[k]);
    CHECK_THAT(exact.draws.by_chain(k).mean(),
               near_mean_of(chain.draws.by_chain(k), mcse_mean(exact.draws.by_chain(k))));
  }
  const drawn_estimates<double> results =
      hierarchical_bayes(exact, {.executor = thread_executor{1}});
  CHECK(results.draws.values ==
        hierarchical_bayes(exact, {.executor = thread_executor{3}}).draws.values);
  const VectorXd change =
      results.draws.of("mean:2012").values.col(0) - results.draws.of("mean:2010").values.col(0);
  CHECK_THAT(*results.extras[0].values[1], near(change.mean(), 1e-9));
  CHECK_THAT(*results.extras[1].values[1],
             near(std::sqrt(detail::variance_of(detail::as_span(change))), 1e-9));
}

TEST_CASE("with independent effects, the sparse posterior and its checks are the plain ones") {
  const area_panel data{"i", 5};
  const fay_herriot_prior prior{.kind = fay_herriot_prior::family::pc, .coefficient_sd = 0.5};
  const auto plain = sample(fay_herriot_target{data.model(), prior}, {.iterations = 5000});
  const auto sparse =
      sample(sparse_fay_herriot_target{data.model(), {}, prior}, {.iterations = 5000});
  for (const int k : {0, 1, 2}) {
    CHECK_THAT(plain.draws.by_chain(k).mean(),
               near_mean_of(sparse.draws.by_chain(k), mcse_mean(plain.draws.by_chain(k))));
  }
  // Each check is a mean over 1,000 draws.
  const posterior_checks ours = check_model(sparse);
  const posterior_checks theirs = check_model(plain);
  CHECK_THAT(ours.p_value, WithinAbs(theirs.p_value, 4.5 * std::sqrt(2 / 12000.0)));
  CHECK_THAT(ours.divergence, near(theirs.divergence, 0.04));
  CHECK_THAT(ours.accuracy.elpd_loo.value,
             WithinAbs(theirs.accuracy.elpd_loo.value,
                       4.5 * std::sqrt(2 * theirs.accuracy.p_loo.value / 1000)));
}

TEST_CASE("each structure's posterior intervals cover") {
  const std::string kinds = GENERATE("ic", "ig", "ia");
  INFO(kinds);
  area_panel data{kinds, kinds == "ia" ? 6 : 7};
  std::map<std::string, moments> covered;
  for (int round = 0; round < (kinds == "ig" ? 200 : 80); ++round, data.redraw()) {
    const drawn_estimates<double> results = hierarchical_bayes(sample(
        sparse_fay_herriot_target{data.model(), data.effects()}, {.chains = 1, .iterations = 200}));
    for (const area_panel::figure& own : data.figures(results))
      covered[own.what].add(std::abs(own.value - own.weights.dot(data.truth)) < 1.96 * own.se);
  }
  for (const auto& [what, share] : covered) {
    INFO(what);
    CHECK_THAT(share.mean, WithinAbs(0.95, 0.02));
  }
}

}  // namespace sparse_posterior_test
