#include <support/chains.hpp>

using namespace smallarea;
using Eigen::VectorXd;

namespace {

/// x is Gamma(3, 1), and y given x is N(20 x, 15^2): skewed, bounded, correlated and unevenly
/// scaled.
struct skewed_pair : log_density_model<double> {
  skewed_pair()
      : log_density_model{[](const VectorXd& p) {
                            return p[0] > 0 ? 2 * std::log(p[0]) - p[0] -
                                                  std::pow((p[1] - 20 * p[0]) / 15, 2) / 2
                                            : -INFINITY;
                          },
                          Eigen::Vector2d{1, 0}, 1,
                          [](const VectorXd& p) {
                            const double pull = (p[1] - 20 * p[0]) / 225;
                            return Eigen::Vector2d{2 / p[0] - 1 + 20 * pull, -pull};
                          }} {}

  [[nodiscard]] int gibbs_blocks() const { return 2; }

  step_report gibbs_step(int block, state& current, random_stream& random) const {
    VectorXd p = current.position;
    if (block == 1) p[1] = 20 * p[0] + 15 * random.normal();
    for (bool kept = block == 1; !kept;) {  // Rejection from the gamma.
      p[0] = random.gamma(3);
      kept = random.uniform() < std::exp(-std::pow((p[1] - 20 * p[0]) / 15, 2) / 2);
    }
    current = at(p);
    return {};
  }
};

/// A kernel written outside the library: Metropolis with uniform steps.
struct box_kernel {
  step_report advance(const skewed_pair& model, skewed_pair::state& state,
                      random_stream& random) const {
    const double step = 6 * (random.uniform() - 0.5);
    const auto proposal =
        model.at(state.position + Eigen::Vector2d{step, 20 * step + 60 * (random.uniform() - 0.5)});
    if (std::log(random.uniform()) >= proposal.log_density - state.log_density) return {1, 0};
    state = proposal;
    return {1, 1};
  }
};

template <class Kernel>
chain_results<double> check_kernel(const Kernel& kernel) {
  chain_results<double> run = sample(skewed_pair{}, {.iterations = 5000}, kernel);
  const Eigen::MatrixXd x = run.draws.by_chain(0);
  const Eigen::MatrixXd y = run.draws.by_chain(1);
  check_posterior(x, 3, std::sqrt(3));
  check_posterior(y, 60, std::sqrt(1425));
  CHECK_THAT(60, near_mean_of(((x.array() - 3) * (y.array() - 60)).matrix()));
  CHECK_THAT(1 - 2.5 / M_E, near_mean_of((x.array() < 1).cast<double>().matrix()));
  CHECK(rhat(x) < 1.01);
  CHECK(ess_bulk(x) > 400);
  return run;
}

}  // namespace

static_assert(!mcmc_kernel<gibbs_kernel, log_density_model<double>>);

TEST_CASE("every kernel samples a known posterior") {
  SECTION("Gibbs") { CHECK(check_kernel(gibbs_kernel{}).acceptance.empty()); }
  SECTION("random walk") {
    for (const double rate : check_kernel(random_walk_kernel{}).acceptance)
      CHECK((rate > 0.15 && rate < 0.55));
  }
  SECTION("independence, fitted in warm-up") {
    CHECK(check_kernel(independence_kernel{}).acceptance.size() == 4);
  }
  SECTION("independence, given") {
    check_kernel(independence_kernel{
        {.centre = Eigen::Vector2d{3, 60}, .covariance = Eigen::Matrix2d{{3, 60}, {60, 1425}}}});
  }
  SECTION("slice") { check_kernel(slice_kernel{}); }
  SECTION("No-U-Turn") { check_kernel(nuts_kernel{}); }
  SECTION("grid") { CHECK(!check_kernel(grid_kernel{}).independent); }
  SECTION("composed") {
    check_kernel(composed_kernel{slice_kernel{{0}}, gibbs_kernel{{1}}});
    check_kernel(composed_kernel{random_walk_kernel{{0}}, independence_kernel{{.block = {1}}},
                                 grid_kernel{{1}}});
  }
  SECTION("a user's own") { check_kernel(box_kernel{}); }
}

TEST_CASE("the No-U-Turn kernel learns scales that are far apart, and counts divergences") {
  const Eigen::ArrayXd scales = (Eigen::ArrayXd::LinSpaced(30, -2, 2) * std::log(10)).exp();
  log_density_model<double> model{
      [&](const VectorXd& p) { return -(p.array() / scales).square().sum() / 2; },
      VectorXd::Zero(30)};
  CHECK_THROWS_WITH(sample(model, {}, nuts_kernel{}), has("log_density_gradient"));
  model.log_density_gradient = [&](const VectorXd& p) -> VectorXd {
    return -p.array() / scales.square();
  };
  const auto run = sample(model, {.iterations = 500, .warmup = 430}, nuts_kernel{});
  CHECK(run.divergences == 0);
  for (const int j : {0, 15, 29}) {
    check_posterior(run.draws.by_chain(j), 0, scales[j]);
    CHECK(ess_bulk(run.draws.by_chain(j)) > 1000);
  }
  CHECK(sample(model, {.iterations = 50, .warmup = 0}, nuts_kernel{}).divergences > 100);
  CHECK_THROWS_WITH(nuts_kernel{{.acceptance = 1}}, has("acceptance = 1"));
}

TEMPLATE_TEST_CASE("a grid finds a narrow or bounded density, and draws from it independently", "",
                   float, double, long double) {
  using model = log_density_model<TestType>;
  const auto narrow =
      sample(model{[](const auto& p) { return -std::pow((p[0] - 40) * 100, 2) / 2; },
                   vector<TestType>::Zero(1)});
  CHECK(narrow.independent);
  check_posterior(narrow.draws.by_chain(0).template cast<double>(), 40, 0.01);
  CHECK(ess_bulk(narrow.draws.by_chain(0)) > 3000);
  const auto edge = sample(
      model{[](const auto& p) { return p[0] < 0 ? -INFINITY : -p[0]; }, vector<TestType>::Ones(1)},
      {.iterations = 20000}, grid_kernel{});
  check_posterior(edge.draws.by_chain(0).template cast<double>(), 1, 1);
}

TEST_CASE("chains are reproducible on any threads, thinned, and can be cancelled") {
  const auto run = [](const mcmc_options& options) {
    return sample(skewed_pair{}, options, random_walk_kernel{}).draws;
  };
  const auto serial = run({.iterations = 60, .executor = thread_executor{1}});
  CHECK(serial.values == run({.iterations = 60, .executor = thread_executor{4}}).values);
  CHECK(serial.values(0, 0) != serial.values(60, 0));
  CHECK(run({.iterations = 20, .thin = 3}).values.row(19) == serial.values.row(59));
  int calls = 0;
  CHECK_THROWS_WITH(
      run({.iterations = 100000,
           .progress = [&](auto, double) { throw std::runtime_error{std::to_string(++calls)}; }}),
      "1");
  CHECK_THROWS_WITH(run({.chains = 0}), has("chains = 0"));
  CHECK_THROWS_WITH(run({.chains = 1000, .iterations = 2'000'000'000}), has("GB of memory"));
  CHECK_THROWS_WITH(sample(skewed_pair{}, {}, slice_kernel{{2}}), has("coordinate 2"));
  CHECK_THROWS_WITH(
      sample(log_density_model<double>{[](const auto&) { return 0.0; }, VectorXd::Zero(1)}),
      has("improper"));
}

TEST_CASE("the diagnostics recover what is known of an autoregression") {
  random_stream random{5};
  draws<double> series{Eigen::MatrixXd(80000, 2), {"a", "b"}, 4};
  random.fill_normal(std::span{series.values.data(), 160000});
  for (int i = 1; i < 80000; ++i) series.values(i, 0) += 0.6 * series.values(i - 1, 0);
  Eigen::MatrixXd chains = series.by_chain(0);
  // The effective size is n (1 - 0.6) / (1 + 0.6), and is itself estimated to about 2%.
  for (const double size : {ess_bulk(chains), ess_mean(chains), ess_spectral(chains)})
    CHECK_THAT(size, near(20000, 0.09));
  CHECK(ess_tail(chains) > 20000);
  CHECK_THAT(mcse_mean(chains), near(1.25 / std::sqrt(20000), 0.05));
  CHECK_THAT(autocorrelation(chains, 2)[2], WithinAbs(0.36, 0.02));
  for (const double value :
       {rhat(chains), rhat_basic(chains), psrf(chains).upper, mpsrf(series, 2)})
    CHECK_THAT(value, WithinAbs(1, 0.002));
  CHECK(std::abs(geweke(chains)[1]) < 4.5);

  chains.col(1).head(2000).array() += 1;
  CHECK(geweke(chains)[1] > 4.5);
  chains.col(3) *= 3;  // Only the folded R-hat sees this.
  CHECK((rhat(chains) > 1.05 && rhat_basic(chains) < 1.01));
  series.values.col(1).head(20000).array() += 2;  // The chains' means now have variance 1.
  CHECK_THAT(mpsrf(series, 2), near(1.5, 0.02));
  CHECK(psrf(series.by_chain(1)).estimate > 1.5);
  CHECK(std::isnan(rhat(Eigen::MatrixXd::Ones(10, 2))));
}
