#include <support/sheet.hpp>

// The faults of a file of areas, put to every command that fits a model to one.
namespace awkward_areas_test {

struct area_files : scratch_folder {
  area_files() {
    std::string direct = "area,y,v,n\n";
    std::string side = "area,x1,x2\n";
    for (int d = 1; d <= 20; ++d) {
      direct += smallarea::detail::message('A', d, ',', 0.3 + 0.01 * d + 0.08 * std::sin(d * d),
                                           ',', 0.001 + 0.0001 * (d % 7), ",50\n");
      side += smallarea::detail::message('A', d, ',', d, ',', d * d % 11, '\n');
    }
    write_file("direct.csv", direct);
    write_file("side.csv", side);
  }

  static const char* next_command() {
    return GENERATE(as<const char*>{}, "fh", "hb-fh --iterations 100", "select");
  }

  [[nodiscard]] bool estimates() const { return !command.starts_with("select"); }

  const std::string command =
      std::string{next_command()} +
      " --data direct.csv --covariates side.csv --area area --variance v --formula 'y ~ x1 + x2' ";
};

TEST_CASE_METHOD(area_files, "areas are matched by label, and neither order nor threads matter") {
  const outcome before = succeeds(command + "--threads 1");
  CHECK(succeeds(command + "--threads 4").out == before.out);
  sheet{"side.csv"}.shuffle().save("side.csv");
  sheet{"direct.csv"}.shuffle().shuffle().save("direct.csv");
  if (command.starts_with("fh")) check_same(succeeds(command), before, 1e-9);
  if (!estimates()) CHECK(succeeds(command).out == before.out);
  sheet{"side.csv"}
      .change("area", [](const std::string& area) { return area == "A4" ? "a4" : area; })
      .save("side.csv");
  CHECK_THAT(succeeds(command).err, has("'A4' and 'a4'"));
  sheet{"side.csv"}.without("area", "a4").save("side.csv");
  CHECK_THAT(succeeds(command).err, has("are left out: 'A4'"));
}

TEST_CASE_METHOD(area_files,
                 "sampling variances and estimates that are zero, negative or missing") {
  sheet direct{"direct.csv"};
  direct.set(2, "v", "0").save("direct.csv");
  const std::string unsmoothed = command + (estimates() ? "--textbook" : "");
  CHECK_THAT(refusal(unsmoothed), has("'A3'") && has("--smooth") && has("--transform arcsin"));
  succeeds(command + (estimates() ? "" : "--smooth"));
  for (const char* const bad : {"-1", ""}) {
    direct.set(2, "v", bad).save("direct.csv");
    CHECK_THAT(refusal(unsmoothed), has("line 4, column 'v'"));
  }
  direct.set(2, "y", "").save("direct.csv");
  const outcome run = succeeds(command);
  if (estimates()) CHECK(run.value("A3", "mean", "se") > run.value("A2", "mean", "se"));
}

TEST_CASE_METHOD(area_files, "names in capitals are understood, and a row of totals is no area") {
  const outcome before = succeeds(command);
  sheet{"direct.csv"}.rename("y", "Y").rename("v", "V").save("direct.csv");
  CHECK(succeeds(command).out == before.out);
  write_file("direct.csv", read_file("direct.csv") + "TOTAL,8.1,0.03,1000\n");
  CHECK_THAT(refusal(command), has("line 22, column 'area': 'TOTAL' looks like a sum"));
}

TEST_CASE_METHOD(area_files, "covariates that are missing, aliased or near 1e9") {
  const sheet side{"side.csv"};
  const outcome before = succeeds(command);
  sheet{side}.rescale("x1", 1, 1e9).save("side.csv");
  if (estimates()) check_same(succeeds(command), before, 1e-6);
  if (!estimates()) CHECK(succeeds(command).out.ends_with("\ny ~ x1\n"));
  sheet{side}.set(6, "x2", "NA").save("side.csv");
  CHECK_THAT(refusal(command), has("line 8, column 'x2'") && has("--drop-missing"));
  CHECK_THAT(succeeds(command + "--drop-missing").err, has("dropped 1 row of side.csv"));
  sheet{side}.rename("x2", "old").copy("x1", "x2").save("side.csv");
  check_aliased(command, "follows from 'x1'");
  sheet{side}.fill("x2", "7").save("side.csv");
  check_aliased(command, "constant");
}

}  // namespace awkward_areas_test
