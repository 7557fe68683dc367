#include <support/flawed_country.hpp>

namespace intervals_test {

TEST_CASE_METHOD(scratch_folder, "a direct mean has Student's interval on its PSUs") {
  write_file("s.csv", "area,psu,y\na,1,10\na,1,12\na,2,14\na,2,16\na,3,9\na,3,11\n");
  const std::string direct = "direct --survey s.csv --y y --area area --psu psu ";
  const auto reach = [&](const std::string& more) {
    const outcome run = succeeds(direct + more);
    return (run.value("a", "mean", "upper") - 12) / run.value("a", "mean", "se");
  };
  // With 2 degrees of freedom the quantile has a closed form.
  CHECK_THAT(reach(GENERATE("--interval t", "--textbook")),
             near(0.95 * std::sqrt(2 / (1 - 0.95 * 0.95)), 1e-9));
  CHECK_THAT(reach("--interval normal"), near(1.959964, 1e-6));
}

TEST_CASE_METHOD(scratch_folder, "a direct rate in a simple random sample has Wilson's interval") {
  std::string text = "area,y\n";
  for (int i = 0; i < 20; ++i) text += i < 3 ? "a,1\n" : "a,9\n";
  write_file("s.csv", text);
  const outcome run =
      succeeds("direct --survey s.csv --y y --area area --line 5 --indicators fgt0");
  // At each end the score statistic is 1.96.
  for (const char* const end : {"lower", "upper"}) {
    const double rate = run.value("a", "fgt0", end);
    CHECK_THAT(std::abs(0.15 - rate) / std::sqrt(rate * (1 - rate) / 20), near(1.959964, 1e-6));
  }
}

TEST_CASE_METHOD(scratch_folder, "direct intervals cover with few PSUs, and none is a point") {
  const flawed_country country{{.areas = 300, .cluster_sd = 0.25}};
  const std::string direct =
      "direct --survey survey.csv --y y --area area --strata area --psu psu --line 800 "
      "--indicators fgt0 ";
  const outcome run = succeeds(direct);
  CHECK_THAT(flawed_country::judge(run).coverage, nominal(300));
  CHECK(run.table().numbers("upper").minCoeff() > 0.05);
  CHECK(flawed_country::judge(succeeds(direct + "--interval normal")).coverage < 0.92);
}

TEST_CASE_METHOD(scratch_folder, "EB's intervals cover the poorest areas when poverty is rare") {
  const flawed_country country{{.areas = 400}};
  const std::string study =
      "validate --population census.csv --area area --formula 'y ~ x + urban' --line 520 "
      "--indicators fgt0 --methods eb --fraction 0.025 --samples 8 --replicates 100 --unlinked ";
  const smallarea::csv_table conditional = succeeds(study).table();
  const smallarea::csv_table normal = succeeds(study + "--interval normal").table();
  CHECK_THAT(conditional.at("coverage").number(0), nominal(400));
  CHECK_THAT(conditional.at("coverage_poorest").number(0), nominal(160));
  CHECK(normal.at("coverage_poorest").number(0) < conditional.at("coverage_poorest").number(0));
  CHECK(normal.at("mse").number(0) == conditional.at("mse").number(0));
}

TEST_CASE_METHOD(scratch_folder,
                 "a study takes informative designs, weights and every method's options") {
  const flawed_country country{{.cluster_sd = 0.15}};
  const std::string study =
      "validate --population census.csv --area area --formula 'y ~ x + urban' --line 800 "
      "--indicators fgt0 --samples 3 --psu psu --strata area --fraction 0.3 ";
  const auto average = [&](const std::string& more, const std::string& column) {
    return succeeds(study + more).table().at(column).number(0);
  };
  const std::string informative = "--informative 0.3 --cluster psu --methods eb --unlinked ";
  CHECK(average(informative, "bias") < -0.04);
  CHECK_THAT(average(informative + "--weighted", "bias"), WithinAbs(0, 0.02));
  CHECK_THAT(average("--informative 0.3 --methods direct", "bias"), WithinAbs(0, 0.02));
  CHECK(average("--methods multilevel", "width") >
        average("--methods multilevel --textbook", "width"));
  for (const std::string method : {"--methods hb ", "--methods fh "})
    CHECK(average(method + "--constrained", "mse") != average(method, "mse"));
  CHECK_THAT(refusal(study + "--methods direct --robust"), has("--robust"));
}

}  // namespace intervals_test
