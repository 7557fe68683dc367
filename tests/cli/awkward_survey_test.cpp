#include <support/reference.hpp>
#include <support/sheet.hpp>

// The faults of a survey, put to every command that can meet them.
namespace awkward_survey_test {

struct survey_command {
  std::string words;
  std::string traits;  ///< See `commands`.
};

const std::string formula = " --area area --formula 'welfare ~ x1 + x2' ";
const std::string with_census = " --survey survey.csv --census census.csv --line line" + formula;

/// m: fits a model; a: with area effects; l: on a log scale; z: has a line; w: takes weights, and
/// u: is then the same as without if they are equal; s: matches areas to side.csv or the census;
/// c: is in closed form; d: has a survey design.
const std::vector<survey_command> commands{
    {"direct --survey survey.csv --y welfare --area area --line line --indicators mean,fgt1,q50 ",
     "zwucd"},
    {"eblup --survey survey.csv --means side.csv" + formula, "maswuc"},
    {"eb --bootstrap 0" + with_census, "malzswuc"},
    {"ell --bootstrap 0" + with_census, "malzswuc"},
    {"hb --iterations 40" + with_census, "malzswu"},
    {"hb --iterations 40 --survey survey.csv --means side.csv" + formula, "maswu"},
    {"gb2 --iterations 16 --warmup 16" + with_census, "malzs"},
    {"multilevel --iterations 40 --survey survey.csv --psu cluster --line line" + formula, "mlzw"},
    {"select --survey survey.csv --transform log --formula 'welfare ~ x1 + x2' ", "mlw"},
    {"validate --population survey.csv --line line --methods direct,eb --samples 2 --fraction 0.5 "
     "--replicates 4" +
         formula,
     "mlz"},
    {"espree --table pseudo.csv --survey survey.csv --area area --outcome poor --y welfare --line "
     "line --margin poor:x3 ",
     "zwud"}};

struct awkward_country : small_country {
  awkward_country() {
    sheet side{"census.csv"};
    std::erase_if(side.rows, [last = std::string{}](const sheet::row& row) mutable {
      return std::exchange(last, row[1]) == row[1];
    });
    side.save("side.csv");
    succeeds(eb + "--pseudo-census pseudo.csv --categories x3 --pseudo-replicates 4");
  }

  /// Repeats the test for each command that has all these traits.
  static std::string command_with(std::string_view traits) {
    std::vector<std::string> found;
    for (const survey_command& own : commands) {
      if (traits.find_first_not_of(own.traits) == std::string_view::npos)
        found.push_back(own.words);
    }
    return GENERATE_COPY(from_range(found));
  }

  /// With the weights that the command needs, if any.
  static std::string runnable(const std::string& command) {
    return command + (command.starts_with("multilevel") ? "--weight weight " : "");
  }

  static void change_all(const std::function<void(sheet&)>& edit) {
    for (const char* const name : {"survey.csv", "census.csv", "side.csv"}) {
      sheet file{name};
      edit(file);
      file.save(name);
    }
  }

  sheet survey{"survey.csv"};
};

TEST_CASE_METHOD(awkward_country, "threads change no byte, and a foreign option is refused") {
  const std::string command = runnable(command_with(""));
  CHECK(succeeds(command + "--threads 1").out == succeeds(command + "--threads 4").out);
  CHECK_THAT(refusal(command + "--margins side.csv"), has("does not use '--margins'"));
}

TEST_CASE_METHOD(awkward_country, "a missing cell is refused by its line, or dropped and counted") {
  const std::string command = runnable(command_with(""));
  survey.set(3, "welfare", "").set(9, "welfare", "NA").save("survey.csv");
  CHECK_THAT(refusal(command), has("2 rows of survey.csv") && has("line 5, column 'welfare'"));
  CHECK_THAT(succeeds(command + "--drop-missing").err, has("dropped 2 rows of survey.csv"));
}

TEST_CASE_METHOD(awkward_country, "the order of the rows changes no closed form") {
  const std::string command = command_with("c");
  const outcome before = succeeds(command);
  change_all(&sheet::shuffle);
  check_same(succeeds(command), before, 1e-9, {"estimate"});
}

TEST_CASE_METHOD(awkward_country, "an area on one side only, and labels that nearly match") {
  const std::string command = command_with("s");
  for (const char* const name : {"census.csv", "side.csv"})
    sheet{name}.without("area", "A10").save(name);
  const outcome run = succeeds(command);
  CHECK_THAT(run.err, has("Warning") && has("'A10'"));
  CHECK_THAT(run.out, !has("A10"));
  CHECK(run.value("A05", "mean", "n") == 0);
  survey.change("area", [](const std::string& area) { return area == "A09" ? "a09 " : area; });
  survey.save("survey.csv");
  CHECK_THAT(succeeds(command).err, has("'a09' and 'A09'"));
  CHECK(succeeds(command).out == run.out);
}

TEST_CASE_METHOD(awkward_country, "an area with one household, and every area with one") {
  const std::string command = command_with("a");
  survey.set(0, "area", "A03").save("survey.csv");
  CHECK(succeeds(command).value("A03", "mean", "n") == 1);
  survey.change("area", [next = 0](const std::string&) mutable { return std::to_string(++next); });
  survey.save("survey.csv");
  CHECK_THAT(refusal(command), has("cannot be told apart"));
}

TEST_CASE_METHOD(awkward_country, "welfare of zero or less on a log scale") {
  std::string command = runnable(command_with("l"));
  survey.set(2, "welfare", "0").set(5, "welfare", "-12.5").save("survey.csv");
  if (!command.starts_with("gb2") && !command.starts_with("select")) {
    succeeds(command);
    command += "--transform log ";
  }
  CHECK_THAT(refusal(command), has("line 4, column 'welfare'") && has("2 values") && has("-12.5"));
  if (command.starts_with("gb2")) return;  // Its laws have no shift.
  CHECK_THAT(refusal(command), has("--transform log-shift"));
  succeeds(command + "--shift 13");
}

TEST_CASE_METHOD(awkward_country, "weights that are zero, negative or missing") {
  const std::string command = command_with("w") + "--weight weight ";
  survey.set(5, "weight", "0").save("survey.csv");
  const std::string zeroed = succeeds(command).out;
  sheet{survey}.without("weight", "0").save("survey.csv");
  CHECK(succeeds(command).out == zeroed);
  for (const char* const bad : {"-1", ""}) {
    survey.set(5, "weight", bad).save("survey.csv");
    CHECK_THAT(refusal(command), has("line 7, column 'weight'"));
  }
}

TEST_CASE_METHOD(awkward_country, "equal weights are no weights") {
  std::string command = command_with("u");
  // By default they also say that the survey is self-weighting, so that a map may follow it.
  if (command.find("--census") != std::string::npos) command += "--textbook ";
  const outcome plain = succeeds(command);
  for (const char* const weight : {"1", "2"}) {
    survey.fill("weight", weight).save("survey.csv");
    check_same(succeeds(command + "--weight weight"), plain, 1e-8, {"estimate"});
  }
}

TEST_CASE_METHOD(awkward_country, "a constant line column is its number, and no line is negative") {
  const std::string command = runnable(command_with("z"));
  change_all([](sheet& file) { file.fill("line", "3000"); });
  std::string numbered = command;
  numbered.replace(numbered.find("--line line"), 11, "--line 3000");
  CHECK(succeeds(command).out == succeeds(numbered).out);
  change_all([](sheet& file) { file.set(4, "line", "-1"); });
  CHECK_THAT(refusal(command), has("line 6, column 'line': found '-1'"));
}

TEST_CASE_METHOD(awkward_country, "aliased covariates, and more coefficients than rows") {
  const std::string command = runnable(command_with("m"));
  sheet{survey}.rename("x2", "old").copy("x1", "x2").save("survey.csv");
  check_aliased(command, "follows from 'x1'");
  sheet{survey}.fill("x2", "7").save("survey.csv");
  check_aliased(command, "constant");
  survey.rows = {survey.rows.front(), survey.rows.back()};
  survey.save("survey.csv");
  CHECK_THAT(refusal(command), has("3 coefficients") && has("2 rows"));
}

TEST_CASE_METHOD(awkward_country,
                 "a covariate near 1e9, and welfare in thousands, in every model") {
  const std::string command = runnable(command_with("m"));
  const outcome before = succeeds(command);
  change_all([](sheet& file) { file.rescale("x1", 1, 1e9).rescale("line", 1e-3); });
  sheet{"survey.csv"}.rescale("welfare", 1e-3).save("survey.csv");
  const outcome after = succeeds(command);
  if (command.starts_with("select")) {
    CHECK(after.out.ends_with("\nwelfare ~ x1 + x2\n"));
    return;
  }
  const smallarea::labels indicators = before.table().labels("indicator");
  const std::string column = command.starts_with("validate") ? "absolute_error" : "estimate";
  for (int row = 0; row < indicators.size(); ++row) {
    CHECK_THAT(after.table().numbers(column)[row] * (indicators[row] == "mean" ? 1e3 : 1),
               near(before.table().numbers(column)[row], 1e-6));
  }
}

TEST_CASE_METHOD(awkward_country, "a stratum with one PSU") {
  const std::string command = command_with("d") + "--weight weight --strata stratum --psu cluster ";
  survey.fill("stratum", "most")
      .set(0, "stratum", "alone")
      .set(0, "cluster", "own")
      .save("survey.csv");
  CHECK_THAT(refusal(command), has("one PSU: 'alone'") && has("--lonely-psu"));
  succeeds(command + "--lonely-psu adjust");
}

TEST_CASE_METHOD(scratch_folder, "areas that lie on the regression line") {
  std::string rows = "area,x,y\n";
  for (int i = 0; i < 40; ++i)
    rows += smallarea::detail::message(i / 4, ',', i / 2, ',', 20 + i / 2 + (i % 2 == 0 ? 1 : -1),
                                       '\n');
  write_file("s.csv", rows);
  write_file("a.csv", "area,x,y,v\n0,0,20,1\n1,1,21.01,1\n2,2,22,1\n3,3,23,1\n4,4,24,1\n");
  const std::string command =
      GENERATE("eblup --survey s.csv --means a.csv", "fh --data a.csv --variance v --textbook",
               "eb --survey s.csv --census s.csv --transform none --bootstrap 20 --textbook",
               "ell --survey s.csv --census s.csv --transform none");
  const outcome run = succeeds(command + " --area area --formula 'y ~ x' --fit fit.json");
  CHECK(parameter(read_json("fit.json"), "area_variance") == 0);
  CHECK_THAT(run.err, has("Warning") && has("variance"));
  CHECK(run.table().numbers("se").minCoeff() > 0);
}

}  // namespace awkward_survey_test
