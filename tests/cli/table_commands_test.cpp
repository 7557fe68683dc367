#include <support/reference.hpp>
#include <support/sheet.hpp>

TEST_CASE_METHOD(scratch_folder, "spree reads margins with blanks, and names a contradiction") {
  write_file("t.csv",
             "area,age,job,n\nA,young,no,10\nA,young,yes,30\nA,old,no,20\nB,young,no,10\nB,old,no,"
             "5\nB,old,yes,25\n");
  write_file("m.csv", "area,age,job,total\n,,no,40\n,,yes,80\nA,,,50\nB,,,70\n");
  const std::string spree =
      "spree --table t.csv --count n --margins m.csv --area area --outcome job --with-counts ";
  const outcome run = succeeds(spree + "--levels all");
  CHECK_THAT(run.value("all", "yes"), near(2.0 / 3, 1e-9));
  CHECK_THAT(run.value("A", "no", "count") + run.value("A", "yes", "count"), near(50, 1e-9));
  check_same(succeeds(spree + "--levels all --method log-linear --fit fit.json"), run, 1e-9,
             {"estimate"});
  CHECK(read_json("fit.json").at("coefficients").contains("jobyes"));
  sheet{"m.csv"}.set(3, "total", "73").save("m.csv");
  CHECK_THAT(refusal(spree), has("contradict") && has("3"));
  sheet{"t.csv"}.set(1, "n", "-30").save("t.csv");
  CHECK_THAT(refusal(spree), has("line 3") && has("-30"));
}

TEST_CASE_METHOD(scratch_folder, "a map is updated from files, and beats the stale one") {
  succeeds("simulate --households 30000 --areas 40 --sample 4000 --later --out .");
  const std::string command = GENERATE("eb --bootstrap 0", "ell", "hb --iterations 200");
  const outcome stale = succeeds(command +
                                 " --survey survey.csv --census census.csv --area area --formula "
                                 "'welfare ~ x1 + x2 + x3 + x4 + x5' --line line "
                                 "--indicators fgt0 --pseudo-census pseudo.csv --categories "
                                 "region,x3,x4 --pseudo-replicates 40");
  const smallarea::csv_table pseudo{"pseudo.csv"};
  CHECK(pseudo.numbers("count1").sum() == 30000);
  CHECK(pseudo.numbers("count40").sum() == 30000);
  const std::string espree =
      "espree --table pseudo.csv --survey later_survey.csv --area area --outcome poor --y welfare "
      "--line line "
      "--margin poor:region,poor:x3,poor:x4 --weight weight --strata stratum --psu cluster "
      "--lonely-psu adjust --levels region,all ";
  const outcome updated = succeeds(espree);
  const keyed old_map = by_area(stale, "fgt0");
  const keyed new_map = by_area(updated, "1");
  double stale_error = 0;
  double new_error = 0;
  for (const auto& [area, truth] :
       by_area(succeeds("direct --survey later_population.csv --y welfare --line line --area area"),
               "fgt0")) {
    stale_error += std::pow(old_map.at(area) - truth, 2);
    new_error += std::pow(new_map.at(area) - truth, 2);
  }
  CHECK(new_error < 0.5 * stale_error);
  CHECK(updated.value("A01", "1", "census_variance") > 0);
  CHECK(updated.value("A01", "1", "survey_variance") > 0);
  CHECK_THAT(updated.value("all", "1"), near(updated.value("all", "1", "direct"), 1e-8));
  CHECK(succeeds(espree + "--variance-method bootstrap --threads 1").out ==
        succeeds(espree + "--variance-method bootstrap --threads 2").out);
  CHECK_THAT(succeeds(espree + "--size size").err, has("both count people"));
  sheet{"later_survey.csv"}.without("region", "R1").save("later_survey.csv");
  const outcome partial = succeeds(espree.substr(0, espree.find("--levels")));
  CHECK(std::isnan(partial.value("A01", "1")));
  CHECK_THAT(partial.err, has("no shares") && has("'A01'"));
  sheet{"later_survey.csv"}.set(0, "x3", "fishing").save("later_survey.csv");
  CHECK_THAT(refusal(espree), has("fishing"));
}
