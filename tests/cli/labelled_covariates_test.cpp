// Value labels, categories and rows that would give a wrong number if they were taken as they
// stand.
#include <support/typed_files.hpp>

namespace labelled_covariates_test {

using smallarea::detail::message;

const std::string means = "direct --y y --area area --survey ";

TEST_CASE_METHOD(small_country, "a category is matched whatever its letter case") {
  const std::string want = succeeds(eb).out;
  sheet{"census.csv"}
      .change("x3",
              [](std::string own) {
                return own.replace(0, 1, 1, static_cast<char>(std::toupper(own[0])));
              })
      .save("census.csv");
  CHECK(succeeds(eb).out == want);
}

TEST_CASE_METHOD(small_country, "all the census's unknown categories are listed at once") {
  sheet{"census.csv"}
      .set(3, "x3", "mining")
      .set(1400, "x3", "fishing")
      .set(900, "x4", "7")
      .save("census.csv");
  for (const std::string command : {"eb", "hb", "logit"}) {
    const std::string line = command +
                             " --survey survey.csv --census census.csv --area area --line line "
                             "--formula 'welfare ~ x3 + factor(x4)'";
    CHECK_THAT(refusal(line), has("'fishing' (line 1402), 'mining' (line 5)") &&
                                  has("'7' (line 902)") && !has("Coefficients"));
  }
}

TEST_CASE_METHOD(small_country, "bands of age are categories") {
  const std::string want = succeeds(eb).out;
  const std::map<std::string, std::string> bands{
      {"farming", "15-19"}, {"industry", "20 - 24"}, {"services", "25+"}};
  for (const char* const file : {"survey.csv", "census.csv"})
    sheet{file}.change("x3", [&](const std::string& own) { return bands.at(own); }).save(file);
  CHECK(succeeds(eb).out == want);
}

TEST_CASE_METHOD(small_country, "an area that lies in another region in the survey stops the run") {
  sheet survey{"survey.csv"};
  const sheet::row first = survey.rows.front();
  const std::size_t region = survey.column("region");
  for (sheet::row& row : survey.rows) {
    if (row[survey.column("area")] == first[survey.column("area")])
      row[region] = survey.rows.back()[region];
  }
  survey.save("survey.csv");
  for (const std::string command : {"eb", "logit", "auto --out map"})
    CHECK_THAT(refusal(command + files + "--line line --bootstrap 4 --levels region"),
               has("lie in one region") && has(first[survey.column("area")]));
  survey.rename("region", "old").save("survey.csv");
  succeeds(eb + "--levels region");
}

TEST_CASE_METHOD(small_country, "a row of totals in a census stops the run") {
  sheet census{"census.csv"};
  double people = 0;
  for (const sheet::row& row : census.rows) people += std::stod(row[census.column("size")]);
  census.rows.push_back(census.rows[0]);
  census.set(1500, "area", "Total north").save("census.csv");
  CHECK_THAT(refusal(eb), has("'Total north'"));
  census.set(1500, "area", "Nationwide")
      .set(1500, "size", message(static_cast<int>(people)))
      .save("census.csv");
  CHECK_THAT(refusal(eb + "--size size"), has("all its other rows"));
}

TEST_CASE_METHOD(scratch_folder, "so does a row of totals in a table") {
  const std::string name = GENERATE("Total", "All", "Everyone");
  write_file("t.csv", message("area,status,n\na,poor,6\na,not,4\na,", name,
                              ",10\nb,poor,3\nb,not,2\nb,", name, ",5\n"));
  write_file("m.csv", "area,total\na,11\nb,6\n");
  CHECK_THAT(refusal("spree --table t.csv --count n --margins m.csv --area area --outcome status"),
             has('\'' + name + "' looks like a sum"));
}

TEST_CASE_METHOD(scratch_folder, "neither a key nor a delimiter tells the decimal mark") {
  const char mark = GENERATE(',', ';', '\t', '|');
  write_file("s.csv", message("area", mark, "y\n3.1", mark, "125.000\n3.1", mark, "75.000\n"));
  CHECK_THAT(refusal(means + "s.csv"), has("'125.000'") && has("--decimal"));
  CHECK(succeeds(means + "s.csv --decimal comma").value("3.1", "mean") == 100'000);
  write_file("s.csv", message("area", mark, "y", mark, "w\n3.1", mark, "125.000", mark, "0.5\n4",
                              mark, '1', mark, "1\n"));
  CHECK(succeeds(means + "s.csv").value("3.1", "mean") == 125);
}

TEST_CASE_METHOD(small_country, "Gini for billions of households is refused before any is stored") {
  sheet{"census.csv"}.copy("size", "n").fill("n", "6000000").save("census.csv");
  CHECK_THAT(refusal(eb + "--count n --indicators gini"), has("a billion households"));
}

TEST_CASE("a code is no answer by its label, or by standing apart") {
  using smallarea::value_labels;
  CHECK(value_labels{{5, "Don't know"}}.is_no_answer(5));
  CHECK(value_labels{{888'888, "Tidak tahu"}}.is_no_answer(888'888));
  CHECK(value_labels{{1, "ya"}, {2, "tidak"}, {9, "tidak tahu"}}.is_no_answer(9));
  CHECK(value_labels{{9994, "Not present"}}.is_no_answer(9994));
  CHECK_FALSE(value_labels{{1, "Refuse collected"}}.is_no_answer(1));
  CHECK_FALSE(value_labels{{9, "Nine or more"}}.is_no_answer(9));
  CHECK_FALSE(value_labels{{97, "97+"}}.is_no_answer(97));
  CHECK_FALSE(value_labels{{1, "low"}, {9, "high"}}.is_no_answer(9));
  CHECK_FALSE(value_labels{{-1, "worse"}, {0, "same"}, {1, "better"}}.is_no_answer(-1));
  CHECK_FALSE(value_labels{{11, "tap"}, {21, "well"}, {96, "other"}}.is_no_answer(96));
}

#if defined(SMALLAREA_HAS_READSTAT)

struct typed_country : small_country {
  /// With a formula's further term.
  static std::string with(const std::string& term) {
    return " --survey s.dta --census c.dta --area area --line line --bootstrap 4 --formula "
           "'welfare ~ x1 + " +
           term + "' ";
  }
};

TEST_CASE_METHOD(typed_country,
                 "a covariate that the census numbers differently is matched by label") {
  const std::string command = GENERATE("eb", "auto --out map");
  const std::string term = GENERATE("x4", "I(x4 == 1)");
  const auto estimates = [&] {
    const std::string out = succeeds(command + with(term)).out;
    return out + read_file("map/estimates.csv");
  };
  save_typed(sheet{"survey.csv"}, "s.dta", {{"x4", {{0, "rural"}, {1, "urban"}}}});
  save_typed(sheet{"census.csv"}, "c.dta", {{"x4", {{0, "rural"}, {1, "urban"}}}});
  const std::string want = estimates();
  const sheet swapped = sheet{"census.csv"}.rescale("x4", -1, 1);
  save_typed(swapped, "c.dta", {{"x4", {{0, "Urban"}, {1, "Rural"}}}});
  CHECK(estimates() == want);
  save_typed(sheet{"census.csv"}.rescale("x4", -1, 2), "c.dta",
             {{"x4", {{1, "Urban"}, {2, "Rural"}}}});
  CHECK(estimates() == want);
  save_typed(swapped, "c.dta", {{"x4", {{0, "Urban area"}, {1, "Rural area"}}}});
  CHECK_THAT(refusal(command + with(term)), has("'x4'") && has("'Urban area'"));
}

TEST_CASE_METHOD(typed_country, "a column whose codes mostly have labels is a category") {
  const std::map<std::string, std::string> codes{
      {"farming", "11"}, {"industry", "21"}, {"services", "71"}};
  for (const auto& [from, to] : {std::pair{"survey.csv", "s.dta"}, {"census.csv", "c.dta"}})
    save_typed(sheet{from}.change("x3", [&](const std::string& own) { return codes.at(own); }), to,
               {{"x3", {{11, "farming"}, {21, "industry"}}}});
  check_same(succeeds("eb" + with("x3")), succeeds("eb" + with("factor(x3)")), 1e-12);
}

TEST_CASE_METHOD(typed_country, "a code that is labelled as no answer is never an amount") {
  save_typed(sheet{"survey.csv"}.set(4, "x2", "9998"), "s.dta", {{"x2", {{9998, "Flagged"}}}});
  save_typed(sheet{"census.csv"}, "c.dta");
  const std::string direct = "direct --survey s.dta --y x2 --area area --levels all ";
  const std::string logit = "logit --survey s.dta --census c.dta --area area --formula ";
  for (const std::string& command :
       {direct, "eb" + with("x2"), logit + "'I(x2 < 40) ~ x1'", logit + "'I(x2 == 40) ~ x1'"})
    CHECK_THAT(refusal(command), has("row 5") && has("'Flagged'") && has("--missing x2=9998"));
  CHECK(succeeds(direct + "--missing x2=9998 --drop-missing").value("all", "mean", "n") ==
        sheet{"survey.csv"}.rows.size() - 1);
  CHECK_THAT(succeeds("eb --fill-missing" + with("x2")).err, has("usual value"));
}

TEST_CASE_METHOD(scratch_folder, "codes that a float has rounded are refused") {
  write_file("s.csv", "area,y\n120301001,1\n120301002,3\n");
  const auto as_float = [](readstat_writer_t* /*writer*/, readstat_variable_t* own) {
    own->type = READSTAT_TYPE_FLOAT;
  };
  save_typed(sheet{"s.csv"}, "s.dta", {}, 0, as_float);
  CHECK_THAT(refusal(means + "s.dta"), has("'area'") && has("float"));
  save_typed(sheet{"s.csv"}.rescale("area", 1, -110'000'000), "s.dta", {}, 0, as_float);
  CHECK(succeeds(means + "s.dta").value("10301002", "mean") == 3);
}

#endif

}  // namespace labelled_covariates_test
