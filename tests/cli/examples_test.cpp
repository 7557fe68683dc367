#include <support/sheet.hpp>

namespace {

outcome run_example(const std::string& name) {
  outcome run = run_in_shell("", "", name);
  INFO(run.err);
  REQUIRE(run.status == 0);
  return run;
}

const char* const example_model =
    " --survey survey.csv --area area --formula 'welfare ~ x1 + x2 + x3 + x4 + x5' ";

}  // namespace

TEST_CASE_METHOD(small_country,
                 "the README's example is compiled, and does what the program does") {
  CHECK_THAT(read_file(SMALLAREA_SOURCE_DIR "/README.md"),
             has(read_file(SMALLAREA_SOURCE_DIR "/examples/poverty_map.cpp")));
  const outcome program = succeeds(
      "eb --survey survey.csv --census census.csv --area area --line line --size size "
      "--formula 'welfare ~ x1 + x2 + x3 + x4 + x5 + size'");
  check_same(run_example("poverty_map"), program, 1e-10);
  write_file("estimates.csv", program.out);
  CHECK_THAT(run_example("compare_with_truth").out,
             has("model, unsampled areas") && has("of 12 areas"));
}

TEST_CASE_METHOD(small_country, "the example of a yes-or-no outcome does what logit does") {
  check_same(run_example("category_shares"),
             succeeds("logit --survey survey.csv --census census.csv --area area --formula "
                      "'factor(x3) ~ x1 + x4' "
                      "--ratios industry_off_farm=industry/(industry+services)"),
             1e-6);
  check_same(run_example("deprivation_map"),
             succeeds(std::string{"logit --census census.csv --line line"} + example_model), 1e-8);
}

TEST_CASE_METHOD(small_country, "the example of calibration does what eb does") {
  check_same(run_example("calibrated_map"),
             succeeds(std::string{"eb --census census.csv --line line"} + example_model), 1e-10,
             {"estimate", "se", "lower", "upper", "model_se"});
}

TEST_CASE_METHOD(small_country, "the example of area means is close to the census prediction") {
  check_same(run_example("area_means"),
             succeeds(std::string{"eb --census census.csv --transform none"} + example_model), 0.1,
             {"estimate"});
}

TEST_CASE_METHOD(small_country, "the example without census microdata ends at the national rate") {
  const smallarea::csv_table rows = run_example("survey_to_table").table();
  const outcome survey = succeeds(
      "direct --survey survey.csv --y welfare --area area --weight weight --line line --levels "
      "all");
  CHECK(rows.rows() == 12);
  CHECK_THAT(rows.numbers("estimate").dot(rows.numbers("population")) / 1500,
             near(survey.value("all", "fgt0"), 1e-10));
}

TEST_CASE_METHOD(small_country, "the examples of decisions and of updating by ELL") {
  CHECK_THAT(run_example("bayes_decisions").table().numbers("p_highest").sum(), near(1, 1e-9));
  sheet{"survey.csv"}.save("later_survey.csv");
  const double before = run_example("ell_update").value("A01", "mean");
  sheet{"survey.csv"}.rescale("welfare", 1.5).save("later_survey.csv");
  const outcome later = run_example("ell_update");
  CHECK_THAT(later.value("A01", "mean"), near(1.5 * before, 1e-9));
  CHECK_THAT(later.err, has("changed\nx1"));
}

TEST_CASE_METHOD(scratch_folder, "the examples of ESPREE and GB2") {
  succeeds("simulate --households 6000 --areas 20 --sample 1500 --later --out .");
  succeeds(std::string{"eb --census census.csv --line line --bootstrap 0 --out estimates.csv "
                       "--pseudo-census pseudo.csv --categories region,x3,x4"} +
           example_model);
  const outcome updated = run_example("espree_update");
  CHECK(updated.table().rows() == 40);
  CHECK_THAT(updated.err, has("of the updated map 0.0"));
  CHECK(run_example("gb2_study").table().numbers("r_squared").minCoeff() > 0.6);
}

TEST_CASE_METHOD(small_country, "the manual's own kernels are compiled, and work") {
  for (const std::string name : {"own_bootstrap_kernel", "own_mcmc_kernel"}) {
    CHECK_THAT(read_file(SMALLAREA_SOURCE_DIR "/docs/kernels.md"),
               has(read_file(SMALLAREA_SOURCE_DIR "/examples/" + name + ".cpp")));
  }
  const outcome heavy = run_example("own_bootstrap_kernel");
  const outcome normal =
      succeeds(std::string{"eb --census census.csv --line line --transform log"} + example_model);
  check_same(heavy, normal, 1e-10, {"estimate"});
  // Each standard error has a Monte Carlo error of 1 / sqrt(2 * 200).
  CHECK_THAT(heavy.value("A05", "fgt0", "se"),
             near(normal.value("A05", "fgt0", "se"), 4.5 * std::sqrt(2.0 / 400)));
  CHECK(heavy.out != normal.out);
  const smallarea::csv_table chain = run_example("own_mcmc_kernel").table();
  CHECK_THAT(chain.numbers("mean")[0], WithinAbs(3, 4.5 * chain.numbers("error")[0]));
  CHECK_THAT(chain.numbers("acceptance")[0], WithinAbs(0.44, 0.1));
}

TEST_CASE_METHOD(small_country, "the library manual's listings are compiled, and work") {
  std::string sources;
  for (const std::string name :
       {"library_manual", "calibrated_map", "own_household_law", "workflow_from_files"})
    sources += read_file(SMALLAREA_SOURCE_DIR "/examples/" + name + ".cpp");
  for (const std::string name : {"library", "workflows", "extending"}) {
    const std::string page = read_file(SMALLAREA_SOURCE_DIR "/docs/" + name + ".md");
    for (std::size_t at = page.find("```cpp\n"); at != std::string::npos;
         at = page.find("```cpp\n", at + 1))
      CHECK_THAT(sources, has(page.substr(at + 7, page.find("```", at + 7) - at - 7)));
  }
  // The truth comes first. A rate from the survey's 400 households has a standard error of 0.025.
  const Eigen::VectorXd averages = run_example("library_manual").table().numbers("estimate");
  CHECK(averages.size() == 16);
  CHECK((averages.array() - averages[0]).abs().maxCoeff() < 3 * 0.025);

  const std::string eb_run = std::string{"eb --census census.csv --line line"} + example_model;
  CHECK_THAT(run_example("own_household_law").value("A01", "mean"),
             near(succeeds(eb_run).value("A01", "mean"), 0.03));
  CHECK(run_in_shell("", "survey.csv census.csv area 'welfare ~ x1 + x2 + x3 + x4 + x5'",
                     "workflow_from_files")
            .out == succeeds(eb_run + "--transform log-shift --bootstrap 20").out);
}

TEST_CASE_METHOD(scratch_folder, "the tutorial's commands run, in order") {
  const std::string page = read_file(SMALLAREA_SOURCE_DIR "/docs/tutorial.md");
  std::string script = "set -e\nPATH='" SMALLAREA_EXAMPLES_DIR "/..':$PATH\n";
  for (std::size_t at = page.find("```sh\n"); at != std::string::npos;
       at = page.find("```sh\n", at + 1))
    script += page.substr(at + 6, page.find("```", at + 6) - at - 6);
  write_file("tutorial.sh", script);
  const int status = std::system("sh tutorial.sh >out.txt 2>err.txt");
  INFO(read_file("err.txt"));
  REQUIRE(status == 0);
  CHECK_THAT(read_file("report.html"), has("<svg"));
  CHECK(smallarea::csv_table{"decisions.csv"}.rows() == 60);
}
