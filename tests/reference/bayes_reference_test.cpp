#include <smallarea/io/write_decisions.hpp>
#include <smallarea/posterior.hpp>
#include <support/chains.hpp>
#include <support/reference_models.hpp>

using namespace smallarea;

namespace {

/// Checks draws.csv and fit.json against exact posterior moments.
void check_exact_posterior(const std::string& name,
                           const std::map<std::string, std::string>& parameters) {
  const draws<double> areas = draws_in(delimited_table("draws.csv"), "mean").of("mean");
  const keyed sd = by_key(expected_table(name + "_areas"), "sd");
  for (const auto& [area, mean] : by_key(expected_table(name + "_areas"), "mean"))
    check_posterior(areas.by_chain(areas.position(area)), mean, sd.at(area));
  const nlohmann::json fit = read_json("fit.json");
  for (const auto& [ours, theirs] : parameters) {
    const nlohmann::json& entry =
        fit[ours.ends_with("variance") ? "parameters" : "coefficients"][ours];
    CHECK_THAT(entry["estimate"].get<double>(),
               WithinAbs(expected_parameters(name).at(theirs),
                         4.5 * entry["se"].get<double>() / std::sqrt(entry["ess"].get<double>())));
  }
}

}  // namespace

TEST_CASE_METHOD(scratch_folder, "hb_milk and hb_corn") {
  NEEDS_REFERENCE()
  const std::string options =
      std::string{" --draws draws.csv --fit fit.json --iterations 5000 --kernel "} +
      GENERATE("exact", "gibbs");
  succeeds("hb-fh --formula 'yi ~ factor(MajorArea)' --area SmallArea --se SD --data" +
           data_word("milk") + options);
  check_exact_posterior("hb_milk", {{"area_variance", "A"},
                                    {"(Intercept)", "beta_intercept"},
                                    {"factor(MajorArea)4", "beta_MajorArea4"}});
  succeeds("hb --prior uniform-ratio --population PopnSegments --survey" +
           data_word("cornsoybean") + corn_model() + options);
  check_exact_posterior("hb_corn", {{"area_variance", "sigma2_u"},
                                    {"unit_variance", "sigma2_e"},
                                    {"(Intercept)", "beta_intercept"},
                                    {"CornPix", "beta_CornPix"}});
}

TEST_CASE("mcmc_diag") {
  NEEDS_REFERENCE()
  const smallarea::csv_table input = expected_table("mcmc_draws_input");
  draws<double> sample{Eigen::MatrixXd(2000, 4), {"p1", "p2", "p3", "p4"}, 4};
  std::map<std::string, keyed> got;
  const smallarea::csv_table by_chain = expected_table("mcmc_diag_chains");
  for (int j = 0; j < 4; ++j) {
    sample.values.col(j) = input.numbers(sample.names[j]);
    const Eigen::MatrixXd chains = sample.by_chain(j);
    const interval hpd = credible_interval(sample.values.col(j), interval_kind::hpd);
    for (const auto& [column, value] : keyed{{"rhat", rhat(chains)},
                                             {"rhat_basic", rhat_basic(chains)},
                                             {"ess_bulk", ess_bulk(chains)},
                                             {"ess_tail", ess_tail(chains)},
                                             {"ess_mean", ess_mean(chains)},
                                             {"mcse_mean", mcse_mean(chains)},
                                             {"psrf", psrf(chains).estimate},
                                             {"psrf_upper", psrf(chains).upper},
                                             {"coda_ess", ess_spectral(chains)},
                                             {"hpd95_lower", hpd.lower},
                                             {"hpd95_upper", hpd.upper}}) {
      got[column][sample.names[j]] = value;
    }
  }
  for (const auto& [column, values] : got)
    check_column(values, expected_table("mcmc_diag"), column, column == "psrf_upper" ? 1e-6 : 1e-8);
  CHECK_THAT(mpsrf(sample, 4), near(expected_parameters("mcmc_diag").at("mpsrf"), 1e-8));
  for (int row = 0; row < by_chain.rows(); ++row) {
    const Eigen::VectorXd chain = sample.by_chain(sample.position(by_chain.cell(row, 1)))
                                      .col(static_cast<int>(by_chain.numbers("chain")[row]) - 1);
    const detail::zero_spectrum spectrum = detail::spectrum_at_zero(detail::as_span(chain));
    CHECK(spectrum.order == by_chain.numbers("ar_order")[row]);
    CHECK_THAT(spectrum.density, near(by_chain.numbers("spectrum0")[row], 1e-8));
    CHECK_THAT(geweke(chain)[0], near(by_chain.numbers("geweke_z")[row], 1e-8));
    CHECK_THAT(ess_spectral(chain), near(by_chain.numbers("coda_ess")[row], 1e-8));
    CHECK_THAT(credible_interval(chain, interval_kind::hpd).lower,
               near(by_chain.numbers("hpd95_lower")[row], 1e-8));
  }
}

TEST_CASE("loo") {
  NEEDS_REFERENCE()
  const smallarea::csv_table input = expected_table("loo_loglik_input");
  Eigen::MatrixXd logs(1000, 30);
  for (int j = 0; j < 30; ++j) logs.col(j) = input.numbers(input.columns()[j]);
  const predictive_accuracy got = assess_predictions(logs);
  const keyed want = expected_parameters("loo");
  for (const auto& [name, measure] :
       std::map<std::string, summed_measure>{{"elpd_waic", got.elpd_waic},
                                             {"p_waic", got.p_waic},
                                             {"elpd_loo", got.elpd_loo},
                                             {"p_loo", got.p_loo}}) {
    CHECK_THAT(measure.value, near(want.at(name), name.ends_with("waic") ? 1e-9 : 1e-6));
    CHECK_THAT(measure.se, near(want.at("se_" + name), name.ends_with("waic") ? 1e-9 : 1e-6));
  }
  for (const auto& [column, member] : {std::pair{"p_waic", &pointwise_accuracy::p_waic},
                                       {"elpd_loo", &pointwise_accuracy::elpd_loo},
                                       {"pareto_k", &pointwise_accuracy::pareto_k},
                                       {"psis_n_eff", &pointwise_accuracy::loo_draws}}) {
    keyed values;
    for (int j = 0; j < 30; ++j) values[std::to_string(j + 1)] = got.pointwise[j].*member;
    check_column(values, expected_table("loo_pointwise"), column, column[1] == '_' ? 1e-9 : 1e-6);
  }
}

TEST_CASE_METHOD(scratch_folder, "GB2 converges by default on the Austrian data") {
  NEEDS_REFERENCE()
  const std::string model = austrian_model();
  sheet census{"census.csv"};
  census.rows.resize(500);
  census.save("census.csv");
  const std::string family = GENERATE("generalized-gamma", "gamma", "exponential");
  succeeds("gb2 --fit fit.json --indicators fgt0 --family " + family + model);
  INFO(family);
  CHECK(read_json("fit.json")["diagnostics"]["max_rhat"] < 1.01);
}
