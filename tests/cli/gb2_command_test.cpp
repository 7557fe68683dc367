#include <support/reference.hpp>
#include <support/sheet.hpp>

TEST_CASE_METHOD(small_country, "gb2 converges by default, in units or in thousands") {
  const std::string gb2 =
      "gb2" + files + "--line line --indicators fgt0,gini --levels region,all --fit fit.json ";
  const outcome units = succeeds(gb2 + "--draws draws.csv");
  CHECK(read_json("fit.json")["diagnostics"]["max_rhat"] < 1.01);
  CHECK(parameter(read_json("fit.json"), "gamma") > 0);
  CHECK(succeeds("decide --draws draws.csv --indicator fgt0").table().rows() == 12);
  sheet{"survey.csv"}.rescale("welfare", 1e-3).save("survey.csv");
  sheet{"census.csv"}.rescale("line", 1e-3).save("census.csv");
  const outcome thousands = succeeds(gb2);
  CHECK(read_json("fit.json")["diagnostics"]["max_rhat"] < 1.01);
  for (const auto& [area, rate] : by_area(units, "fgt0")) {
    CHECK_THAT(thousands.value(area, "fgt0"),
               WithinAbs(rate, 4.5 * units.value(area, "fgt0", "se") * std::sqrt(2.0 / 400)));
  }
  sheet{"survey.csv"}.set(4, "welfare", "-3").save("survey.csv");
  CHECK_THAT(refusal(gb2), has("line 6") && has("-3") && has("above zero"));
}

TEST_CASE_METHOD(small_country, "gb2 fits groups apart and compares models") {
  for (const char* const name : {"survey.csv", "census.csv"})
    sheet{name}.copy("x3", "sector").save(name);
  const std::string gb2 =
      "gb2 --survey survey.csv --census census.csv --area area --formula 'welfare ~ x1' --line "
      "line --iterations 100 --warmup 200 "
      "--textbook --group sector --levels sector --fit fit.json --indicators fgt0,q50 ";
  const outcome before = succeeds(gb2 + "--compare models.csv");
  CHECK(smallarea::csv_table{"models.csv"}.rows() == 12);
  CHECK(read_json("fit.json")["coefficients"].contains("x1[farming]"));
  sheet survey{"survey.csv"};
  for (sheet::row& row : survey.rows) {
    if (row.back() == "farming") row[survey.column("welfare")] += "e-1";
  }
  survey.save("survey.csv");
  const outcome after = succeeds(gb2);
  CHECK(after.value("services", "fgt0") == before.value("services", "fgt0"));
  CHECK(after.value("services", "q50") == before.value("services", "q50"));
  CHECK_THAT(after.value("farming", "q50"),
             near(before.value("farming", "q50") / 10,
                  4.5 * before.value("farming", "q50", "cv") * std::sqrt(2.0 / 100)));
  sheet{"census.csv"}.set(3, "sector", "mining").save("census.csv");
  CHECK_THAT(refusal(gb2), has("is not in the survey"));
  CHECK_THAT(refusal(gb2 + "--family gamma --prior-gamma 1,2"), has("--prior-gamma"));
}
