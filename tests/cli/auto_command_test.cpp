#include <src/app/shells.hpp>
#include <support/flawed_country.hpp>
#include <support/reference.hpp>

namespace auto_command_test {

struct job_folder : scratch_folder {
  static outcome results(const std::string& options) {
    outcome run = succeeds("auto --bootstrap 40 --out map " + options);
    run.out = read_file("map/estimates.csv");
    return run;
  }

  static std::string setting(const std::string& name) {
    return read_json("map/fit.json").at("settings").at(name);
  }

  static void check_script_repeats() {
    REQUIRE(std::system("PATH='" SMALLAREA_EXAMPLES_DIR
                        "/..':$PATH sh map/commands.sh again 2>err.txt") == 0);
    CHECK(read_file("again/estimates.csv") == read_file("map/estimates.csv"));
    CHECK(std::filesystem::exists("again/repeated.html"));
  }

  const std::string flawed = "--survey survey.csv --census census.csv --area area --line 800 ";
};

TEST_CASE_METHOD(job_folder, "auto keeps the simple model where it holds, and writes everything") {
  succeeds("simulate --households 12000 --areas 40 --sample 2000 --out .");
  sheet{"census.csv"}.copy("x1", "odd").rescale("odd", 1, 4).save("census.csv");
  sheet{"survey.csv"}.copy("x1", "odd").save("survey.csv");
  const std::string job =
      "--survey survey.csv --census census.csv --area area --line line --size size --weight weight "
      "--strata stratum --psu cluster --levels region --map areas.geojson "
      "--formula 'welfare ~ odd + x1 + x2 + x3 + x4 + x5' ";
  const outcome run = results(job + "--threads 2");
  CHECK_THAT(run.err, has("'odd' is left out") && has("Overall, the poverty rate"));
  CHECK_THAT(setting("formula"), has("x1 + x2 + x3 + x4 + x5") && !has("odd"));
  CHECK(setting("chosen_model") == "log");
  CHECK(setting("poverty_rate") == "eb");
  CHECK_THAT(read_file("map/report.html"), has("How the estimates were made") && has("<svg"));
  check_script_repeats();
  CHECK(results(job + "--threads 1").out == run.out);
  CHECK_THAT(succeeds("direct --survey map/tables.xlsx --sheet area --y fgt0 --weight population "
                      "--area area --levels all")
                 .value("all", "mean"),
             near(run.value("all", "fgt0"), 1e-9));
  for (const std::string name : {"region", "all", "model", "notes"})
    CHECK_THAT(refusal("direct --survey map/tables.xlsx --y none --area none --sheet " + name),
               has("'none'"));
}

TEST_CASE_METHOD(job_folder,
                 "auto finds unequal variances and the households' size, and gains by it") {
  const flawed_country country{{.areas = 80, .urban_spread = 2.2, .size_effect = -0.1}};
  const outcome run = results(flawed + "--formula 'y ~ x + urban + size'");
  CHECK_THAT(setting("chosen_model"), has("unequal variances"));
  CHECK_THAT(setting("formula"), has("size"));
  const flawed_country::score own = flawed_country::judge(run);
  CHECK(own.root_mse < 0.9 * flawed_country::judge(succeeds(country.eb)).root_mse);
  CHECK_THAT(own.coverage, nominal(80));
  check_script_repeats();
}

TEST_CASE_METHOD(job_folder,
                 "auto takes logistic rates where they win, and keeps the gaps below them") {
  const flawed_country country{{.areas = 40}};
  // Households in towns are heaped just below the line, which no law of welfare can follow.
  sheet survey{"survey.csv"};
  for (sheet::row& cells : survey.rows) {
    const double y = std::stod(cells[6]);
    if (cells[3] == "1" && y > 800 && y < 1300) cells[6] = "790";
  }
  survey.save("survey.csv");
  const outcome run = results(flawed + "--levels region --formula 'y ~ x + urban'");
  REQUIRE(setting("poverty_rate") == "logit");
  double gaps = 0;
  for (int d = 0; d < 40; ++d) {
    const std::string area = std::to_string(d);
    CHECK(run.value(area, "fgt0") > run.value(area, "fgt1"));
    CHECK(run.value(area, "fgt1") > run.value(area, "fgt2"));
    CHECK(run.value(area, "fgt1", "upper") > run.value(area, "fgt1"));
    gaps += run.value(area, "fgt1") / 40;
  }
  CHECK_THAT(run.value("all", "fgt1"), near(gaps, 1e-9));
  check_script_repeats();
  CHECK_THAT(refusal("logit " + flawed +
                     "--formula 'y ~ x' --size size --merge again/smallarea-steps/welfare.csv"),
             has("give both runs the same census"));
}

TEST_CASE_METHOD(job_folder,
                 "auto carries the line between files, and leaves users' text as text") {
  const flawed_country country{{.areas = 12}};
  const std::string name = "$(touch run)\"<b>";
  const std::string file = "s;touch run;.csv";
  sheet survey{"survey.csv"};
  survey.copy("urban", "line")
      .rescale("line", 100, 750)
      .rename("x", '"' + name.substr(0, 12) + "\"\"<b>\"");
  survey.save(file);
  sheet{"census.csv"}
      .rename("x", survey.names[4])
      .change("region", [](const std::string& own) { return "=1+" + own + "<script>"; })
      .save("census.csv");
  const outcome run = results("--survey '" + file +
                              "' --census census.csv --area area --line line "
                              "--levels region --title <i>`x` --formula 'y ~ urban + `" +
                              name + "`'");
  CHECK_THAT(run.err, has("It follows from 'urban'"));
  check_script_repeats();
  CHECK(!std::filesystem::exists("run"));
  CHECK_THAT(read_file("map/report.html"), !has("1<script>") && !has("\"<b>") && !has("<i>`"));
  CHECK_THAT(succeeds("direct --survey map/tables.xlsx --sheet region --y fgt0 --area area").out,
             has("=1+3<script>"));
}

TEST_CASE("a word of a batch file escapes both the command processor and the program") {
  const auto word = smallarea::app::windows_batch.word;
  CHECK(word(R"(C:\data\a.csv)") == R"(C:\data\a.csv)");
  CHECK(word("y ~ a & 5%") == R"("y ~ a & 5%%")");
  CHECK(word(R"(x == "a&b")") == R"("x == \"a^&b\"")");
  CHECK(word(R"(5" & more\)") == R"("5\" ^& more\\^")");
}

TEST_CASE_METHOD(job_folder, "auto refuses early, and leaves nothing behind") {
  succeeds("simulate --households 1500 --areas 12 --sample 400 --out .");
  const std::string job = "auto --survey survey.csv --census census.csv --area area --line line ";
  CHECK_THAT(refusal(job + "--formula 'welfare ~ x1'"), has("--out"));
  CHECK_THAT(refusal(job + "--out map --formula 'log(welfare) ~ x1'"), has("the scale is chosen"));
  CHECK_THAT(refusal(job + "--out map --formula 'welfare ~ x1' --map areas.geojson --map-key code"),
             has("'code'"));
  CHECK(!std::filesystem::exists("map"));
}

TEST_CASE_METHOD(scratch_folder, "where the log-normal model holds, auto is as accurate as EB") {
  succeeds("simulate --households 20000 --areas 50 --sample 1000 --out .");
  const smallarea::csv_table rows =
      succeeds(
          "validate --population population.csv --area area --line line --fraction 0.08 "
          "--samples 8 --replicates 30 --methods eb,auto --indicators fgt0 --figures plots "
          "--formula 'welfare ~ x1 + x2 + x3 + x4 + x5'")
          .table();
  CHECK(std::sqrt(rows.numbers("mse")[1] / rows.numbers("mse")[0]) < 1.03);
  CHECK_THAT(rows.numbers("coverage")[1], nominal(200));
  CHECK(std::distance(std::filesystem::directory_iterator{"plots"}, {}) == 2);
}

}  // namespace auto_command_test
