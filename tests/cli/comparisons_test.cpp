// Two maps, two surveys, and the parts of ELL and ESPREE.
#include <support/flawed_country.hpp>
#include <support/reference.hpp>

namespace comparisons_test {

TEST_CASE_METHOD(scratch_folder, "compare pairs two tables' areas, and scores their differences") {
  const std::string head = "level,area,indicator,estimate,se,lower,upper,n,population\n";
  write_file("a.csv", head +
                          "district,01,fgt0,0.30,0.03,,,5,10\ndistrict,02,fgt0,0.20,0.06,,,5,10\n"
                          "district,03,fgt0,0.10,0.01,,,5,10\ndistrict,04,fgt0,0.5,0.1,,,0,10\n");
  write_file(
      "b.csv",
      head +
          "code,3,fgt0,0,0,,,5,10\ncode,2,fgt0,0.25,0.08,,,5,10\ncode,1,fgt0,0.15,0.04,,,5,10\n");
  const outcome run =
      succeeds("compare --estimates a.csv --other b.csv --summary s.csv --figures plots");
  CHECK_THAT(run.value("01", "fgt0", "z"), near(3, 1e-9));
  CHECK_THAT(run.value("02", "fgt0", "z"), near(-0.5, 1e-9));
  CHECK(std::isnan(run.value("03", "fgt0", "z")));
  CHECK_THAT(run.err, has("1 of 2") && has("Left out 1 estimate"));
  CHECK_THAT(read_file("s.csv"), has("district,fgt0,z,2,1.25,"));
  CHECK(!std::filesystem::is_empty("plots"));
  sheet{"b.csv"}.fill("indicator", "mean").save("b.csv");
  CHECK_THAT(refusal("compare --estimates a.csv --other b.csv"), has("in common"));
}

TEST_CASE_METHOD(scratch_folder, "stability finds a changed slope, and its test keeps its level") {
  const auto survey = [](const std::string& file, std::uint64_t seed, double slope) {
    smallarea::random_stream random{seed};
    std::ofstream out{file};
    out << "psu,w,a,b,y\n";
    for (int psu = 0; psu < 40; ++psu) {
      const double shared = random.normal();
      const double b = random.normal();
      for (int i = 0; i < 8; ++i) {
        const double a = random.normal();
        out << psu << ',' << 1 + psu % 3 << ',' << a << ',' << b << ','
            << slope * a + b + shared + random.normal() << '\n';
      }
    }
  };
  const std::string test =
      "stability --survey s.csv --later t.csv --formula 'y ~ a + b' --weight w --psu psu";
  int alarms = 0;
  for (std::uint64_t seed = 0; seed < 200; ++seed) {
    survey("s.csv", 2 * seed, 1);
    survey("t.csv", 2 * seed + 1, 1);
    alarms += succeeds(test).err.find("slopes differ") != std::string::npos ? 1 : 0;
  }
  CHECK_THAT(1 - alarms / 200.0, nominal(200));
  survey("t.csv", 1, 2);
  const outcome run = succeeds(test);
  CHECK_THAT(run.err, has("slopes differ"));
  const smallarea::csv_table rows = run.table();
  const double error = std::hypot(rows.numbers("before_se")[1], rows.numbers("after_se")[1]);
  CHECK_THAT(rows.numbers("change")[1], WithinAbs(1, 4 * error));
  CHECK_THAT(std::abs(rows.numbers("z")[1]), near(rows.numbers("change")[1] / error, 1e-9));
  sheet{"t.csv"}.rename("b", "c").save("t.csv");
  CHECK_THAT(refusal(test), has("t.csv") && has("'b'"));
}

TEST_CASE_METHOD(scratch_folder,
                 "ELL's variance splits into parts that add up, each as theory has it") {
  const flawed_country country{{.areas = 30}};
  const std::string ell = "ell" + country.job + "--bootstrap 2000 ";
  const outcome run = succeeds(ell + "--variance-parts");
  check_same(run, succeeds(ell), 1e-12);
  for (const std::string area : {"0", "17"}) {
    const auto part = [&](const std::string& name) {
      return run.value(area, "fgt0", name + "_variance");
    };
    CHECK_THAT(part("coefficient") + part("effect") + part("household"),
               near(std::pow(run.value(area, "fgt0", "se"), 2), 4 / std::sqrt(2000.0)));
    // The covariates explain some of who is poor, so the noise is below a binomial's.
    const double rate = run.value(area, "fgt0");
    CHECK_THAT(part("household") * 400 / (rate * (1 - rate)), WithinAbs(0.8, 0.2));
    CHECK(part("coefficient") < part("effect") / 10);
  }
  CHECK(succeeds(ell + "--variance-parts --fixed-coefficients")
            .value("0", "fgt0", "coefficient_variance") < 1e-20);
}

TEST_CASE_METHOD(scratch_folder, "ELL by group is ELL on each group's own files") {
  const flawed_country country{{.areas = 40}};
  const std::string ell = "ell --textbook" + country.job + "--bootstrap 0 ";
  const outcome together = succeeds(ell + "--group region");
  CHECK_THAT(refusal(ell + "--group urban"), has("whole areas"));
  for (const std::string file : {"survey.csv", "census.csv"})
    sheet{file}.without("region", "0").without("region", "2").without("region", "3").save(file);
  const outcome alone = succeeds(ell);
  for (const std::string area : {"1", "37"})
    CHECK_THAT(together.value(area, "fgt0"), near(alone.value(area, "fgt0"), 1e-9));
  sheet{"census.csv"}.set(0, "region", "9").save("census.csv");
  CHECK_THAT(refusal(ell + "--group region"), has("'9'") && has("Each needs a sample"));
}

TEST_CASE_METHOD(scratch_folder,
                 "ESPREE gives its margins, their criteria, and either census variance") {
  succeeds("simulate --households 30000 --areas 40 --sample 4000 --later --out .");
  for (const std::string file : {"census.csv", "later_survey.csv"}) {
    sheet rows{file};
    smallarea::random_stream random{2};
    rows.copy("x4", "coin")
        .change("coin", [&](const std::string&) { return std::to_string(random.below(8)); })
        .save(file);
  }
  succeeds(
      "ell --survey survey.csv --census census.csv --area area --line line --indicators fgt0 "
      "--formula 'welfare ~ x1 + x2 + x3 + x4 + x5' --pseudo-census pseudo.csv "
      "--categories region,x4,coin --pseudo-replicates 40");
  const std::string design =
      " --survey later_survey.csv --y welfare --line line --weight weight "
      "--strata stratum --psu cluster --lonely-psu adjust ";
  const std::string espree =
      "espree --table pseudo.csv --area area --outcome poor --fit fit.json" + design;
  const auto criterion = [&](const std::string& margins, const std::string& name) -> double {
    succeeds(espree + "--margin " + margins);
    return read_json("fit.json").at("diagnostics").at(name);
  };
  // Poverty has changed by region, and has nothing to do with the coin.
  CHECK(criterion("poor:region", "aic_change_per_cell") <
        criterion("poor,region", "aic_change_per_cell"));
  CHECK(criterion("poor:region", "design_aic_change") <
        criterion("poor,region", "design_aic_change"));
  CHECK(criterion("poor:region", "design_aic_change") <
        criterion("poor:region,poor:coin", "design_aic_change"));

  const outcome replicated = succeeds(espree + "--margin poor --margin-totals totals.csv");
  const smallarea::csv_table totals{"totals.csv"};
  const outcome direct = succeeds("direct --area area --levels all" + design);
  CHECK_THAT(totals.numbers("total")[1],
             near(direct.value("all", "fgt0") * direct.value("all", "fgt0", "population"), 1e-9));
  // Each of the 1,280 cells that is empty counts as 0.0001.
  CHECK_THAT(totals.numbers("table_total").sum(), WithinAbs(30000, 0.128));
  CHECK_THAT(totals.numbers("cv")[1], near(direct.value("all", "fgt0", "cv"), 0.3));
  const outcome linearised = succeeds(espree + "--margin poor --census-variance linearisation");
  check_same(linearised, replicated, 1e-12, {"estimate", "survey_variance"});
  check_same(linearised, replicated, 0.1, {"census_variance"});
}

}  // namespace comparisons_test
