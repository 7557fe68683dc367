#include <smallarea/results/normality.hpp>
#include <support/reference.hpp>
#include <support/sheet.hpp>

namespace {

void check_area_fit(const std::string& options, const std::string& name, double relative = 1e-6,
                    const std::string& column = "", bool check_mse = true) {
  INFO(name);
  const outcome run = succeeds("fh --textbook --fit fit.json " + options);
  const nlohmann::json fit = read_json("fit.json");
  const keyed want = expected_parameters(name);
  check_coefficients(fit, want, relative);
  CHECK_THAT(parameter(fit, "area_variance"), near(want.at("A"), relative));
  if (want.contains("rho")) CHECK_THAT(parameter(fit, "rho"), near(want.at("rho"), relative));
  if (want.contains("var_A"))
    CHECK_THAT(fit["parameters"]["area_variance"]["se"].get<double>(),
               near(std::sqrt(want.at("var_A")), relative));
  check_criteria(fit, want, relative);
  const smallarea::csv_table expected = expected_table(name + "_areas");
  check_column(by_area(run, "mean"), expected,
               !column.empty()         ? column
               : expected.has("eblup") ? "eblup"
                                       : "estimate",
               relative);
  if (check_mse && expected.has("mse"))
    check_column(by_area(run, "mean", "mse"), expected, "mse", relative);
}

std::string case_of(std::string method) {
  std::ranges::replace(method, '-', '_');
  return method == "prasad_rao" ? "pr" : method;
}

}  // namespace

TEST_CASE_METHOD(scratch_folder, "fh_milk and normality_milk") {
  NEEDS_REFERENCE()
  const std::string milk = "--formula 'yi ~ factor(MajorArea)' --area SmallArea --se SD --data" +
                           data_word("milk") + "--method ";
  for (const char* const method :
       {"ml", "fh", "prasad-rao", "amrl", "ampl", "amrl-yl", "ampl-yl", "reml"}) {
    check_area_fit(milk + method, "fh_milk_" + case_of(method));
  }
  const keyed want = expected_parameters("normality_milk");
  CHECK_THAT(read_json("fit.json")["diagnostics"]["shapiro_wilk_p"].get<double>(),
             near(want.at("marginal_shapiro_p"), 1e-6));
  for (const std::string kind : {"marginal", "conditional"}) {
    const smallarea::normality got =
        smallarea::check_normality(expected_table("normality_milk_input").numbers(kind));
    const keyed ours{{"_shapiro_w", got.shapiro_wilk->statistic},
                     {"_shapiro_p", got.shapiro_wilk->p_value},
                     {"_ks_d", got.kolmogorov_smirnov.statistic},
                     {"_ks_p_exact", got.kolmogorov_smirnov.p_value},
                     {"_ks_p_asymptotic", smallarea::detail::kolmogorov_asymptotic(
                                              43, got.kolmogorov_smirnov.statistic)},
                     {"_skewness", got.skewness},
                     {"_kurtosis", got.kurtosis}};
    for (const auto& [name, value] : ours) CHECK_THAT(value, near(want.at(kind + name), 1e-6));
  }
}

TEST_CASE_METHOD(scratch_folder, "fh_eusilc") {
  NEEDS_REFERENCE()
  const std::string joined = "--area Domain --covariates" + data_word("eusilcA_popAgg");
  const std::string income =
      joined + "--formula 'Mean ~ cash + self_empl' --variance Var_Mean --data";
  for (const char* const method : {"reml", "ml", "amrl", "ampl", "amrl-yl", "ampl-yl"}) {
    check_area_fit(income + data_word("eusilcA_smpAgg") + "--method " + method,
                   "fh_eusilc_" + case_of(method));
  }
  check_area_fit(income + data_word("eusilcA_smpAgg") + "--transform log", "fh_eusilc_log_crude");
  check_area_fit(income + data_word("eusilcA_smpAgg") + "--transform log --method ml",
                 "fh_eusilc_log_sm", 1e-6, "", false);
  const std::string rates = joined +
                            "--formula 'MTMED ~ cash + age_ben + rent + house_allow' --transform "
                            "arcsin --effective-size n --data" +
                            data_word("eusilcA_smpAgg");
  check_area_fit(rates + "--back-transform naive", "fh_eusilc_arcsin_naive", 1e-5);
  check_area_fit(rates, "fh_eusilc_arcsin_bc", 1e-5, "estimate_clamped");

  sheet some{data_path("eusilcA_smpAgg")};
  for (const auto& [area, sampled] :
       by_key(expected_table("fh_eusilc_reml_oos_areas"), "in_sample")) {
    if (sampled == 0) some.without("Domain", area);
  }
  some.save("some.csv");
  check_area_fit(income + " some.csv", "fh_eusilc_reml_oos");
}

TEST_CASE_METHOD(scratch_folder, "fh_states_logit") {
  NEEDS_REFERENCE()
  const outcome run = succeeds(
      "fh --textbook --fit fit.json --formula 'rate ~ X1' --area state --variance var --method ml "
      "--transform "
      "logit --data '" +
      reference_folder() + "/expected/fh_states_logit_input.csv'");
  // The reference's optimiser stops early, and this is the exact variance.
  CHECK_THAT(parameter(read_json("fit.json"), "area_variance"), near(0.0247725, 1e-5));
  check_coefficients(read_json("fit.json"), expected_parameters("fh_states_logit"), 1e-3);
  check_column(by_area(run, "mean"), expected_table("fh_states_logit_areas"), "estimate", 1e-3);
}

TEST_CASE_METHOD(scratch_folder, "sfh_grapes") {
  NEEDS_REFERENCE()
  const std::string method = GENERATE("reml", "ml");
  check_area_fit("--formula 'grapehect ~ area + workdays - 1' --area id --variance var --method " +
                     method + " --data" + data_word("grapes") + "--neighbours" +
                     data_word("grapesprox"),
                 "sfh_grapes_" + method);
}

TEST_CASE_METHOD(scratch_folder, "stfh_spacetime") {
  NEEDS_REFERENCE()
  const bool serial = GENERATE(true, false);
  const std::string name = serial ? "stfh_spacetime_st" : "stfh_spacetime_s";
  // The neighbours are numbered by the areas' ranks.
  const std::vector<std::string> areas =
      smallarea::csv_table{data_path("spacetime")}.labels("Area").names();
  const auto label = [&](const std::string& rank) { return areas.at(std::stoi(rank) - 1); };
  sheet{data_path("spacetimeprox")}.change("from", label).change("to", label).save("pairs.csv");
  const outcome run = succeeds(
      "fh --textbook --formula 'Y ~ X1 + X2' --area Area --time Time --variance Var --neighbours "
      "pairs.csv "
      "--fit fit.json --data" +
      data_word("spacetime") + (serial ? "" : "--time-effects independent"));
  const nlohmann::json fit = read_json("fit.json");
  const keyed want = expected_parameters(name);
  check_coefficients(fit, want, 1e-5);
  check_criteria(fit, want, 1e-5);
  for (const auto& [ours, theirs] :
       std::map<std::string, std::string>{{"area_variance", "sigma2_1"},
                                          {"rho", "rho_1"},
                                          {"time_variance", "sigma2_2"},
                                          {"time_rho", "rho_2"}}) {
    REQUIRE(fit["parameters"].contains(ours) == want.contains(theirs));
    if (!want.contains(theirs)) continue;
    CHECK_THAT(parameter(fit, ours), near(want.at(theirs), 1e-5));
    CHECK_THAT(fit["parameters"][ours]["se"].get<double>(), near(want.at("se_" + theirs), 1e-5));
  }
  const Eigen::VectorXd expected = expected_table(name + "_areas").numbers("eblup");
  const Eigen::VectorXd values = run.table().numbers("estimate");
  REQUIRE(values.size() == expected.size());
  for (int row = 0; row < values.size(); ++row) CHECK_THAT(values[row], near(expected[row], 1e-5));
}
