// Stata, SPSS and SAS files, and what counts as missing.
#include <src/files/single_precision.hpp>
#include <support/coded_country.hpp>
#include <support/typed_files.hpp>

namespace typed_files_test {

TEST_CASE("a float is widened to the shortest decimal that gives it back") {
  int wrong = 0;
  const auto last = std::bit_cast<std::uint32_t>(4e6F);
  for (auto bits = std::bit_cast<std::uint32_t>(1e-6F); bits < last; bits += 1021) {
    const float value = (bits % 2 == 0 ? 1.0F : -1.0F) * std::bit_cast<float>(bits);
    std::array<char, 32> digits{};
    std::to_chars(digits.data(), digits.data() + 31, value);
    wrong += smallarea::app::widened(value) == std::strtod(digits.data(), nullptr) ? 0 : 1;
  }
  CHECK(wrong == 0);
  CHECK(smallarea::app::widened(0.1F) == 0.1);
}

#if __has_include(<readstat.h>)

std::map<int, std::string> towns(int count = 12) {
  std::map<int, std::string> names;
  for (int code = 1; code <= count; ++code) names[code] = "Town " + std::to_string(code);
  return names;
}

const std::string typed_eb =
    "eb --area area --line line --bootstrap 0 --formula 'welfare ~ x1 + x4' ";

TEST_CASE_METHOD(coded_country, "each statistical format gives the table of the CSV") {
  const std::string extension = GENERATE(".dta", ".sav", ".sas7bdat", ".xpt");
  save_typed(sheet{"survey.csv"}, "survey" + extension);
  save_typed(sheet{"census.csv"}, "census" + extension);
  CHECK(succeeds("eb --survey survey" + extension + " --census census" + extension + model +
                 "--line line --bootstrap 16")
            .out == succeeds(eb).out);
  write_file("cut" + extension, read_file("survey" + extension).substr(0, 700));
  CHECK_THAT(refusal("direct --y welfare --area area --survey cut" + extension),
             has("cut" + extension));
}

TEST_CASE_METHOD(coded_country,
                 "a labelled number is its code, and a category only if every code has a label") {
  save_typed(sheet{"survey.csv"}, "s.dta",
             {{"x4", {{0, "N/A"}, {1, "Urban"}}}, {"size", {{1, "Alone"}}}});
  const std::string rest = " --y x4 --size size --area area";
  CHECK(succeeds("direct --survey s.dta" + rest).out ==
        succeeds("direct --survey survey.csv" + rest).out);
  const std::string fit =
      " --census census.csv --area area --bootstrap 0 --formula 'welfare ~ x4 + size'";
  const outcome labelled = succeeds("eb --survey s.dta" + fit);
  check_same(labelled, succeeds("eb --survey survey.csv" + fit), 1e-9, {"estimate"});
  CHECK_THAT(labelled.err, has("x4Urban") && !has("sizeAlone"));
  const std::string compared =
      "eb --survey s.dta --census census.csv --area area --bootstrap 0 --formula 'welfare ~ size "
      "+ ";
  check_same(succeeds(compared + "I(x4 == \"Urban\")'"), labelled, 1e-9, {"estimate"});
  check_same(succeeds(compared + "I(x4 == 1)'"), labelled, 1e-9, {"estimate"});
}

TEST_CASE_METHOD(coded_country,
                 "labelled areas are identified by their codes, across files and parts") {
  const outcome want = succeeds(typed_eb + "--survey survey.csv --census census.csv");
  std::map<int, std::string> sampled = towns();
  std::map<int, std::string> all = towns();
  sampled.erase(3);
  all[3] = "Town 1";
  save_typed(sheet{"survey.csv"}, "s.dta", {{"area", sampled}});
  save_typed(sheet{"census.csv"}, "c.dta", {{"area", all}});
  const outcome both = succeeds(typed_eb + "--survey s.dta --census c.dta");
  CHECK_THAT(both.value("Town 1 (1)", "fgt0"), near(want.value("1", "fgt0"), 1e-9));
  CHECK(both.value("Town 1 (3)", "fgt0", "n") == 0);
  CHECK_THAT(succeeds(typed_eb + "--survey s.dta --census census.csv").value("2", "fgt0"),
             near(want.value("2", "fgt0"), 1e-9));
  CHECK_THAT(succeeds(typed_eb + "--survey survey.csv --census c.dta").value("Town 2", "fgt0"),
             near(want.value("2", "fgt0"), 1e-9));

  sheet first{"census.csv"};
  first.shuffle();
  sheet second = first;
  sheet third = first;
  first.rows.resize(500);
  second.rows = {second.rows.begin() + 500, second.rows.begin() + 1000};
  third.rows.erase(third.rows.begin(), third.rows.begin() + 1000);
  all = towns();
  save_typed(first, "1.dta", {{"area", all}});
  all[2] = "Old Town";
  all.erase(4);
  save_typed(second, "2.dta", {{"area", all}});
  third.save("3.csv");
  const outcome parts =
      succeeds(typed_eb + "--survey s.dta --census 1.dta --census 2.dta --census 3.csv");
  check_same(parts, want, 1e-9, {"estimate", "n", "population"});
  CHECK_THAT(parts.err, has("'Old Town' and 'Town 2'"));
}

TEST_CASE_METHOD(coded_country,
                 "typed text is never missing, and rows are numbered as Stata numbers them") {
  sheet survey{"survey.csv"};
  survey.change("area", [](const std::string& code) { return code == "1" ? "NA" : "P" + code; });
  save_typed(survey, "s.dta");
  const std::string command = "direct --survey s.dta --y welfare --area area ";
  CHECK(succeeds(command).out.find(",NA,mean,") != std::string::npos);
  save_typed(survey.set(2, "welfare", "").set(7, "welfare", "-99"), "s.dta");
  CHECK_THAT(refusal(command + "--missing -99"), has("2 rows") && has("row 3, column 'welfare'"));
}

TEST_CASE_METHOD(coded_country, "estimates written for Stata are read back") {
  const std::string command = "eb" + files + "--bootstrap 8 --line line,2000 ";
  succeeds(command + "--out e.dta");
  CHECK(read_file("e.dta").starts_with("<stata_dta>"));
  succeeds(command + "--out e.csv");
  const std::string adjust = "benchmark --indicator fgt0@2000 --target 0.1 --estimates ";
  check_same(succeeds(adjust + "e.dta"), succeeds(adjust + "e.csv"), 1e-9);
  succeeds(command + "--wide --out wide.dta");
  CHECK(succeeds("direct --survey wide.dta --y fgt0_2000 --area level").table().rows() == 1);
}

TEST_CASE_METHOD(coded_country, "draws written for Stata keep their names for decide") {
  const std::string command = "hb" + files + "--iterations 50 --line line,2000 --draws ";
  succeeds(command + "d.dta");
  succeeds(command + "d.csv");
  const std::string decide = "decide --indicator fgt0@2000 --above 0.1 --draws ";
  const smallarea::csv_table got = succeeds(decide + "d.dta").table();
  const smallarea::csv_table want = succeeds(decide + "d.csv").table();
  REQUIRE(got.columns() == want.columns());
  CHECK(got.labels("area").names() == want.labels("area").names());
  CHECK(got.numbers(got.columns().back()).isApprox(want.numbers(want.columns().back()), 1e-9));
}

#endif

TEST_CASE_METHOD(scratch_folder, "the spellings and codes of missing values can be listed") {
  write_file("s.csv", "area,y,age\nNA,1,99\nNA,3,20\nNA,NA,20\n99,99,20\n99,5,-9.0\n99,7,20\n");
  const std::string direct = "direct --survey s.csv --y y --area area --drop-missing ";
  CHECK(succeeds(direct).table().rows() == 1);
  const outcome kept = succeeds(direct + "--missing ''");
  CHECK_THAT(kept.out, has(",NA,mean,2,") && has(",99,mean,37,"));
  CHECK(succeeds(direct + "--missing y=99").value("99", "mean") == 6);
  CHECK(succeeds(direct + "--missing -9,NA --size age").value("99", "mean") == 53);
  CHECK_THAT(succeeds(direct + "--missing -9").err, has("'NA' is taken as a value"));
  CHECK_THAT(refusal(direct + "--missing wage=9"), has("'wage'"));
}

TEST_CASE_METHOD(coded_country, "a row of totals in a survey is refused") {
  const std::vector<std::string> commands{eb, direct,
                                          "select --survey survey.csv --formula 'welfare ~ x1' "};
  const std::string command = GENERATE_COPY(from_range(commands));
  sheet survey{"survey.csv"};
  const double sum = smallarea::csv_table{"survey.csv"}.numbers("welfare").sum();
  survey.rows.push_back(survey.rows.back());
  sheet{survey}.set(400, "region", "Total").save("survey.csv");
  CHECK_THAT(refusal(command), has("line 402, column 'region': 'Total'"));
  survey.set(400, "welfare", std::to_string(sum)).save("survey.csv");
  CHECK_THAT(refusal(command), has("line 402, column 'welfare'") && has("sum of the other rows"));
}

}  // namespace typed_files_test
