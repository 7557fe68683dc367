#include <smallarea/core/random.hpp>
#include <support/moments.hpp>
#include <support/reference.hpp>
#include <support/sheet.hpp>

namespace panel_commands_test {

using smallarea::detail::message;

/// 24 areas in 6 regions and 4 years. `x` changes over the years, and `fixed` does not.
struct panel_files : scratch_folder {
  panel_files() {
    smallarea::random_stream random{4};
    std::string rows = "area,year,region,x,x_var,fixed,N,y,v\n";
    std::string areas = "area,region,fixed,N\n";
    std::string pairs = "from,to\n";
    for (int d = 1; d <= 24; ++d) {
      const int region = (d - 1) / 4;
      const double effect = random.normal() + 2 * std::sin(2 * region);
      double drift = random.normal();
      for (int year = 2015; year < 2019; ++year) {
        const double x = random.normal();
        drift = 0.5 * drift + random.normal();
        rows += message(d, ',', year, ",R", region, ',', x, ",0.05,", std::cos(d), ',', 50 + d, ',',
                        20 + x + effect + drift + 0.5 * random.normal(), ",0.25\n");
      }
      areas += message(d, ",R", region, ',', std::cos(d), ',', 50 + d, '\n');
      if (d > 1) pairs += message(d - 1, ',', d, '\n');
    }
    write_file("panel.csv", rows);
    write_file("areas.csv", areas);
    write_file("pairs.csv", pairs);
  }

  /// The panel without the row of area 2 in 2016.
  static void drop_a_row() {
    sheet{"panel.csv"}.set(5, "area", "gone").without("area", "gone").save("panel.csv");
  }

  const std::string data = " --data panel.csv --area area --variance v --time year ";
  const std::string fh = "fh" + data + "--formula 'y ~ x' ";
};

TEST_CASE_METHOD(panel_files, "a model over time gives periods and changes, in any order of rows") {
  const outcome run = succeeds(fh + "--fit fit.json");
  const smallarea::csv_table table = run.table();
  CHECK(
      run.out.starts_with("level,area,indicator,estimate,se,cv,lower,upper,n,population,change,"
                          "change_se,model_se,period,title,"));
  const Eigen::VectorXd values = table.numbers("estimate");
  CHECK(std::isnan(table.numbers_or_nan("change")[4]));
  CHECK_THAT(table.numbers_or_nan("change")[7], near(values[7] - values[6], 1e-8));
  CHECK_THAT(succeeds(fh + "--base-period 2015").table().numbers_or_nan("change")[7],
             near(values[7] - values[4], 1e-8));
  CHECK(read_json("fit.json")["parameters"].contains("time_rho"));
  CHECK(read_json("fit.json")["diagnostics"]["areas"] == 24);
  CHECK_THAT(succeeds(fh + "--wide").out, has("mean_change_se,mean_model_se,period\n"));
  sheet{"panel.csv"}.shuffle().save("panel.csv");
  check_same(run, succeeds(fh), 1e-7);
  sheet{"panel.csv"}
      .change("year", [](const std::string& year) { return "wave" + year; })
      .save("panel.csv");
  check_same(run, succeeds(fh), 1e-7);
  CHECK_THAT(succeeds(fh).err, has("at the steps 0, 1, 2, 3"));
  sheet{"panel.csv"}
      .change("year", [](const std::string& year) { return year == "wave2015" ? "zero" : year; })
      .save("panel.csv");
  CHECK_THAT(refusal(fh), has("cannot be told"));
}

TEST_CASE_METHOD(panel_files, "the example of a model over time does what fh does") {
  check_same(run_in_shell("", "", "rates_over_time"), succeeds(fh + "--neighbours pairs.csv"),
             1e-6);
}

TEST_CASE_METHOD(panel_files, "a period that an area lacks is unsampled, if it has covariates") {
  const std::string fixed = "fh" + data + "--formula 'y ~ fixed + factor(year)' ";
  sheet{"panel.csv"}.set(5, "y", "").save("panel.csv");
  const outcome blank = succeeds(fixed);
  const outcome blank_with_x = succeeds(fh);
  CHECK(blank.table().numbers("se")[5] > 1.5 * blank.table().numbers("se")[6]);
  drop_a_row();
  check_same(blank, succeeds(fixed), 1e-7);
  check_same(blank, succeeds(fixed + "--covariates areas.csv"), 1e-7);
  const outcome absent = succeeds(fh);
  CHECK_THAT(absent.err, has("no value of 'x'") && has("'2 (2016)'"));
  CHECK(absent.table().rows() == 95);
  CHECK_THAT(absent.table().numbers("estimate")[5],
             near(blank_with_x.table().numbers("estimate")[6], 1e-7));
  CHECK(std::isnan(absent.table().numbers_or_nan("change")[5]));
}

TEST_CASE_METHOD(panel_files, "a change that all areas share must be in the formula") {
  CHECK_THAT(succeeds(fh).err, !has("share a change"));
  int row = 0;
  sheet{"panel.csv"}
      .change("y",
              [&](const std::string& y) { return message(std::stod(y) + (row++ % 4 > 1 ? 2 : 0)); })
      .save("panel.csv");
  for (const std::string command : {"fh", "hb-fh --iterations 50"}) {
    CHECK_THAT(succeeds(command + data + "--formula 'y ~ x'").err,
               has("2016 to 2017") && has("factor(year)"));
    CHECK_THAT(succeeds(command + data + "--formula 'y ~ x + factor(year)'").err,
               !has("share a change"));
  }
}

TEST_CASE_METHOD(panel_files, "periods are as far apart as their years, and in order") {
  const auto with_years = [&](const std::vector<std::string>& years) {
    int row = 0;
    sheet{"panel.csv"}
        .change("year", [&](const std::string&) { return years[row++ % 4]; })
        .save("panel.csv");
    return run_program(fh);
  };
  check_same(with_years({"2005/06", "2012/13", "2016/17", "2017/18"}),
             with_years({"0", "7", "11", "12"}), 1e-7);
  check_same(with_years({"2010.25", "2010.5", "2010.75", "2011"}), with_years({"1", "2", "3", "4"}),
             1e-7);
  CHECK_THAT(with_years({"1", "2", "3", "999"}).err, has("would lack data"));
  CHECK_THAT(refusal("fh --data panel.csv --area area --variance v --formula 'y ~ x'"),
             has("--time"));
}

TEST_CASE_METHOD(panel_files, "what is dropped counts nowhere, and larger areas say so") {
  const std::string line =
      "fh" + data + "--formula 'y ~ fixed' --within region --population N --drop-missing";
  sheet{"panel.csv"}.set(5, "fixed", "").save("panel.csv");
  const outcome dropped = succeeds(line);
  CHECK_THAT(dropped.err, has("only the rest"));
  drop_a_row();
  check_same(dropped, succeeds(line), 1e-7);
  int row = 0;
  sheet{"panel.csv"}
      .without("area", "2")
      .change("y", [&](const std::string& y) { return row++ % 4 == 3 ? "" : y; })
      .save("panel.csv");
  CHECK_THAT(refusal("fh" + data + "--formula 'y ~ factor(year)'"),
             has("'2018'") && has("a trend"));
}

TEST_CASE_METHOD(panel_files, "covariates by period may be in tables of their own") {
  const outcome together = succeeds("fh" + data + "--formula 'y ~ x + fixed'");
  sheet{"panel.csv"}.shuffle().rename("fixed", "other").save("by_year.csv");
  for (const char* const files :
       {"by_year.csv --covariates areas.csv", "areas.csv --covariates by_year.csv"})
    check_same(together, succeeds("fh" + data + "--formula 'y ~ x + fixed' --covariates " + files),
               1e-7);
  sheet{"panel.csv"}.set(1, "year", "2015").save("panel.csv");
  CHECK_THAT(refusal(fh), has("line 3") && has("'1 (2015)' is already on line 2"));
}

TEST_CASE_METHOD(small_country, "direct estimates for area:year feed a model over time") {
  int next = 0;
  sheet{"survey.csv"}
      .copy("area", "year")
      .change("year", [&](const std::string&) { return std::to_string(2020 + next++ % 2); })
      .save("survey.csv");
  succeeds(
      "direct --survey survey.csv --y welfare --area area:year --line line --weight weight --out "
      "direct.csv");
  const outcome run = succeeds(
      "fh --data direct.csv --area area --time year --formula 'fgt0 ~ factor(year)' --smooth "
      "--transform arcsin");
  CHECK(run.table().rows() == 2 * smallarea::csv_table{"survey.csv"}.labels("area").groups());
  CHECK_THAT(run.err, has("Two periods"));
  write_file("fh.csv", run.out);
  succeeds("report --estimates fh.csv --direct direct.csv --out report.html");
  CHECK(run.table().labels("period").names() == std::vector<std::string>{"2020", "2021"});
}

TEST_CASE_METHOD(panel_files,
                 "other commands take one period of such a table, and never mix them") {
  succeeds("hb-fh" + data +
           "--formula 'y ~ x' --time-effects independent --iterations 200 --population N "
           "--constrained --draws draws.csv --out hb.csv");
  CHECK_THAT(refusal("decide --draws draws.csv --indicator mean"), has("--period"));
  CHECK(succeeds("decide --draws draws.csv --indicator mean --period 2017").table().rows() == 24);
  const std::string benchmark = "benchmark --estimates hb.csv --indicator mean --target 21 ";
  CHECK_THAT(refusal(benchmark), has("--period 2018"));
  CHECK_THAT(refusal(benchmark + "--period 2030"), has("no period '2030'"));
  const smallarea::csv_table table = succeeds(benchmark + "--period 2016").table();
  CHECK(table.labels("period").names() == std::vector<std::string>{"2016"});
  CHECK_THAT(table.numbers("estimate").dot(table.numbers("population")),
             near(21 * table.numbers("population").sum(), 1e-9));
  write_file("2016.csv", succeeds(benchmark + "--period 2016").out);
  write_file("targets.csv", "target,period\n21,2015\n");
  CHECK_THAT(refusal("benchmark --estimates 2016.csv --indicator mean --targets targets.csv"),
             has("no period '2016'"));
  CHECK_THAT(succeeds("report --estimates hb.csv --out report.html").err, has("'2018'"));
  CHECK_THAT(read_file("report.html"), has(", 2018</h2>"));
}

TEST_CASE_METHOD(panel_files, "larger areas get the weighted means of their areas") {
  const std::string command =
      GENERATE("fh", "fh --bootstrap 20", "fh --calibrate", "hb-fh --iterations 100");
  const std::string line =
      command + data + "--formula 'y ~ x' --within region --time-effects independent ";
  CHECK_THAT(succeeds(line).err, has("--population"));
  const smallarea::csv_table table = succeeds(line + "--population N").table();
  REQUIRE(table.rows() == 120);
  const std::vector<int> parts{0, 4, 8, 12};
  const Eigen::VectorXd people = table.numbers("population")(parts);
  CHECK(table.cell(96, 0) == "region");
  CHECK_THAT(table.numbers("estimate")[96],
             near(people.dot(table.numbers("estimate")(parts)) / people.sum(), 1e-9));
  CHECK(table.numbers("se")[96] < table.numbers("se")[0]);
  CHECK(table.numbers_or_nan("change_se")[97] > 0);
}

TEST_CASE_METHOD(panel_files, "odd maps give a result with a finding") {
  sheet{"panel.csv"}
      .without("year", "2015")
      .without("year", "2016")
      .without("year", "2017")
      .save("panel.csv");
  const std::string command =
      GENERATE("fh --spatial sar", "fh --spatial bym2", "hb-fh --spatial bym2");
  const std::string line =
      command +
      " --data panel.csv --area area --variance v --formula 'y ~ x' --neighbours pairs.csv";
  CHECK_THAT(succeeds(line).err, !has("one way") && !has("parts") && !has("islands"));
  write_file("pairs.csv",
             sheet{"pairs.csv"}.without("from", "3").without("from", "23").text() + "2,1\n");
  CHECK_THAT(succeeds(line).err, has("2 parts") && has("'1', '2', '3'") && has("islands") &&
                                     has("'24'") && has("'2 to 3'") && has("both ways"));
  sheet{"pairs.csv"}.copy("from", "weight").save("pairs.csv");
  CHECK_THAT(succeeds(line).err,
             has(command.ends_with("sar") ? "only that way" : "weights are not used"));
}

TEST_CASE_METHOD(panel_files, "options that do not go together are refused") {
  CHECK_THAT(refusal(fh + "--spatial bym2"), has("without --neighbours"));
  CHECK_THAT(refusal(fh + "--method amrl"), has("reml or ml"));
  CHECK_THAT(refusal(fh + "--calibrate --bootstrap 9"), has("neither"));
  CHECK_THAT(refusal(fh + "--covariate-variance x=x_var"), has("hb-fh"));
  CHECK_THAT(refusal("hb-fh" + data + "--formula 'y ~ x' --kernel gibbs"), has("no Gibbs"));
  CHECK_THAT(refusal("hb-fh" + data + "--formula 'y ~ x' --within region --prior uniform"),
             has("--prior pc"));
  CHECK_THAT(refusal("fh" + data + "--formula 'y ~ factor(area)'"), has("level of its own"));
  const std::string plain =
      "fh --data panel.csv --area area:year --variance v --covariate-variance ";
  CHECK_THAT(succeeds(plain + "x=x_var --formula 'y ~ x + fixed'").err,
             has("errors in the covariates"));
  CHECK_THAT(refusal(plain + "x --formula 'y ~ x'"), has("income=income_var"));
  for (const char* const terms : {"x * fixed", "fixed", "x + I(x^2)", "exp(x)"})
    CHECK_THAT(refusal(message(plain, "x=x_var --formula 'y ~ ", terms, '\'')),
               has("one term of the formula"));
  CHECK_THAT(refusal(plain + "region=x_var --formula 'y ~ region'"),
             has("one term of the formula"));
  sheet{"panel.csv"}.set(9, "y", "70").save("panel.csv");
  const std::string wild = "fh --data panel.csv --area area:year --variance v --formula 'y ~ x' ";
  CHECK_THAT(succeeds(wild).err, has("'3:2016'") && has("--robust"));
  CHECK_THAT(succeeds(wild + "--robust --bootstrap 20").err, has("hardly affect"));
}

TEST_CASE_METHOD(scratch_folder,
                 "calibration restores the coverage that estimated variances lose") {
  smallarea::random_stream random{8};
  std::array<moments, 2> covered;
  for (int round = 0; round < 100; ++round) {
    std::string text = "area,x,y,v,n,df\n";
    Eigen::ArrayXd truth(40);
    for (int d = 0; d < 40; ++d) {
      const int n = 10 + d;
      const double x = random.normal();
      const double psi = 20.0 / n;
      truth[d] = x + 0.6 * random.normal();
      text += message(d, ',', x, ',', truth[d] + std::sqrt(psi) * random.normal(), ',',
                      psi * random.gamma(1), ',', n, ",2\n");
    }
    write_file("d.csv", text);
    const std::string line =
        "fh --data d.csv --area area --variance v --formula 'y ~ x' --threads 1 ";
    const std::array runs{succeeds(line + "--textbook").table(),
                          succeeds(line + "--variance-df df").table()};
    REQUIRE(runs[1].numbers("estimate") == runs[0].numbers("estimate"));
    REQUIRE(runs[1].numbers("model_se") == runs[0].numbers("se"));
    for (const int k : {0, 1})
      covered[k].add(
          (runs[k].numbers("lower").array() < truth && truth < runs[k].numbers("upper").array())
              .count() /
          40.0);
  }
  CHECK(covered[0].mean < 0.9);
  CHECK_THAT(covered[1].mean, WithinAbs(0.95, 0.02));
}

TEST_CASE_METHOD(scratch_folder,
                 "small areas that vary more than large ones are told of, and calibrated") {
  smallarea::random_stream random{9};
  const bool unequal = GENERATE(false, true);
  std::array<moments, 2> covered;
  moments warned;
  for (int round = 0; round < 20; ++round) {
    std::string text = "area,y,v,n\n";
    Eigen::ArrayXd truth(400);
    for (int d = 0; d < 400; ++d) {
      const double n = std::round(5 * std::exp(d / 80.0));
      truth[d] = random.normal() * std::sqrt(0.01 + (unequal ? 1 / (n + 10) : 0));
      text += message(d, ',', truth[d] + random.normal() / std::sqrt(n), ',', 1 / n, ',', n, '\n');
    }
    write_file("d.csv", text);
    const std::string line =
        "fh --data d.csv --area area --variance v --formula 'y ~ 1' --smooth --threads 1 ";
    const std::array runs{succeeds(line + "--textbook"), succeeds(line)};
    warned.add(runs[0].err.find("small samples differ") != std::string::npos);
    for (const int k : {0, 1}) {
      const smallarea::csv_table rows = runs[k].table();
      covered[k].add(
          (rows.numbers("lower").array() < truth && truth < rows.numbers("upper").array()).count() /
          400.0);
    }
  }
  CHECK((unequal ? warned.mean > 0.3 && covered[0].mean < 0.9 : warned.mean == 0));
  CHECK_THAT(covered[1].mean, WithinAbs(0.95, 0.02));
}

TEST_CASE_METHOD(scratch_folder, "spree's GLSM finds the power that relates two tables") {
  std::string census = "area,job,n\n";
  std::string survey = census;
  for (int cell = 0; cell < 12; ++cell) {
    const int root = 2 + cell * cell % 7;
    census += message(cell / 2, ',', cell % 2, ',', root * root, '\n');
    survey += message(cell / 2, ',', cell % 2, ',', root * (1 + cell % 2) * (1 + cell / 2), '\n');
  }
  write_file("t.csv", census);
  write_file("s.csv", survey);
  const std::string spree = "spree --table t.csv --count n --area area --outcome job ";
  const std::string observed = spree + "--observed s.csv --margin area,job ";
  const outcome run = succeeds(observed + "--glsm --fit fit.json");
  CHECK_THAT(parameter(read_json("fit.json"), "proportionality"), near(0.5, 1e-6));
  CHECK_THAT(run.value("0", "1"), near(0.75, 1e-6));
  check_same(run, succeeds(observed + "--proportionality 0.5"), 1e-6, {"estimate"});
  write_file("m.csv", "job,total\n0,300\n1,500\n");
  CHECK_THAT(
      succeeds(spree + "--margins m.csv --observed s.csv --glsm --levels all").value("all", "1"),
      near(0.625, 1e-9));
  check_same(succeeds(spree + "--margins m.csv"),
             succeeds(spree + "--margins m.csv --proportionality 1"), 1e-9, {"estimate"});
  CHECK_THAT(refusal(spree + "--margins m.csv --glsm"), has("--observed"));
}

}  // namespace panel_commands_test
