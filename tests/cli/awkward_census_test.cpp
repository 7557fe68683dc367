#include <support/sheet.hpp>

/// Repeats a test for each command that reads a census.
struct every_census_command : small_country {
  static const char* next_command() {
    return GENERATE(as<const char*>{}, "eb --bootstrap 16", "ell --bootstrap 64",
                    "hb --iterations 16", "gb2 --iterations 16 --warmup 16");
  }

  const std::string command = next_command() + files + "--line line ";
};

TEST_CASE_METHOD(every_census_command, "an area in only one of the files") {
  const outcome whole = succeeds(command);
  const outcome published = succeeds(command + "--textbook");
  sheet{"census.csv"}.without("area", "A10").save("census.csv");
  const outcome run = succeeds(command + "--quiet");
  CHECK_THAT(run.err, has("Warning") && has("'A10'"));
  CHECK_THAT(run.out, !has("A10"));
  // The fit is the same, but the calibration has lost that area's sample.
  CHECK_THAT(run.value("A01", "fgt0"),
             WithinAbs(whole.value("A01", "fgt0"), whole.value("A01", "fgt0", "se") / 2));
  CHECK(succeeds(command + "--textbook").value("A01", "fgt0") == published.value("A01", "fgt0"));
  CHECK(run.value("A05", "fgt0", "n") == 0);
}

TEST_CASE_METHOD(small_country, "areas are matched by label, in any order") {
  const outcome before = succeeds(eb);
  const std::map<std::string, std::string> codes{{"A01", "10"},
                                                 {"A02", "2"},
                                                 {"A10", "1"},
                                                 {"A04", "b"},
                                                 {"A06", "B"},
                                                 {"A07", "12345678901234567890"},
                                                 {"A08", "12345678901234567891"}};
  const auto recode = [&](const std::string& area) {
    return codes.contains(area) ? codes.at(area) : area;
  };
  sheet{"survey.csv"}.change("area", recode).shuffle().save("survey.csv");
  sheet{"census.csv"}
      .change("area", [&](const auto& area) { return recode(area) + ' '; })
      .shuffle()
      .shuffle()
      .save("census.csv");
  const outcome after = succeeds(eb);
  for (const auto& [old_code, code] : codes)
    CHECK_THAT(after.value(code, "fgt1"), near(before.value(old_code, "fgt1"), 1e-9));
  sheet{"census.csv"}
      .change("area", [](const auto& a) { return a == "1"     ? "01"
                                                 : a == "A09" ? "a09"
                                                              : a; })
      .save("census.csv");
  CHECK_THAT(succeeds(eb).err, has("'1' and '01'") && has("'A09' and 'a09'"));
  CHECK(succeeds(eb).value("01", "fgt1") == after.value("1", "fgt1"));
}

TEST_CASE_METHOD(every_census_command, "a category in only one of the files") {
  const outcome whole = succeeds(command);
  sheet census{"census.csv"};
  std::erase_if(census.rows,
                [&](const sheet::row& row) { return row[census.column("x3")] == "farming"; });
  census.save("census.csv");
  CHECK(succeeds(command).value("A01", "mean") > whole.value("A01", "mean"));
  census.set(7, "x3", "mining").save("census.csv");
  CHECK_THAT(refusal(command),
             has("census.csv, column 'x3' has 'mining' (line 9)") && has("not in survey.csv"));
}

TEST_CASE_METHOD(every_census_command, "missing cells stop a run unless they are dropped") {
  sheet{"survey.csv"}.set(3, "x1", "").set(9, "welfare", "NA").set(11, "x5", "").save("survey.csv");
  CHECK_THAT(refusal(command),
             has("2 rows of survey.csv") && has("line 5, column 'x1'") && has("--drop-missing"));
  sheet census{"census.csv"};
  for (int row = 0; row < 40; ++row) census.set(row, "x2", "NA");
  census.save("census.csv");
  const outcome run = succeeds(command + "--drop-missing --levels all");
  CHECK_THAT(run.err, has("dropped 2 rows of survey.csv") && has("dropped 40 rows of census.csv") &&
                          has("over 5% of their rows to missing values: 'A01'"));
  CHECK(run.value("all", "mean", "population") == 1460);
}

TEST_CASE_METHOD(every_census_command, "sizes and lines that are zero or negative") {
  sheet survey{"survey.csv"};
  sheet census{"census.csv"};
  survey.set(0, "size", "0").save("survey.csv");
  census.set(1499, "size", "0").save("census.csv");
  const outcome zeroed = succeeds(command + "--size size");
  survey.without("size", "0").save("survey.csv");
  census.without("size", "0").save("census.csv");
  check_same(zeroed, succeeds(command + "--size size"), 1e-11);
  census.set(4, "size", "-1").set(6, "line", "0").save("census.csv");
  CHECK_THAT(refusal(command + "--size size"), has("line 6, column 'size': found '-1'"));
  CHECK_THAT(refusal(command), has("line 8, column 'line': found '0'"));
}

TEST_CASE_METHOD(small_country, "a covariate that is miscoded in one region only is named") {
  CHECK_THAT(succeeds(eb).err, !has("differs"));
  sheet census{"census.csv"};
  for (std::size_t row = 0; row < census.rows.size(); ++row) {
    if (census.rows[row][0] == "R2") census.set(row, "x2", "99");
  }
  census.save("census.csv");
  CHECK_THAT(succeeds(eb + "--quiet").err, has("'x2' differs"));
}

TEST_CASE_METHOD(every_census_command,
                 "a pseudo-census of part of a census is refused before the fit") {
  CHECK(refusal(command + "--pseudo-census p.csv --census-excludes-sample")
            .starts_with("Error: --pseudo-census needs"));
}

TEST_CASE_METHOD(small_country, "a covariate near 1e9, and welfare in thousands") {
  const std::string line = eb + "--indicators fgt0,fgt2 --transform " + GENERATE("log", "none");
  const outcome before = succeeds(line);
  sheet{"survey.csv"}.rescale("x1", 1, 1e9).rescale("welfare", 1e-3).save("survey.csv");
  sheet{"census.csv"}.rescale("x1", 1, 1e9).rescale("line", 1e-3).save("census.csv");
  check_same(succeeds(line), before, 1e-6);
}

TEST_CASE_METHOD(small_country, "a line column in both files, or in one") {
  const std::string options = GENERATE("", " --census-excludes-sample");
  const std::string expected = succeeds("eb" + files + "--bootstrap 16 --line 3000" + options).out;
  sheet survey{"survey.csv"};
  sheet census{"census.csv"};
  survey.fill("line", "3000").save("survey.csv");
  census.fill("line", "3000").save("census.csv");
  CHECK(succeeds(eb + options).out == expected);
  sheet{survey}.rename("line", "other").save("survey.csv");
  CHECK(succeeds(eb + options).out == expected);
  census.rename("line", "other").save("census.csv");
  CHECK_THAT(refusal(eb + options), has("census.csv has no column 'line'"));
  survey.save("survey.csv");
  CHECK(succeeds(eb + options).out == expected);
  survey.set(0, "line", "2000").save("survey.csv");
  CHECK_THAT(refusal(eb + options), has("census.csv lacks the column 'line'"));
}
