// Each way for a model to be wrong is mended by default, or gives a warning whose advice mends it.
#include <support/flawed_country.hpp>

namespace misfit_test {

constexpr auto judge = [](const outcome& run) { return flawed_country::judge(run); };

TEST_CASE_METHOD(scratch_folder, "clean data seldom give a warning") {
  int runs_with_warnings = 0;
  for (std::uint64_t seed = 1; seed <= 40; ++seed) {
    const flawed_country country{{.areas = 30, .seed = seed}};
    succeeds("eb" + country.job + "--bootstrap 20 --size size --levels region");
    UNSCOPED_INFO(warned());
    runs_with_warnings += warned().empty() ? 0 : 1;
  }
  CHECK(runs_with_warnings <= 2);
}

TEST_CASE_METHOD(scratch_folder,
                 "outliers are named by every model, and the robust fit mends them") {
  const flawed_country country;
  const double clean = judge(succeeds(country.eb)).root_mse;
  CHECK(judge(succeeds(country.eb + "--robust")).root_mse < 1.1 * clean);
  CHECK(warned().empty());
  sheet survey{"survey.csv"};
  for (std::size_t row = 40; row < survey.rows.size(); row += 100)
    survey.set(row, "y", row % 200 == 40 ? "1" : "2000000");
  survey.save("survey.csv");
  for (const std::string command : {"ell --bootstrap 20", "hb --iterations 200"}) {
    succeeds(command + country.job);
    CHECK_THAT(warned(), has("outliers "));
  }
  const outcome plain = succeeds(country.eb);
  CHECK(warned().starts_with("outliers "));
  CHECK_THAT(plain.err, has("24 households") && has("line ") && has("--robust"));
  CHECK(judge(succeeds(country.eb + "--textbook")).root_mse > 2 * clean);
  CHECK(judge(plain).root_mse < 1.5 * clean);
  const outcome robust = succeeds(country.eb + "--robust");
  CHECK(warned().empty());
  CHECK_THAT(robust.err, has("gross errors"));
  CHECK(judge(robust).root_mse < 1.15 * clean);
  CHECK_THAT(judge(robust).coverage, nominal(60));
}

TEST_CASE_METHOD(scratch_folder, "the robust EBLUP is not moved by a gross error") {
  const flawed_country country;
  std::string means = "area,x,urban\n";
  for (int d = 0; d < 60; ++d) means += std::to_string(d) + ",0,0.5\n";
  write_file("means.csv", means);
  const std::string eblup =
      "eblup --survey survey.csv --means means.csv --area area --formula 'log(y) ~ x + urban' ";
  const outcome clean = succeeds(eblup);
  sheet{"survey.csv"}.set(0, "y", "1e30").save("survey.csv");
  const auto moved = [&](const std::string& more) {
    return std::abs(succeeds(eblup + more).value("0", "mean") - clean.value("0", "mean"));
  };
  CHECK(moved("") > 2 * clean.value("0", "mean", "se"));
  CHECK(moved("--robust") < clean.value("0", "mean", "se"));
}

TEST_CASE_METHOD(scratch_folder, "welfare of 0 gives a sound map, and under a plain log advice") {
  const flawed_country country;
  sheet survey{"survey.csv"};
  for (std::size_t row = 7; row < survey.rows.size(); row += 120) survey.set(row, "y", "0");
  survey.save("survey.csv");
  CHECK_THAT(refusal(country.eb + "--transform log"),
             has("--transform log-shift") && !has("--shift 1 "));
  CHECK_THAT(succeeds(country.eb + "--textbook --shift 1").err, has("--transform log-shift"));
  CHECK_THAT(warned(), has("outliers ") && has("model-against-survey"));
  CHECK_THAT(judge(succeeds(country.eb)).bias, WithinAbs(0, 0.02));
}

TEST_CASE_METHOD(scratch_folder, "skewed errors are warned of, and the robust fit follows them") {
  const flawed_country country{{.skewed = true}};
  const outcome plain = succeeds(country.eb);
  CHECK_THAT(plain.err, has("Warning") && has("--robust"));
  const outcome robust = succeeds(country.eb + "--robust");
  CHECK(judge(robust).root_mse < judge(plain).root_mse);
  CHECK_THAT(judge(robust).bias, WithinAbs(0, 0.015));
  CHECK_THAT(judge(robust).coverage, nominal(60));
}

TEST_CASE_METHOD(scratch_folder,
                 "unequal variances are warned of, and each variance model mends them") {
  const flawed_country country{{.urban_spread = 2}};
  const outcome plain = succeeds(country.eb);
  CHECK_THAT(warned(), has("unequal-variances"));
  CHECK_THAT(plain.err, has("--alpha '~ urban'"));
  for (const std::string form : {"logit", "log-linear", "ell"}) {
    INFO(form);
    const outcome mended = succeeds(country.eb + "--alpha '~ urban + yhat' --alpha-form " + form);
    CHECK_THAT(warned(), !has("unequal-variances"));
    CHECK(judge(mended).root_mse < judge(plain).root_mse);
    CHECK_THAT(judge(mended).coverage, nominal(60));
  }
}

TEST_CASE_METHOD(scratch_folder, "a household size that the formula lacks is added, or warned of") {
  const flawed_country country{{.size_effect = -0.1}};
  const outcome plain = succeeds(country.eb + "--size size --textbook");
  CHECK_THAT(warned(), has("residuals-follow-size"));
  CHECK(flawed_country::judge(plain, true).bias < -0.03);
  const std::string mended = country.eb + "--size size";
  CHECK_THAT(flawed_country::judge(succeeds(mended), true).bias, WithinAbs(0, 0.02));
  CHECK(warned().empty());
}

TEST_CASE_METHOD(scratch_folder,
                 "a design that selects on welfare is warned of, and weights mend it") {
  const flawed_country country{{.cluster_sd = 0.15, .informative = 0.35}};
  const outcome plain = succeeds(country.eb + "--cluster psu");
  CHECK_THAT(warned(), has("residuals-follow-weights"));
  CHECK_THAT(plain.err, has("--weight weight"));
  CHECK(judge(plain).bias < -0.04);
  const outcome mended = succeeds(country.eb + "--cluster psu --weight weight");
  CHECK_THAT(judge(mended).bias, WithinAbs(0, 0.02));
  CHECK_THAT(judge(mended).coverage, nominal(60));
}

TEST_CASE_METHOD(scratch_folder, "ELL's fit is warned of where it magnifies unequal weights") {
  const flawed_country country{{.informative = 0.1}};
  const std::string ell = "ell --textbook --bootstrap 0 --weight weight" + country.job;
  const outcome plain = succeeds(ell);
  CHECK(warned().starts_with("ell-weights "));
  // The rich are oversampled, and the fit overcorrects for that.
  CHECK_THAT(plain.err, has("poorer") && has("--method reml"));
  CHECK(judge(plain).bias > 0.04);
  CHECK_THAT(judge(succeeds(ell + "--method reml")).bias, WithinAbs(0, 0.02));
  CHECK(warned().empty());
  succeeds(country.eb + "--weight weight --method ell");
  CHECK_THAT(warned(), has("ell-weights"));
  sheet{"survey.csv"}
      .rename("weight", "old")
      .copy("psu", "weight")
      .rescale("weight", 0.001, 5)
      .save("survey.csv");
  CHECK_THAT(succeeds(ell + "--cluster psu").err, !has("magnifies"));
}

TEST_CASE_METHOD(scratch_folder,
                 "clusters are warned of, and allowed for with or without the census's") {
  const flawed_country country{{.areas = 150, .cluster_sd = 0.25}};
  const outcome plain = succeeds(country.eb);
  CHECK_THAT(warned(), has("clusters-ignored"));
  CHECK_THAT(plain.err, has("--cluster psu"));
  succeeds("ell --textbook --cluster psu --bootstrap 50" + country.job);
  CHECK_THAT(warned(), has("areas-misfit"));
  if (GENERATE(false, true)) sheet{"census.csv"}.rename("psu", "other").save("census.csv");
  const outcome eb = succeeds(country.eb + "--cluster psu");
  CHECK(warned().empty());
  const outcome hb = succeeds("hb --cluster psu" + country.job);
  CHECK(warned().empty());
  for (const outcome& run :
       {eb, hb, succeeds(country.eb + "--cluster psu --weight weight --alpha '~ x'")})
    CHECK_THAT(judge(run).coverage, nominal(150));
  // With so many areas the posterior is close to the plug-in law.
  CHECK((hb.table().numbers("estimate") - eb.table().numbers("estimate")).cwiseAbs().maxCoeff() <
        0.01);
}

TEST_CASE_METHOD(scratch_folder,
                 "multilevel says that it describes the sampled PSUs, or covers whole areas") {
  const flawed_country country{{.areas = 150, .cluster_sd = 0.25}};
  const std::string multilevel =
      std::string{"multilevel --psu psu --weight weight"} + country.model;
  CHECK(judge(succeeds(multilevel + "--textbook")).coverage < 0.88);
  CHECK_THAT(warned(), has("sampled-psus-only"));
  CHECK_THAT(judge(succeeds(multilevel)).coverage, nominal(150));
  CHECK(warned().empty());
}

TEST_CASE_METHOD(scratch_folder,
                 "areas that differ in spread are warned of, and calibration covers them") {
  const flawed_country country{{.areas = 300, .area_spread = 0.45}};
  const std::string command =
      GENERATE("eb --bootstrap 100", "hb --iterations 200") + country.job + "--levels region,all ";
  CHECK_THAT(judge(succeeds(command)).coverage, nominal(300));
  const outcome plain = succeeds(command + "--textbook");
  CHECK_THAT(warned(), has("areas-misfit"));
  const outcome calibrated = succeeds(command + "--textbook --calibrate");
  CHECK_THAT(warned(), !has("areas-misfit"));
  // Widening alone, without the default's corrections of the areas, covers about 91% here.
  CHECK(0.95 - judge(calibrated).coverage < (0.95 - judge(plain).coverage) / 2);
  CHECK(calibrated.table().numbers("estimate") == plain.table().numbers("estimate"));
  CHECK(calibrated.table().numbers("model_se") == plain.table().numbers("se"));
}

TEST_CASE_METHOD(scratch_folder, "calibration widens little where the model holds") {
  const flawed_country country;
  const std::string command =
      GENERATE("eb", "ell", "hb --iterations 200", "gb2 --iterations 200") + country.job;
  for (const std::string& line : {command, command + "--textbook --calibrate "}) {
    const smallarea::csv_table rows = succeeds(line + "--threads 3").table();
    CHECK(rows.numbers("se").sum() < 1.1 * rows.numbers("model_se").sum());
    CHECK(rows.numbers("se") == succeeds(line + "--threads 1").table().numbers("se"));
    CHECK_THAT(warned(), !has("model-against-survey") && !has("map-moved"));
  }
}

TEST_CASE_METHOD(scratch_folder, "calibration says which indicators it leaves alone") {
  const flawed_country country;
  std::string command = country.eb + "--textbook --calibrate --simulations 2";
  command.insert(command.find("fgt0"), "gini,");
  CHECK_THAT(succeeds(command).err,
             has("--calibrate leaves the model's own standard errors for gini."));
}

TEST_CASE_METHOD(scratch_folder, "ESPREE warns of areas that drift, and calibration covers them") {
  const flawed_country before{{.areas = 150}};
  succeeds("eb" + before.job +
           "--bootstrap 0 --pseudo-census pseudo.csv --categories region,urban");
  const flawed_country after{{.areas = 150, .drift = 0.2}};
  const std::string espree =
      "espree --table pseudo.csv --survey survey.csv --area area --outcome poor --y y --line 800 "
      "--margin poor:region,poor:urban --weight weight --strata area --psu psu --fit fit.json ";
  CHECK(flawed_country::judge(succeeds(espree + "--textbook"), false, "1").coverage < 0.85);
  CHECK_THAT(warned(), has("areas-drift"));
  CHECK_THAT(flawed_country::judge(succeeds(espree), false, "1").coverage, nominal(150));
  CHECK_THAT(warned(), !has("areas-drift"));
}

}  // namespace misfit_test
