#include <support/reference.hpp>
#include <support/sheet.hpp>

TEST_CASE_METHOD(small_country, "eb writes the estimates, a summary and the fit") {
  const outcome run = succeeds(eb + "--size size --levels region,all --fit fit.json");
  CHECK(
      run.out.starts_with("level,area,indicator,estimate,se,cv,lower,upper,n,population,model_se,"
                          "households,extrapolated\n"
                          "area,A01,mean,"));
  CHECK(run.table().rows() == 4 * (12 + 2 + 1));
  CHECK(run.value("all", "fgt0", "n") == 400);
  CHECK(run.value("all", "fgt0", "population") ==
        smallarea::csv_table{"census.csv"}.numbers("size").sum());
  CHECK_THAT(run.err,
             has("Nested-error model (reml)") && has("x3services") && has("16 replicates"));
  const nlohmann::json fit = read_json("fit.json");
  CHECK(fit["format"] == 1);
  CHECK(fit["method"] == "reml");
  CHECK(fit["coefficients"]["(Intercept)"]["se"] > 0);
  CHECK_THAT(parameter(fit, "unit_variance"), near(0.46 * 0.46, 0.3));  // 4 standard errors.
  CHECK(fit["warnings"].empty());

  const outcome quiet = succeeds(eb + "--size size --levels region,all --quiet --out map.csv");
  CHECK((quiet.out + quiet.err).empty());
  CHECK(read_file("map.csv") == run.out);
  CHECK(succeeds(eb + "--wide").table().rows() == 12);
  CHECK(succeeds("eb" + files + "--bootstrap 0").table().rows() == 12);
  CHECK_THAT(run_program(eb, true).err, has("Census [##############################] 100%"));
}

TEST_CASE_METHOD(small_country, "the same options give the same bytes, and others do not") {
  const std::string first = succeeds(eb + "--threads 1").out;
  CHECK(succeeds(eb + "--threads 4").out == first);
  for (const char* const other :
       {"--seed 2", "--kernel wild", "--kernel residual", "--method ml", "--method henderson",
        "--shift 100", "--transform none", "--census-excludes-sample", "--error-scale size"}) {
    CHECK(succeeds(eb + other).out != first);
  }
}

TEST_CASE_METHOD(small_country, "bad usage is refused, and so is an option that would be ignored") {
  CHECK_THAT(refusal("ebb"), has("no command 'ebb'"));
  CHECK_THAT(refusal("eb --survey survey.csv"), has("needs --census"));
  CHECK_THAT(refusal(eb + "--sead 1"), has("Did you mean --seed?"));
  CHECK_THAT(refusal(eb + "--population size"), has("eb does not use '--population'"));
  CHECK_THAT(refusal(eb + "--line 3"), has("given 2 times"));
  CHECK_THAT(refusal(eb + "--threads 0"), has("--threads is '0'"));
  CHECK_THAT(refusal(eb + "--method best"), has("reml, ml, henderson"));
  CHECK_THAT(refusal(eb + "--transform none --shift 5"), has("--shift would be ignored"));
  CHECK_THAT(refusal(eb + "--rename nothing=x1"), has("no column 'nothing'"));
  CHECK_THAT(refusal("eb" + files + "--bootstrap 0 --kernel wild"),
             has("--kernel would be ignored"));
  CHECK_THAT(refusal("eb" + files + "--indicators fgt1"), has("add --line"));
  CHECK_THAT(refusal("eb" + files + "--line -5"), has("above zero"));
  CHECK_THAT(
      refusal(
          "eb --survey survey.csv --census census.csv --area area --formula 'log(welfare) ~ x1'"),
      has("--transform"));
  CHECK_THAT(succeeds("eb --help").out, has("--census-excludes-sample"));
}

TEST_CASE_METHOD(small_country, "a failed run leaves earlier files alone") {
  write_file("map.csv", "earlier");
  CHECK_THAT(refusal(eb + "--out ./census.csv"), has("would overwrite"));
  CHECK_THAT(refusal(eb + "--out same --fit same"), has("would overwrite"));
  CHECK_THAT(refusal(eb + "--out map.csv --fit nowhere/fit.json"),
             has("cannot write nowhere/fit.json"));
  sheet{"census.csv"}.set(1400, "x1", "?").save("census.csv");
  CHECK_THAT(refusal(eb + "--out map.csv --fit fit.json"), has("line 1402"));
  CHECK(read_file("map.csv") == "earlier");
  CHECK(std::distance(std::filesystem::directory_iterator{"."}, {}) == 5);
}

TEST_CASE_METHOD(small_country, "eblup from covariate means is eb on the households behind them") {
  sheet census{"census.csv"};
  std::erase_if(census.rows, [&, last = std::string{}](const sheet::row& row) mutable {
    return std::exchange(last, row[1]) == row[1];
  });
  census.rename("area", "name").copy("x1", "N").fill("N", "500").save("means.csv");
  const std::string options =
      " --survey survey.csv --area area --formula 'welfare ~ x1 + x2' --rename name=area ";
  const std::string eblup = "eblup --means means.csv" + options;
  const outcome analytic = succeeds(eblup);
  check_same(analytic, succeeds("eb --census means.csv --transform none --textbook" + options),
             1e-10, {"estimate"});
  CHECK(succeeds(eblup + "--bootstrap 20").value("A01", "mean", "se") !=
        analytic.value("A01", "mean", "se"));
  CHECK(std::isnan(succeeds(eblup + "--bootstrap 0").value("A01", "mean", "se")));
  CHECK(succeeds(eblup + "--population N").value("A01", "mean", "population") == 500);
  census.set(3, "name", "A01").save("means.csv");
  CHECK_THAT(refusal(eblup), has("line 5") && has("'A01' is already on line 2"));
  census.set(3, "name", "a04").save("means.csv");
  CHECK_THAT(succeeds(eblup).err, has("'A04' and 'a04'"));
}
