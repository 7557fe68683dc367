#include <smallarea/io.hpp>
#include <smallarea/survey/survey_regression.hpp>
#include <smallarea/unit_level.hpp>
#include <support/reference.hpp>
#include <support/reference_models.hpp>

using namespace smallarea;

namespace {

void check_effects(const std::string& survey_path, const std::string& model,
                   const std::string& area, const transformation<double>& scale,
                   const csv_table& expected, bool weighted = false) {
  const csv_table survey{survey_path};
  const model_columns columns{model, survey};
  const auto fitted = fit(nested_error{
      columns.response(survey),
      columns.covariates(survey),
      survey.labels(area),
      {.transformation = scale,
       .weight = weighted ? per_row<double>{survey.numbers("weight")} : per_row<double>{}}});
  keyed gamma = by_name(fitted.model().areas().names(), fitted.gamma());
  keyed effects = by_name(fitted.model().areas().names(), fitted.area_effects());
  for (const auto& entry : by_key(expected, "u")) {  // An unsampled area has neither.
    gamma.try_emplace(entry.first, 0);
    effects.try_emplace(entry.first, 0);
  }
  check_column(gamma, expected, "gamma", 1e-6);
  check_column(effects, expected, "u", 1e-6);
}

/// A bootstrap of `theirs` replicates against ours, by the rule for noisy MSEs.
double check_noisy_mse(const keyed& got, const csv_table& expected, const std::string& column,
                       double theirs, double ours) {
  double ratios = 0;
  double count = 0;
  const keyed sizes = expected.has("n") ? by_key(expected, "n") : keyed{};
  for (const auto& [area, mse] : by_key(expected, column)) {
    if (sizes.contains(area) && sizes.at(area) == 0)
      continue;  // emdi's are not those of the model.
    CHECK(std::abs(std::log(got.at(area) / mse)) <= 4.5 * std::sqrt(4 / theirs + 4 / ours));
    ratios += got.at(area) / mse;
    ++count;
  }
  return ratios / count;
}

}  // namespace

TEST_CASE_METHOD(scratch_folder, "bhf_corn") {
  NEEDS_REFERENCE()
  const std::string name = GENERATE("bhf_corn_reml", "bhf_corn_ml", "bhf_corn36_reml");
  sheet survey{data_path("cornsoybean")};
  if (name == "bhf_corn36_reml") survey.rows.erase(survey.rows.begin() + 32);
  survey.save("survey.csv");
  const std::string line = "eblup --survey survey.csv --fit fit.json --method " +
                           name.substr(name.rfind('_') + 1) + corn_model();
  const csv_table expected = expected_table(name + "_areas");
  check_column(by_area(succeeds(line), "mean"), expected, "eblup_nofpc", 1e-6);
  check_column(by_area(succeeds(line + "--population PopnSegments"), "mean"), expected, "eblup",
               1e-6);
  check_nested_fit("fit.json", name);
  if (name == "bhf_corn_ml") return;
  check_effects("survey.csv", "CornHec ~ CornPix + SoyBeansPix", "County", {}, expected);
  if (name != "bhf_corn_reml") return;
  const outcome resampled = succeeds(line + "--population PopnSegments --bootstrap 4000");
  check_monte_carlo(by_area(resampled, "mean", "mse"), expected_table("bhf_corn_reml_mse_areas"),
                    "mse", 0.5);
}

TEST_CASE_METHOD(scratch_folder, "eb_income") {
  NEEDS_REFERENCE()
  const std::string line = "eb --textbook --fit fit.json" + spanish_model();
  const outcome census_eb = succeeds(line + "--census everyone.csv --bootstrap 0");
  const outcome eb =
      succeeds(line + "--census Xoutsamp.csv --census-excludes-sample --bootstrap 2000");
  check_nested_fit("fit.json", "eb_income");
  check_effects(data_path("incomedata"), spanish_formula, "prov", log_transformation{3500},
                expected_table("eb_income_ranef"));
  for (const std::string name : {"fgt0", "fgt1", "fgt2", "mean"}) {
    check_column(by_area(eb, name), expected_table("eb_income_closed_areas"), name, 1e-6);
    check_column(by_area(census_eb, name), expected_table("eb_income_census_closed_areas"), name,
                 1e-6);
    check_monte_carlo(by_area(eb, name), expected_table("eb_income_mc_areas"), name, 0);
    check_monte_carlo(by_area(eb, name, "mse"), expected_table("eb_income_mse_closed_areas"),
                      "mse_" + name, 1);
    const csv_table noisy = expected_table("eb_income_mse_sae_areas");
    if (noisy.has("mse_" + name))
      check_noisy_mse(by_area(eb, name, "mse"), noisy, "mse_" + name, 100, 2000);
  }
  check_column(by_area(eb, "mean", "population"), expected_table("eb_income_closed_areas"), "N", 0);
}

TEST_CASE_METHOD(scratch_folder, "ebp_eusilc with a log and with no transformation") {
  NEEDS_REFERENCE()
  const std::string scale = GENERATE("log", "none");
  const std::string name = "ebp_eusilc_" + scale;
  const outcome run = succeeds("eb --textbook --fit fit.json --transform " + scale +
                               austrian_model() + (scale == "log" ? "--bootstrap 2000" : ""));
  check_nested_fit("fit.json", name);
  const csv_table closed = expected_table(name + "_closed_areas");
  check_effects("survey.csv", austrian_formula, "district",
                scale == "log" ? transformation<double>{log_transformation{}} : no_transformation{},
                closed);
  for (const auto& [ours, theirs] : std::map<std::string, std::string>{
           {"mean", "mean"}, {"fgt0", "hcr"}, {"fgt1", "pgap"}, {"fgt2", "fgt2"}}) {
    if (closed.has(theirs)) check_column(by_area(run, ours), closed, theirs, 1e-6);
    if (ours != "fgt2")
      check_monte_carlo(by_area(run, ours), expected_table(name + "_areas"), theirs, 0);
    if (scale != "log") continue;
    check_monte_carlo(by_area(run, ours, "mse"), expected_table(name + "_mse_closed_areas"),
                      "mse_" + theirs, 1);
    if (ours == "fgt2") continue;
    CHECK_THAT(check_noisy_mse(by_area(run, ours, "mse"), expected_table(name + "_mse_areas"),
                               "mse_" + theirs, 100, 2000),
               WithinAbs(1, 0.1));
  }
}

TEST_CASE("California's low-scoring schools are mapped better than the sample maps them") {
  NEEDS_REFERENCE()
  const keyed mapped = by_area(
      succeeds("eb --survey" + data_word("apistrat") + "--census" + data_word("apipop") +
               "--formula 'api00 ~ meals + ell + stype' --area cname --line 600 --transform none"),
      "fgt0");
  const auto shares = [](const csv_table& schools) {
    const labels counties = schools.labels("cname");
    const Eigen::VectorXd weight =
        schools.has("pw") ? schools.numbers("pw") : Eigen::VectorXd::Ones(schools.rows());
    const Eigen::VectorXd low = (schools.numbers("api00").array() < 600).select(weight, 0);
    return by_name(counties.names(), detail::group_sums(counties, low)
                                         .cwiseQuotient(detail::group_sums(counties, weight))
                                         .eval());
  };
  const keyed truth = shares(csv_table{data_path("apipop")});
  double model_squares = 0;
  double sample_squares = 0;
  for (const auto& [county, share] : shares(csv_table{data_path("apistrat")})) {
    model_squares += std::pow(mapped.at(county) - truth.at(county), 2);
    sample_squares += std::pow(share - truth.at(county), 2);
  }
  CHECK(mapped.size() == 57);
  INFO("root mean squared errors " << std::sqrt(model_squares / 40) << " and "
                                   << std::sqrt(sample_squares / 40));
  CHECK(model_squares < sample_squares);
}

TEST_CASE_METHOD(scratch_folder, "ebp_eusilc, with all its indicators") {
  NEEDS_REFERENCE()
  const auto [scale, options] = GENERATE(
      Catch::Generators::table<std::string, std::string>({{"none", "--transform none"},
                                                          {"log", ""},
                                                          {"boxcox", "--transform box-cox"},
                                                          {"dual", "--transform dual"},
                                                          {"logshift", "--transform log-shift"},
                                                          {"weighted", "--weight weight"}}));
  const std::string name = "ebp_eusilc_" + scale;
  const keyed want = expected_parameters(name);
  std::string line = "eb --textbook --fit fit.json " + options + austrian_model();
  if (want.contains("lambda")) {
    succeeds(line + "--bootstrap 0");
    CHECK_THAT(parameter(read_json("fit.json"), "lambda"), near(want.at("lambda"), 1e-5));
    CHECK_THAT(read_json("fit.json")["diagnostics"]["scaled_log_likelihood"].get<double>(),
               near(want.at("scaled_loglik"), 1e-9));
    line += "--lambda " + detail::format_number(want.at("lambda"), 15);
  }
  line += " --indicators mean,fgt0,fgt1,fgt2,gini,qsr,q10,q25,q50,q75,q90 ";
  const outcome run = succeeds(line + "--bootstrap 0 --simulations 125");
  check_nested_fit("fit.json", name);
  const csv_table closed = expected_table(name + "_closed_areas");
  const labels indicators = run.table().labels("indicator");
  const std::optional<outcome> resampled =
      scale == "log" ? std::optional{succeeds(line)} : std::nullopt;
  for (const std::string& ours : indicators.names()) {
    const std::string theirs = ours == "fgt0" ? "hcr" : ours == "fgt1" ? "pgap" : ours;
    if (closed.has(theirs)) check_column(by_area(run, ours), closed, theirs, 1e-6);
    if (ours == "fgt2") continue;
    if (ours == "qsr" && (scale == "none" || scale == "logshift")) {
      // Its denominator crosses zero, so it has no mean, and z-scores no normal law. Under that law
      // their median size would be 0.67.
      const csv_table want_areas = expected_table(name + "_areas");
      std::vector<double> sizes;
      for (const auto& [area, value] : by_area(run, ours))
        sizes.push_back(std::abs(value - by_key(want_areas, "qsr").at(area)) /
                        (std::sqrt(2) * by_key(want_areas, "qsr_mcse").at(area)));
      std::ranges::sort(sizes);
      CHECK(sizes[sizes.size() / 2] < 1);
      CHECK_THAT(run.err, has("erratic"));
      continue;
    }
    check_monte_carlo(by_area(run, ours), expected_table(name + "_areas"), theirs,
                      indicator::named(ours).is_additive() ? 0 : 1);
    if (!resampled) continue;
    CHECK_THAT(check_noisy_mse(by_area(*resampled, ours, "mse"),
                               expected_table(name + "_mse_areas"), "mse_" + theirs, 100, 200),
               WithinAbs(1, 0.1));
  }
}

TEST_CASE_METHOD(scratch_folder, "peb_income and svyglm_apiclus2_linear") {
  NEEDS_REFERENCE()
  succeeds("eb --textbook --fit fit.json --weight weight --bootstrap 0 --census Xoutsamp.csv" +
           spanish_model());
  check_nested_fit("fit.json", "peb_income");
  check_effects(data_path("incomedata"), spanish_formula, "prov", log_transformation{3500},
                expected_table("peb_income_areas"), true);

  const csv_table schools{data_path("apiclus2")};
  const model_columns columns{"api00 ~ ell + meals + mobility", schools};
  const survey_design<double> sampling{schools.rows(),
                                       {.weight = schools.numbers("pw"),
                                        .psu = schools.labels("dnum"),
                                        .ssu = schools.labels("snum"),
                                        .fpc = schools.numbers("fpc1"),
                                        .second_fpc = schools.numbers("fpc2")}};
  const survey_regression fitted{sampling, columns.response(schools), columns.covariates(schools)};
  const keyed want = expected_parameters("svyglm_apiclus2_linear");
  CHECK(fitted.degrees_of_freedom() == want.at("df_residual"));
  for (int j = 0; j < 4; ++j) {
    const std::string name = j == 0 ? "intercept" : columns.names()[j];
    CHECK_THAT(fitted.coefficients()[j], near(want.at("beta_" + name), 1e-9));
    CHECK_THAT(fitted.standard_errors()[j], near(want.at("se_" + name), 1e-9));
  }
}
