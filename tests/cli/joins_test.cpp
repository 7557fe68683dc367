// Columns that come from another table, or from the census, and cells that stand for many
// households.
#include <support/coded_country.hpp>
#include <support/reference.hpp>

namespace joins_test {

TEST_CASE_METHOD(coded_country, "a joined column is as good as the file's own") {
  const std::vector<std::string> commands{
      eb, direct, "hb" + files + "--iterations 16 --line line ",
      "validate --population population.csv --methods eb --samples 1 --replicates 4 --line line" +
          model};
  const std::string command = GENERATE_COPY(from_range(commands));
  const std::string want = succeeds(command).out;
  const sheet means{"means.csv"};
  write_file("lines.csv", "reg,line\n02," + means.rows.back()[means.column("line")] + "\n01," +
                              means.rows[0][means.column("line")] + '\n');
  for (const char* const name : {"survey.csv", "census.csv", "population.csv"})
    sheet{name}.rename("line", "unused").save(name);
  const std::string joined = command + "--join lines.csv=region --rename reg=region ";
  CHECK(succeeds(joined).out == want);
  CHECK_THAT(refusal(command + "--join lines.csv=reg"), has("which no input has"));
  const sheet lines{"lines.csv"};
  sheet{lines}.without("reg", "02").save("lines.csv");
  CHECK_THAT(refusal(joined),
             has("no row for these values of region") && has("'2'") && has("column 'line'"));
  sheet{lines}.set(0, "line", "about 3000").save("lines.csv");
  CHECK_THAT(refusal(joined), has("'about 3000'") && has("joined from lines.csv"));
  sheet{lines}.set(0, "reg", "01").save("lines.csv");
  CHECK_THAT(refusal(joined), has("line 3") && has("already on line 2"));
}

TEST_CASE_METHOD(coded_country,
                 "covariates may come in several files, and populations pass down the chain") {
  succeeds(direct + "--weight weight --levels all --out direct.csv");
  const std::string fh = "fh --data direct.csv --area area --formula 'fgt0 ~ x1 + x2' --smooth ";
  const outcome want = succeeds(fh + "--covariates means.csv");
  sheet{"means.csv"}.rename("x2", "a").save("first.csv");
  sheet{"means.csv"}.rename("x1", "b").change("area", padded).shuffle().save("second.csv");
  CHECK(succeeds(fh + "--covariates first.csv --covariates second.csv").out == want.out);
  const outcome sampled = succeeds(fh + "--join first.csv --join second.csv");
  CHECK(sampled.table().rows() == 10);
  CHECK(sampled.value("1", "fgt0") == want.value("1", "fgt0"));

  const outcome survey{0, read_file("direct.csv"), ""};
  CHECK(sampled.value("4", "fgt0", "population") == survey.value("4", "fgt0", "population"));
  write_file("fh.csv", sampled.out);
  const smallarea::csv_table adjusted =
      succeeds("benchmark --estimates fh.csv --indicator fgt0 --targets direct.csv").table();
  CHECK_THAT(adjusted.numbers("estimate").dot(adjusted.numbers("population")),
             near(survey.value("all", "fgt0") * survey.value("all", "fgt0", "population"), 1e-9));
  write_file("fh.csv", want.out);
  CHECK_THAT(refusal("benchmark --estimates fh.csv --indicator fgt0 --target 0.3"),
             has("'3'") && has("--population"));
}

TEST_CASE_METHOD(coded_country,
                 "a dot is the columns that both files have and that have no other role") {
  const std::string rest =
      " --survey survey.csv --census census.csv --area area --line line --size size --levels "
      "region --cluster cluster --bootstrap 0 --formula ";
  sheet{"survey.csv"}.copy("x1", "wave").fill("wave", "1").save("survey.csv");
  sheet{"census.csv"}.copy("x1", "wave").save("census.csv");
  const outcome dotted = succeeds("eb" + rest + "'welfare ~ . - x5'");
  CHECK(dotted.out == succeeds("eb" + rest + "'welfare ~ x1 + x2 + x3 + x4'").out);
  CHECK_THAT(dotted.err, has("'wave'") && has("lacks: 'weight', 'stratum'"));
}

TEST_CASE_METHOD(coded_country, "area_mean(x) is the census's mean of x") {
  const smallarea::csv_table means =
      succeeds("direct --survey census.csv --y x1 --area area").table();
  std::string text = "area,m\n";
  for (int row = 0; row < 12; ++row)
    text += smallarea::detail::message(means.cell(row, 1), ',', means.cell(row, 3), '\n');
  write_file("m.csv", text);
  recode("survey.csv", "area", padded);
  const std::string rest =
      "eb --survey survey.csv --census census.csv --area area --line line --bootstrap 8 --formula ";
  check_same(succeeds(rest + "'welfare ~ x1 + area_mean(x1)'"),
             succeeds(rest + "'welfare ~ x1 + m' --join m.csv"), 1e-8);
  CHECK_THAT(succeeds("select --survey survey.csv --census census.csv --area area --formula "
                      "'welfare ~ x1 + area_mean(x1)'")
                 .out,
             has("area_mean(x1)"));
  CHECK_THAT(refusal("select --survey survey.csv --formula 'welfare ~ area_mean(x1)'"),
             has("needs a census"));
  sheet{"census.csv"}.without("area", "1").save("census.csv");
  CHECK_THAT(refusal(rest + "'welfare ~ area_mean(x1)'"),
             has("no such mean") && has("--drop-missing"));
  CHECK(succeeds(rest + "'welfare ~ area_mean(x1)' --drop-missing").table().rows() == 44);
}

TEST_CASE_METHOD(coded_country, "select passes over candidates that cannot be used") {
  sheet{"survey.csv"}
      .copy("x1", "twin")
      .copy("x1", "k")
      .fill("k", "7")
      .copy("x1", "word")
      .fill("word", "same")
      .copy("x2", "close")
      .set(0, "close", "1")
      .save("survey.csv");
  const std::string select =
      "select --survey survey.csv --transform log --formula 'welfare ~ x1 + twin + k + word + x2 + "
      "close' ";
  const outcome run = succeeds(select + GENERATE("", "--direction forward", "--direction lasso"));
  CHECK_THAT(run.err, has("'k'") && has("'word'"));
  CHECK_THAT(run.out.substr(run.out.rfind('~')),
             (has("x1") && !has("twin")) || (has("twin") && !has("x1")));
  const outcome limited = succeeds(select + "--max-vif 2");
  CHECK_THAT(limited.err, has("would exceed --max-vif"));
  CHECK_THAT(limited.out.substr(limited.out.rfind('~')), !has("x2") || !has("close"));
}

TEST_CASE_METHOD(coded_country,
                 "a census of cells gives the estimates and errors of its households") {
  const std::string command =
      GENERATE(as<std::string>{}, "eb --bootstrap 400", "ell --bootstrap 400",
               "hb --iterations 100", "gb2 --iterations 200 --warmup 200") +
      " --survey survey.csv --area area --formula 'welfare ~ x4' --line 3000 --indicators "
      "fgt0,mean --levels all ";
  // The larger count is too many households to draw one at a time.
  const int count = GENERATE(3, 6000);
  std::string cells = "area,x4,n\n1,0,0\n";
  std::string households = "area,x4\n";
  for (int area = 1; area <= 12; ++area) {
    for (int x = 0; x < 2; ++x) {
      cells += smallarea::detail::message(area, ',', x, ',', count + x, '\n');
      for (int k = 0; k < count + x; ++k)
        households += smallarea::detail::message(area, ',', x, '\n');
    }
  }
  write_file("cells.csv", cells);
  write_file("households.csv", households);
  const outcome got = succeeds(command + "--census cells.csv --count n");
  const outcome want = succeeds(command + "--census households.csv");
  check_same(got, want, 1e-12, {"population"});
  // The two share their parameters' draws, and differ at most in the households' own errors.
  check_same(got, want, command.starts_with("eb") ? 1e-9 : 0.02, {"estimate"});
  check_same(got, want, 4.5 / std::sqrt(400), {"se"});
  if (count > 25)
    CHECK_THAT(succeeds(command + "--census cells.csv --size n --quiet").err, has("--count n"));
  sheet{"cells.csv"}.set(4, "n", "2.5").save("cells.csv");
  CHECK_THAT(refusal(command + "--census cells.csv --count n"),
             has("line 6, column 'n': found '2.5'"));
}

TEST_CASE_METHOD(coded_country, "a dropped cell is lost with all its households") {
  std::string cells = "area,x4,n\n1,,300\n2,,1\n";
  for (int row = 0; row < 360; ++row)
    cells += smallarea::detail::message(1 + row % 12, ',', row / 180, ",10\n");
  write_file("cells.csv", cells);
  CHECK_THAT(succeeds("eb --survey survey.csv --census cells.csv --count n --area area --formula "
                      "'welfare ~ x4' --line 3000 --bootstrap 0 --drop-missing")
                 .err,
             has("'1' (300 of 600)") && !has("'2' ("));
}

TEST_CASE_METHOD(coded_country, "a dot can be raised to a power") {
  write_file("few.csv", [] {
    const smallarea::csv_table survey{"survey.csv"};
    std::string text = "welfare,x1,x2\n";
    for (int row = 0; row < survey.rows(); ++row) {
      for (const std::string name : {"welfare", "x1", "x2"})
        text += survey.at(name).label(row) + (name == "x2" ? '\n' : ',');
    }
    return text;
  }());
  const std::string select = "select --survey few.csv --transform log --formula ";
  CHECK(succeeds(select + "'welfare ~ .^2'").out == succeeds(select + "'welfare ~ x1 * x2'").out);
  for (const char* const formula : {"'welfare ~ . + x1^2'", "'welfare ~ x1^2 + .'"})
    CHECK_THAT(refusal(select + formula), has("write I(a^2)"));
}

}  // namespace joins_test
