#include <smallarea/census.hpp>
#include <smallarea/frames/model_columns.hpp>
#include <smallarea/indicators.hpp>
#include <smallarea/io/csv_table.hpp>
#include <smallarea/unit_level.hpp>
#include <support/chains.hpp>
#include <support/dense.hpp>
#include <support/small_areas.hpp>
#include <support/small_map.hpp>
#include <support/stored.hpp>

using namespace smallarea;
using Eigen::MatrixXd;
using Eigen::VectorXd;

namespace {

/// Calls `check` with the draws of each kernel in turn.
template <class Target, class Check>
void with_each_kernel(const Target& target, const Check& check) {
  const mcmc_options options{.iterations = 2500, .warmup = 500};
  const int kernel = GENERATE(range(0, 5));
  INFO("kernel " << kernel);
  check(kernel == 0   ? sample(target, options, grid_kernel{})
        : kernel == 1 ? sample(target, options, gibbs_kernel{})
        : kernel == 2 ? sample(target, options, random_walk_kernel{})
        : kernel == 3 ? sample(target, options, independence_kernel{})
                      : sample(target, options, slice_kernel{}));
}

/// Posterior moments by the trapezoid rule over one parameter.
struct mixture {
  double weight = 0, first = 0, second = 0;

  void add(double log_weight, double mean, double variance) {
    weight += std::exp(log_weight);
    first += std::exp(log_weight) * mean;
    second += std::exp(log_weight) * (mean * mean + variance);
  }

  void check(const MatrixXd& chains) const {
    check_posterior(chains, first / weight,
                    std::sqrt(second / weight - std::pow(first / weight, 2)));
  }
};

const mcmc_options calibration_run{.chains = 1, .iterations = 63, .executor = thread_executor{1}};

}  // namespace

TEST_CASE("HB Fay-Herriot matches quadrature over dense formulas, for every prior and kernel") {
  using enum fay_herriot_prior::family;
  const small_areas data;
  const fay_herriot_prior prior =
      GENERATE(fay_herriot_prior{}, fay_herriot_prior{uniform, 0.3},
               fay_herriot_prior{half_normal, 0.3}, fay_herriot_prior{inverse_gamma, 0.5, 3});
  mixture variance, slope, value;
  for (double t = -14 + 0.005; t < 3; t += 0.01) {
    const double a = 0.3 * std::exp(t);
    if (prior.kind == uniform && prior.scale && a > 0.3) break;
    const dense_gls fit{data.y, data.x, (data.psi.array() + a).matrix().asDiagonal()};
    const double weight = fit.restricted + (prior.kind == uniform       ? t
                                            : prior.kind == half_normal ? t / 2 - a / 0.18
                                                                        : -3 * t - 0.5 / a);
    variance.add(weight, a, 0);
    slope.add(weight, fit.beta[1], fit.covariance(1, 1));
    value.add(weight, data.y[20] - data.psi[20] * fit.scaled_residuals[20],
              data.psi[20] * (1 - data.psi[20] * fit.projection(20, 20)));
  }
  with_each_kernel(fay_herriot_target{fay_herriot{data.y, data.psi, data.x}, prior},
                   [&](const auto& sampled) {
                     variance.check(sampled.draws.by_chain(0));
                     slope.check(sampled.draws.by_chain(2));
                     value.check(hierarchical_bayes(sampled).draws.by_chain(20));
                   });
}

TEST_CASE("HB nested error matches quadrature over dense formulas, for every prior and kernel") {
  using enum nested_error_prior::family;
  const small_survey data;
  const nested_error_prior prior = GENERATE(nested_error_prior{}, nested_error_prior{uniform_ratio},
                                            nested_error_prior{inverse_gamma, 2, 0.3});
  const MatrixXd z = dummies(data.rows.area);
  const bool gamma = prior.kind == inverse_gamma;
  mixture unit, slope, effect;
  for (double t = -9; t < 7; t += 0.1) {
    const double ratio = std::exp(t);
    const dense_gls fit{data.y, data.rows.x,
                        MatrixXd::Identity(82, 82) + ratio * z * z.transpose()};
    const double squares = data.y.dot(fit.scaled_residuals);
    const double shape = 39.5 + (gamma ? 4 : 0);
    const double rate = squares / 2 + (gamma ? 0.3 + 0.3 / ratio : 0);
    const double weight = fit.restricted + squares / 2 - shape * std::log(rate / 10) +
                          (gamma                         ? -2 * t
                           : prior.kind == uniform_ratio ? t
                                                         : t - 2 * std::log1p(ratio));
    const double mean = rate / (shape - 1);
    unit.add(weight, mean, mean * mean / (shape - 2));
    slope.add(weight, fit.beta[1], mean * fit.covariance(1, 1));
    effect.add(weight, ratio * z.col(3).dot(fit.scaled_residuals),
               mean * ratio * (1 - ratio * z.col(3).dot(fit.projection * z.col(3))));
  }
  with_each_kernel(nested_error_target{nested_error{data.y, data.rows.x, data.rows.area}, prior},
                   [&](const auto& sampled) {
                     unit.check(sampled.draws.by_chain(1));
                     slope.check(sampled.draws.by_chain(3));
                     effect.check(sampled.draws.by_chain(sampled.draws.position("effect[3]")));
                   });
}

TEST_CASE("the three-level posterior agrees with JAGS, for every kernel") {
  const smallarea::csv_table data{stored_path("three_level")};
  const model_columns columns{"y ~ x", data};
  const three_level_target target{columns.response(data),
                                  columns.covariates(data),
                                  data.labels("area"),
                                  data.labels("psu"),
                                  {log_transformation{}, columns.names(), data.labels("group")}};
  const auto stored = [](const char* which) {
    return stored_values("three_level_expected", which);
  };
  with_each_kernel(target, [&](const auto& sampled) {
    const auto rates = hierarchical_bayes(
        sampled, {.line = data.numbers("line"), .weight = data.numbers("weight")},
        {.textbook = true});
    for (const auto& [name, mean] : stored("mean")) {
      INFO(name);
      const draws<double>& ours = name.starts_with("fgt") ? rates.draws : sampled.draws;
      check_posterior(ours.by_chain(ours.position(name)), mean, stored("sd").at(name),
                      stored("mean_mcse").at(name), stored("sd_mcse").at(name));
    }
  });
}

TEST_CASE("HB Fay-Herriot is calibrated", "[calibration]") {
  small_areas data{8};
  calibration ranks;
  for (int round = 0; round < calibration::rounds(400); ++round) {
    const double sd = 0.5 * std::abs(data.random.normal());
    const VectorXd beta = 0.4 * detail::normal_vector<double>(3, data.random);
    const VectorXd truth = data.x * beta + sd * detail::normal_vector<double>(8, data.random);
    VectorXd y =
        truth + data.psi.cwiseSqrt().cwiseProduct(detail::normal_vector<double>(8, data.random));
    y[7] = std::nan("");
    mcmc_options options = calibration_run;
    options.seed = round;
    const MatrixXd values =
        sample(fay_herriot_target{fay_herriot{y, data.psi, data.x},
                                  {.kind = fay_herriot_prior::family::half_normal,
                                   .scale = 0.5,
                                   .coefficient_sd = 0.4}},
               options)
            .draws.values;
    ranks.add("variance", sd * sd, values.col(0));
    ranks.add("slope", beta[1], values.col(2));
    ranks.add("sampled", truth[0], values.col(4));
    ranks.add("unsampled", truth[7], values.col(11));
  }
  ranks.check();
}

TEST_CASE("HB nested error is calibrated, down to the poverty of small finite areas",
          "[calibration]") {
  // The posterior is equivariant in the coefficients and the scale, so they need not be drawn.
  random_stream random{6};
  const households survey{{3, 8, 5, 2, 6, 4}, random};
  const households census{{20, 1, 1, 1, 1, 1, 20}, random};
  calibration ranks;
  for (int round = 0; round < calibration::rounds(400); ++round) {
    const double correlation = 1e-4 + (1 - 2e-4) * random.uniform();
    const double area_sd = 0.5 * std::sqrt(correlation);
    const double unit_sd = 0.5 * std::sqrt(1 - correlation);
    const std::vector<double> effects = normal_draws(7, area_sd, random);
    const VectorXd y = survey.respond(effects, unit_sd, random);
    const VectorXd truth = census.respond(effects, unit_sd, random);
    mcmc_options options = calibration_run;
    options.seed = round;
    const auto sampled =
        sample(nested_error_target{nested_error{y, survey.x, survey.area}}, options);
    const auto results = hierarchical_bayes(
        sampled, matrix_census{census.x, census.area},
        {.indicators = {indicator::mean(), indicator::quantile(0.5)}, .textbook = true},
        {.seed = options.seed, .executor = options.executor});
    ranks.add("area variance", area_sd * area_sd, sampled.draws.values.col(0));
    ranks.add("slope", 0.4, sampled.draws.values.col(3));
    ranks.add("sampled mean", truth.head(20).mean(), results.draws.values.col(0));
    ranks.add("sampled median", observed(indicator::quantile(0.5), truth.head(20)),
              results.draws.values.col(1));
    ranks.add("one household", truth[20], results.draws.values.col(2));
    ranks.add("unsampled mean", truth.tail(20).mean(), results.draws.values.col(12));
  }
  ranks.check();
}

TEST_CASE("the three-level model is calibrated", "[calibration]") {
  random_stream random{7};
  const households rows{std::vector<int>(12, 3), random};
  std::vector<int> areas = rows.area;
  for (int& area : areas) area /= 3;
  calibration ranks;
  for (int round = 0; round < calibration::rounds(240); ++round) {
    const VectorXd sd = detail::normal_vector<double>(3, random).cwiseAbs();
    const VectorXd beta = detail::normal_vector<double>(3, random);
    const VectorXd area_effects = sd[0] * detail::normal_vector<double>(4, random);
    const VectorXd psu_effects = sd[1] * detail::normal_vector<double>(12, random);
    const VectorXd y = rows.x * beta + area_effects(areas) + psu_effects(rows.area) +
                       sd[2] * detail::normal_vector<double>(36, random);
    const MatrixXd values =
        sample(three_level_target{y, rows.x, areas, rows.area, {.standardise = false}},
               {.chains = 1,
                .iterations = 31,
                .warmup = 400,
                .thin = 20,
                .seed = std::uint64_t(round),
                .executor = calibration_run.executor})
            .draws.values;
    for (int k = 0; k < 3; ++k)
      ranks.add("variance " + std::to_string(k), sd[k] * sd[k], values.col(k));
    ranks.add("slope", beta[1], values.col(4));
    ranks.add("effect", area_effects[0] + psu_effects[0], values.col(6));
  }
  ranks.check();
}

TEST_CASE("HB from a census and from its covariate means agree, and are close to EB") {
  small_map data;
  const auto sampled =
      sample(nested_error_target{nested_error{data.y, data.rows.x, data.rows.area}});
  const auto mapped = hierarchical_bayes(sampled, matrix_census{data.census.x, data.census.area},
                                         {.census_excludes_sample = true, .textbook = true});
  const VectorXd all = data.rows.x.middleRows(1, 9).colwise().sum() +
                       data.census.x.middleRows(3, 70).colwise().sum();
  const area_means means{all.transpose() / 79, {1}, {.population = 79.0}};
  const auto summarised = hierarchical_bayes(sampled, means);
  check_posterior(summarised.draws.by_chain(0), mapped.at("1", "mean").value,
                  *mapped.at("1", "mean").se, 0, *mapped.at("1", "mean").se / std::sqrt(8000));
  const estimate<double> classical = eblup(fit(sampled.target.model()), means).rows[0];
  CHECK_THAT(summarised.rows[0].value, WithinAbs(classical.value, 0.2 * *classical.se));
}

TEST_CASE("the model checks of HB Fay-Herriot match exact leave-one-out fits") {
  const small_areas data{20};
  const auto evidence = [&](int rows) {
    double sum = 0;
    for (double t = -12; t < 4; t += 0.1)
      sum +=
          std::exp(t + dense_gls{data.y.head(rows), data.x.topRows(rows),
                                 (data.psi.head(rows).array() + std::exp(t)).matrix().asDiagonal()}
                           .restricted);
    return std::log(sum);
  };
  const auto sampled = sample(fay_herriot_target{fay_herriot{data.y, data.psi, data.x}});
  const posterior_checks checks = check_model(sampled);
  const pointwise_accuracy& last = checks.accuracy.pointwise[19];
  CHECK_THAT(last.elpd_loo,
             WithinAbs(evidence(20) - evidence(19), 4.5 * std::sqrt(1 / last.loo_draws - 1e-3)));
  CHECK((checks.p_value > 0.1 && checks.p_value < 0.9));
  CHECK(checks.divergence > data.psi.mean());
  CHECK(check_model(
            sample(fay_herriot_target{fay_herriot{5 * data.y, data.psi, data.x}, {.scale = 0.01}}))
            .p_value < 1e-6);
}

TEST_CASE("an improper posterior is refused, and chains that have not converged say so") {
  const small_areas data{5};
  const fay_herriot model{data.y, data.psi, data.x};
  CHECK_THROWS_WITH(fay_herriot_target{model}, has("improper") && has("at least 6 sampled areas"));
  const fay_herriot_target proper{model, {fay_herriot_prior::family::half_normal}};
  CHECK(summarise(sample(proper)).findings.empty());
  const fit_summary hasty =
      summarise(sample(proper, {.iterations = 30, .warmup = 0}, random_walk_kernel{}));
  CHECK(!hasty.converged);
  CHECK_THAT(hasty.findings.at(0).message, has("NOT CONVERGED"));
  const nested_error few{
      std::vector{1.0, 2.0, 4.0, 7.0, 3.0, 8.0}, MatrixXd::Ones(6, 1), {1, 1, 2, 2, 3, 3}};
  CHECK_THROWS_WITH((nested_error_target{few, {nested_error_prior::family::uniform_ratio}}),
                    has("improper"));
}
