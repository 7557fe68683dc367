// Inputs that are well formed, but cannot be right.
#include <support/flawed_country.hpp>

namespace plausibility_test {

struct sound_country : scratch_folder, flawed_country {
  const std::string quick = "eb" + job + "--bootstrap 0 ";
};

TEST_CASE_METHOD(sound_country, "a code for a missing value in a census is seen") {
  const double right = succeeds(quick).value("1", "fgt0");
  sheet{"census.csv"}.set(500, "x", "99").save("census.csv");
  for (const std::string command :
       {"ell --bootstrap 0", "hb --iterations 200", "gb2 --iterations 100", "eb --bootstrap 0"}) {
    CHECK_THAT(succeeds(command + job).err, has("'x' is 99") && has("'1'") && has("--missing"));
    CHECK_THAT(warned(), has("covariate-out-of-range"));
  }
  CHECK_THAT(succeeds(quick + "--missing 99 --drop-missing").value("1", "fgt0"), near(right, 0.02));
  CHECK_THAT(warned(), !has("covariate-out-of-range"));
}

TEST_CASE_METHOD(sound_country, "so is one in a table of means or of areas") {
  std::string areas = "area,x,urban,y,v\n";
  for (int d = 0; d < 60; ++d)
    areas += smallarea::detail::message(d, ',', d == 3 ? -666666 : std::sin(d), ",0.5,",
                                        d == 3 ? "" : std::to_string(10 + d % 5), ",1\n");
  write_file("areas.csv", areas);
  for (const std::string command :
       {"eblup --survey survey.csv --means areas.csv",
        "hb --transform none --survey survey.csv --means areas.csv",
        "fh --data areas.csv --variance v", "hb-fh --data areas.csv --variance v"}) {
    CHECK_THAT(succeeds(command + " --area area --formula 'y ~ x' --fit fit.json").err,
               has("'3'") && has("-666666"));
    CHECK_THAT(warned(), has("covariate-out-of-range"));
  }
}

TEST_CASE_METHOD(sound_country, "lines that differ between the files are seen") {
  const outcome right = succeeds(quick);
  sheet{"survey.csv"}.copy("y", "z").fill("z", "800").save("survey.csv");
  sheet{"census.csv"}.copy("y", "z").fill("z", "9600").save("census.csv");
  std::string by_column = quick;
  by_column.replace(by_column.find("800"), 3, "z");
  CHECK_THAT(succeeds(by_column).err, has("800 in the survey and 9600 in the census"));
  CHECK(warned().starts_with("lines-differ"));
  sheet{"census.csv"}.fill("z", "800").save("census.csv");
  check_same(succeeds(by_column), right, 1e-9, {"estimate"});
  CHECK(warned().empty());
}

TEST_CASE_METHOD(sound_country, "a sample larger than its population is seen") {
  sheet census{"census.csv"};
  std::erase_if(census.rows, [row = 0](const sheet::row&) mutable { return row++ % 20 != 0; });
  census.save("census.csv");
  CHECK_THAT(succeeds(quick).err, has("--census-excludes-sample"));
  CHECK_THAT(warned(), has("sample-exceeds-population"));
  succeeds(quick + "--census-excludes-sample");
  CHECK(warned().empty());
}

TEST_CASE_METHOD(sound_country, "a census in other units shows against the survey's own rate") {
  sheet{"census.csv"}.rescale("x", 1, 0.6).save("census.csv");
  succeeds(quick + "--weight weight");
  CHECK_THAT(warned(), has("map-moved") && has("covariate-differs"));
  CHECK_THAT(succeeds(quick + "--textbook").err, has("The model fits the survey"));
  CHECK_THAT(warned(), has("model-against-survey") && has("covariate-differs"));
}

TEST_CASE_METHOD(sound_country, "a response of 0 and 1 is not put under a log in silence") {
  sheet{"survey.csv"}
      .change("y", [](const std::string& y) { return std::stod(y) < 800 ? "1" : "0"; })
      .save("survey.csv");
  CHECK_THAT(refusal(quick), has("0 or 1 in every row") && has("--transform arcsin"));
  CHECK_THAT(refusal(quick + "--shift 1"), has("0 or 1 in every row"));
}

TEST_CASE_METHOD(scratch_folder, "rates outside their range, and variances near 0, are seen") {
  std::string text = "area,rate,v,n,x\n";
  for (int d = 0; d < 20; ++d) {
    const double rate = 0.1 + 0.03 * d + 0.08 * std::sin(3 * d);
    text += smallarea::detail::message(d, ',', rate, ',', d == 7 ? 1e-6 : rate * (1 - rate) / 60,
                                       ",80,", d, '\n');
  }
  write_file("areas.csv", text + "20,,,,-9\n");
  const std::string fh =
      "fh --data areas.csv --area area --formula 'rate ~ x' --variance v --sample-size n --fit "
      "fit.json ";
  const outcome plain = succeeds(fh + "--textbook");
  CHECK(plain.value("20", "mean") < 0);
  CHECK_THAT(warned(), has("rate-outside-range") && has("variance-too-small"));
  const outcome mended = succeeds(fh);
  CHECK(mended.value("20", "mean") >= 0);
  CHECK(mended.value("7", "mean", "se") > 10 * plain.value("7", "mean", "se"));
  CHECK_THAT(warned(), !has("rate-outside-range") && !has("variance-too-small"));
}

}  // namespace plausibility_test
