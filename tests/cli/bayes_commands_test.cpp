#include <support/reference.hpp>
#include <support/sheet.hpp>

TEST_CASE_METHOD(small_country, "hb writes draws from which decide repeats its estimates") {
  const std::string hb =
      "hb" + files + "--line line --iterations 200 --levels region,all --interval hpd ";
  const outcome run = succeeds(hb + "--draws draws.csv --fit fit.json --threads 1");
  CHECK(succeeds(hb + "--threads 4").out == run.out);
  CHECK_THAT(run.err,
             has("R-hat") && has("posterior predictive p") && has("elpd loo") && !has("Warning"));
  CHECK(read_file("draws.csv").starts_with(".chain,.iteration,.draw,mean[A01],fgt0[A01],"));
  CHECK(read_json("fit.json")["method"] == "hb");
  CHECK(read_json("fit.json")["settings"]["kernel"] == "exact");
  CHECK(read_json("fit.json")["parameters"]["area_variance"]["ess"] > 400);
  CHECK(read_json("fit.json")["coefficients"]["x1"]["rhat"] < 1.05);
  const outcome best = succeeds("eb" + files + "--line line --levels region,all --bootstrap 0");
  // The two differ by what HB adds for the parameters, which is small beside either's error.
  CHECK(((run.table().numbers("estimate") - best.table().numbers("estimate")).array().abs() <
         run.table().numbers("se").array() / 2)
            .all());

  const std::string decide = "decide --draws draws.csv --indicator fgt0 ";
  const outcome plain = succeeds(decide + "--above 0.25");
  CHECK(
      plain.out.starts_with("area,estimate,se,hpd_lower,hpd_upper,p_above,p_highest,p_lowest,rank,"
                            "rank_lower,rank_upper\n"));
  CHECK(plain.table().rows() == 12);
  CHECK_THAT(plain.table().numbers("se")[0], near(run.value("A01", "fgt0", "se"), 1e-9));
  CHECK_THAT(plain.table().numbers("hpd_upper")[0], near(run.value("A01", "fgt0", "upper"), 1e-9));
  CHECK_THAT(plain.table().numbers("p_highest").sum(), near(1, 1e-9));
  CHECK(succeeds(decide + "--above 0.5 --relative-to 0.5").out == plain.out);
  const smallarea::csv_table regional =
      succeeds(decide + "--above 1,1.5 --relative-to region --areas census.csv --cutoff 0.8")
          .table();
  CHECK((regional.numbers("p_above_2").array() <= regional.numbers("p_above").array()).all());
  CHECK(regional.numbers("flag").sum() == (regional.numbers("p_above").array() > 0.8).count());
  CHECK(succeeds("decide --draws draws.csv --indicator fgt0.region").table().rows() == 2);
  CHECK_THAT(refusal("decide --draws draws.csv --indicator gini"), has("no draws of 'gini'"));
  CHECK_THAT(succeeds(decide + "--above 25").err, has("--above 25 is above every draw"));
  CHECK(succeeds(decide + "--above 2 --relative-to 0.1").err.empty());
  CHECK_THAT(refusal(decide + "--cutoff 0.5"), has("would be ignored"));
}

TEST_CASE_METHOD(small_country,
                 "a run that has not converged says so first and last, even when quiet") {
  const outcome run = succeeds(
      "hb" + files + "--kernel metropolis --iterations 20 --warmup 0 --quiet --fit fit.json");
  CHECK(run.err.starts_with("Warning: THE CHAINS HAVE NOT CONVERGED"));
  CHECK(run.err.ends_with("NOT CONVERGED; see above.\n"));
  CHECK(read_json("fit.json")["diagnostics"]["converged"] == false);
}

TEST_CASE_METHOD(small_country, "multilevel, and the weighted and constrained forms of hb") {
  const std::string multilevel =
      "multilevel --survey survey.csv --psu cluster --group x4 --weight weight --line line "
      "--levels all --iterations 500" +
      model;
  const outcome run = succeeds(multilevel + "--fit fit.json");
  const outcome survey = succeeds(
      "direct --survey survey.csv --y welfare --area area --weight weight --line line --levels "
      "all");
  CHECK_THAT(run.value("all", "fgt0"),
             WithinAbs(survey.value("all", "fgt0"), 2 * survey.value("all", "fgt0", "se")));
  CHECK(run.value("all", "fgt0", "n") == 400);
  CHECK(read_json("fit.json")["coefficients"].contains("x1[1]"));
  sheet{"survey.csv"}
      .rescale("welfare", 1e-3)
      .rescale("line", 1e-3)
      .rescale("x2", 1, 1e6)
      .save("survey.csv");
  CHECK_THAT(succeeds(multilevel).value("A01", "fgt1"), near(run.value("A01", "fgt1"), 1e-6));
  CHECK_THAT(refusal(multilevel + "--indicators gini"), has("only the mean and FGT"));

  succeeds("simulate --households 1500 --areas 12 --sample 400 --out .");
  const std::string hb = "hb" + files + "--iterations 200 ";
  const Eigen::VectorXd plain = succeeds(hb).table().numbers("estimate");
  const Eigen::VectorXd spread = succeeds(hb + "--constrained").table().numbers("estimate");
  CHECK_THAT(spread.mean(), near(plain.mean(), 1e-10));
  CHECK(spread.maxCoeff() > plain.maxCoeff());
  CHECK(succeeds(hb + "--weight weight").table().numbers("estimate") != plain);
  CHECK_THAT(refusal(hb + "--means census.csv"), has("either --census or --means"));
}

TEST_CASE_METHOD(scratch_folder, "hb-fh refuses an improper posterior with the reason") {
  write_file("areas.csv", "area,y,v,x\na,1,0.2,0\nb,3,0.3,1\nc,2,0.1,3\nd,5,0.2,4\ne,,,2\n");
  const std::string line = "hb-fh --data areas.csv --formula 'y ~ x' --area area --variance v ";
  CHECK_THAT(refusal(line),
             has("improper") && has("at least 5 sampled areas") && has("--prior half-normal"));
  const outcome run = succeeds(line + "--prior half-normal");
  CHECK(run.value("e", "mean", "se") > run.value("a", "mean", "se"));
}

TEST_CASE_METHOD(small_country, "the weighted unit-level commands and awkward weights") {
  const std::string command = GENERATE("eb", "ell");
  const std::string line = command + files + "--line line --bootstrap 8 ";
  sheet survey{"survey.csv"};
  sheet{survey}.fill("weight", "1").save("survey.csv");
  const outcome ones = succeeds(line + "--weight weight");
  sheet{survey}.fill("weight", "2").save("survey.csv");
  check_same(succeeds(line + "--weight weight"), ones, 1e-8);
  check_same(succeeds(line + "--weight weight --textbook"), succeeds(line + "--textbook"), 1e-8);
  survey.set(5, "weight", "0").save("survey.csv");
  const std::string options =
      "--weight weight --alpha '~ x1' --transform box-cox --indicators fgt0,gini";
  const std::string zeroed = succeeds(line + options).out;
  survey.without("weight", "0").save("survey.csv");
  CHECK(succeeds(line + options + " --threads 1").out == zeroed);
  survey.set(5, "weight", "-1").save("survey.csv");
  CHECK_THAT(refusal(line + options), has("line 7, column 'weight': found '-1'"));
  survey.set(5, "weight", "").save("survey.csv");
  CHECK_THAT(refusal(line + options), has("line 7, column 'weight'"));
  CHECK_THAT(refusal(line + "--transform log --lambda 0.5"), has("--lambda would be ignored"));
  CHECK_THAT(refusal(line + "--simulations 5"), has("--simulations would be ignored"));
  CHECK_THAT(refusal(line + "--alpha 'welfare ~ x1'"), has("no left side"));

  succeeds(line + "--cluster cluster --fit fit.json");
  CHECK(parameter(read_json("fit.json"), "cluster_variance") >= 0);
  sheet{"census.csv"}.rename("cluster", "district").rescale("x2", 12).save("census.csv");
  // ELL draws an effect for each of the census's clusters, where EB integrates them out.
  if (command == "ell")
    CHECK_THAT(refusal(line + "--cluster cluster"), has("has no column 'cluster'"));
  else
    CHECK_THAT(succeeds(line + "--cluster cluster").err, has("census has no column 'cluster'"));
  CHECK_THAT(succeeds(line + "--quiet").err, has("'x2' differs"));
}

TEST_CASE_METHOD(small_country, "several poverty lines, and a comma that is no second line") {
  const outcome both =
      succeeds("eb" + files + "--bootstrap 8 --line line,2000 --census-excludes-sample");
  CHECK(both.value("A01", "fgt2@2000", "se") ==
        succeeds("eb" + files + "--bootstrap 8 --line 2000 --census-excludes-sample")
            .value("A01", "fgt2", "se"));
  CHECK(both.value("A01", "fgt0") > both.value("A01", "fgt0@2000"));
  CHECK_THAT(refusal("eb" + files + "--line 3,500"), has("decimal point"));
}

TEST_CASE_METHOD(small_country, "multilevel refuses a model that the data cannot identify") {
  const std::string multilevel = "multilevel --survey survey.csv --weight weight" + model;
  CHECK_THAT(refusal(multilevel + "--psu cluster --group x3"),
             has("in the group 'farming'") && has("x3industry"));
  CHECK_THAT(refusal(multilevel + "--psu cluster --kernel exact"), has("cannot be exact"));
  CHECK_THAT(refusal(multilevel + "--psu area"), has("every area has one PSU"));
}
