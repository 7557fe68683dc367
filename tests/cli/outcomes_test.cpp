// Outcomes other than welfare: computed columns, subpopulations, rates and categories.
#include <support/reference.hpp>
#include <support/sheet.hpp>

namespace outcomes_test {

using smallarea::csv_table;
using smallarea::index_t;

struct country : small_country {
  country() {
    std::string text = "area,x1\n";
    for (int d = 1; d <= 12; ++d)
      text += smallarea::detail::message(d < 10 ? "A0" : "A", d, ',', d % 5, '\n');
    write_file("areas.csv", text);
  }
  /// Adds a column that is worked out from another.
  static void add(const std::string& file, const std::string& name, const std::string& from,
                  const std::function<std::string(const std::string&)>& rule) {
    sheet{file}.copy(from, name).change(name, rule).save(file);
  }

  const std::string direct = "direct --survey survey.csv --area area --weight weight ";
  const std::string design = direct + "--psu cluster --strata stratum ";
  const std::string logit =
      "logit --survey survey.csv --census census.csv --area area --bootstrap 20 ";
  const std::string ratio = " --ratios mills=industry/(industry+services) ";
};

void check_shares_add_up(const outcome& run) {
  std::map<std::string, double> sums;
  const csv_table rows = run.table();
  for (index_t row = 0; row < rows.rows(); ++row) {
    if (rows.cell(row, 2).starts_with("share:"))
      sums[std::string{rows.cell(row, 1)}] += rows.numbers("estimate")[row];
  }
  REQUIRE(sums.size() >= 10);
  for (const auto& [area, sum] : sums) CHECK_THAT(sum, near(1, 1e-8));
}

TEST_CASE_METHOD(country, "an expression stands wherever an option names a column") {
  add("survey.csv", "farm", "x3", [](const auto& x) { return x == "farming" ? "1" : "0"; });
  add("survey.csv", "twice", "weight",
      [](const auto& w) { return std::to_string(2 * std::stod(w)); });
  check_same(
      succeeds("direct --survey survey.csv --area area --y 'I(x3 == \"farming\")' --weight 'I(2 * "
               "weight)' --indicators total"),
      succeeds("direct --survey survey.csv --area area --y farm --weight twice --indicators total"),
      1e-9);
  check_same(succeeds("eb" + files + "--bootstrap 8 --line 'I(2 * line - line)'"),
             succeeds("eb" + files + "--bootstrap 8 --line line"), 1e-12);
  CHECK_THAT(refusal(direct + "--y 'I(welfar < line)'"),
             has("'welfar'") && has("Did you mean 'welfare'"));
  CHECK_THAT(refusal(direct + "--y 'I(x3 != \"farmin\")'"),
             has("no row has 'farmin'") && has("'farming'"));
  CHECK_THAT(succeeds(direct + "--y 'I(x3 %in% c(\"farming\", \"mining\"))'").err,
             has("no row has 'mining'"));
}

TEST_CASE_METHOD(country, "recode() merges categories in the survey and the census alike") {
  const std::string formula =
      "eb --survey survey.csv --census census.csv --area area --line line --bootstrap 8 --formula "
      "'welfare ~ x1 + ";
  sheet{"census.csv"}.set(7, "x3", "mining").save("census.csv");
  CHECK_THAT(refusal(formula + "x3'"), has("'mining'") && has("recode()"));
  for (const char* const file : {"survey.csv", "census.csv"})
    add(file, "merged", "x3", [](const auto& x) { return x == "farming" ? x : "other"; });
  check_same(succeeds(formula + "recode(x3, farming = farming, .default = other)'"),
             succeeds(formula + "merged'"), 1e-9);
  const outcome mended = succeeds(formula + "recode(x3, mining = industry)'");
  CHECK_THAT(mended.err, !has("no row has"));
  CHECK_THAT(succeeds(formula + "recode(x3, minning = industry, mining = industry)'").err,
             has("no row has 'minning'"));
}

TEST_CASE_METHOD(country, "a subpopulation keeps all of the design's PSUs") {
  const outcome within = succeeds(design + "--y welfare --where 'x4 == 1' --textbook");
  const outcome crossed = succeeds(
      "direct --survey survey.csv --area area:x4 --weight weight --psu cluster --strata stratum "
      "--y welfare --textbook");
  for (const auto& [area, se] : by_area(within, "mean", "se"))
    CHECK_THAT(se, near(crossed.value(area + ":1", "mean", "se"), 1e-9));

  // What is outside it need not be known, or even defined.
  sheet rows{"survey.csv"};
  rows.set(0, "x4", "0")
      .set(0, "welfare", "")
      .set(1, "x4", "0")
      .set(1, "welfare", "0")
      .save("survey.csv");
  CHECK(succeeds(design + "--y 'log(welfare)' --where 'x4 == 1'").table().rows() > 0);
  rows.set(2, "x4", "").save("survey.csv");
  CHECK_THAT(refusal(design + "--y welfare --where 'x4 == 1'"),
             has("x4 == 1") && has("--drop-missing"));
  CHECK_THAT(refusal(design + "--y welfare --where 'x4 > 1'"), has("no row"));
  CHECK_THAT(refusal(design + "--y welfare --where 'x4 == 1 and x2 > 30'"), has("write &"));
  CHECK_THAT(refusal(design + "--y x3"), has("factor(x3)"));
  CHECK_THAT(refusal(design + "--y welfare --where x2"), has("true or false"));
  CHECK_THAT(refusal(design + "--y welfare --where 'x4 = 1'"), has("=="));
}

TEST_CASE_METHOD(country, "a model of a subpopulation is that of files which have no one else") {
  for (const std::string name : {"survey", "census"})
    sheet{name + ".csv"}.without("x3", "farming").save(name + "2.csv");
  const std::string rest = " --area area --formula 'welfare ~ x1 + x2' --line line --bootstrap 8 ";
  for (const std::string& command : {"eb" + rest, "logit" + rest}) {
    check_same(
        succeeds(command + " --survey survey.csv --census census.csv --where 'x3 != \"farming\"'"),
        succeeds(command + " --survey survey2.csv --census census2.csv"), 1e-9,
        {"estimate", "se", "population"});
  }
  CHECK_THAT(refusal(eb + "--where 'welfare > 1000'"),
             has("census.csv has no column 'welfare'") && has("--ratios"));
  sheet{"census.csv"}.set(5, "x4", "").save("census.csv");
  CHECK_THAT(refusal(eb + "--where 'x4 == 1'"), has("census.csv") && has("x4 == 1"));
}

TEST_CASE_METHOD(country, "a 0/1 column is a rate from direct to the report") {
  add("survey.csv", "diabetes", "x3", [](const auto& x) { return x == "industry" ? "1" : "0"; });
  const std::string worse = GENERATE("", "--worse low ");
  succeeds(direct + worse + "--y diabetes --levels all --out d.csv");
  const std::string fh =
      GENERATE("fh", "hb-fh --iterations 50") + std::string{" --data d.csv --area area --formula "};
  const outcome as_mean = succeeds(fh + "'mean ~ 1'");
  for (const char* const alias : {"'rate ~ 1'", "'mean ~ 1' --indicator rate"}) {
    const outcome as_rate = succeeds(fh + alias);
    CHECK(as_rate.value("A01", "rate") == as_mean.value("A01", "mean"));
    write_file("e.csv", as_rate.out);
  }
  succeeds("benchmark --estimates e.csv --indicator rate --targets d.csv --out b.csv");
  succeeds("report --estimates b.csv --direct d.csv --out r.html");
  CHECK_THAT(read_file("r.html"),
             has("<title>diabetes") && !has("Mean welfare") && has("%</strong>") &&
                 has(worse.empty() ? "<h3>The highest areas" : "<h3>The lowest areas"));
  CHECK(succeeds("compare --estimates e.csv --other d.csv").table().rows() == 10);
  CHECK_THAT(refusal(direct + "--y welfare --indicators rate"), has("0 or 1"));
  CHECK_THAT(succeeds(direct + "--y x1").out, has("Mean x1"));
}

TEST_CASE_METHOD(country, "direct gives a factor's shares, and ratios of them") {
  const outcome shares = succeeds(design + "--y 'factor(x3)' --textbook" + ratio);
  check_shares_add_up(shares);
  const outcome plain = succeeds(design +
                                 "--y 'I(x3 == \"industry\")' --denominator 'I(x3 != \"farming\")' "
                                 "--indicators mean,ratio --textbook");
  for (const char* const column : {"estimate", "se"}) {
    CHECK_THAT(shares.value("A01", "share:industry", column),
               near(plain.value("A01", "mean", column), 1e-9));
    CHECK_THAT(shares.value("A01", "mills", column),
               near(plain.value("A01", "ratio", column), 1e-9));
  }
  CHECK(succeeds(design + "--y 'factor(x3)' --textbook --ratios 'mills = share:industry / "
                          "(\"Industry\" + services)'")
            .out == shares.out);
  CHECK_THAT(refusal(design + "--y 'factor(x3)' --ratios a=industry/mining"),
             has("'mining'") && has("'services'"));
  CHECK_THAT(refusal(design + "--y 'factor(x3)' --ratios industry"), has("unemployment="));
  CHECK_THAT(refusal(design + "--y 'factor(x3)' --ratios a=industry/services"), has("denominator"));
  CHECK_THAT(refusal(design + "--y 'factor(welfare)'"), has("recode()"));
  CHECK_THAT(refusal(design + "--y x4" + ratio), has("factor()"));
  sheet{"survey.csv"}.set(3, "x4", "99").save("survey.csv");
  CHECK_THAT(succeeds(design + "--y 'factor(x4)'").err, has("'99'") && has("--missing"));
}

TEST_CASE_METHOD(country, "every model's shares add up to 1, and its ratio is theirs") {
  succeeds(direct + "--y 'factor(x3)' --covariances c.csv --out d.csv");
  const std::string areas =
      " --data d.csv --covariates areas.csv --area area --formula 'share ~ x1' ";
  const std::string units =
      " --survey survey.csv --census census.csv --area area --formula 'factor(x3) ~ x1 + x4' ";
  for (const std::string& command :
       {"fh" + areas, "fh --covariances c.csv" + areas, "hb-fh --iterations 100" + areas,
        "logit --bootstrap 20" + units, "hb-logit --iterations 100" + units}) {
    INFO(command);
    const outcome run = succeeds(command + ratio);
    check_shares_add_up(run);
    CHECK_THAT(run.out, has("x3: industry"));
    for (const char* const area : {"A01", "A03"}) {
      const double industry = run.value(area, "share:industry");
      // A posterior mean of ratios is not quite the ratio of the means.
      CHECK_THAT(run.value(area, "mills"),
                 WithinAbs(industry / (industry + run.value(area, "share:services")),
                           run.value(area, "mills", "se") / 3));
      CHECK(run.value(area, "mills", "lower") < run.value(area, "mills"));
      CHECK(run.value(area, "mills", "upper") > run.value(area, "mills"));
    }
  }
  sheet{"c.csv"}.set(0, "indicator", "share:farms").save("c2.csv");
  CHECK_THAT(refusal("fh --covariances c2.csv" + areas), has("lacks a pair"));
  sheet{"c.csv"}.rescale("covariance", 0.5).save("c2.csv");
  CHECK_THAT(succeeds("fh --covariances c2.csv" + areas).err, has("do not go with"));
  CHECK_THAT(refusal("fh --transform arcsin" + areas), has("--transform"));
  CHECK_THAT(refusal("fh --data d.csv --area area --formula 'mean ~ 1'"), has("share ~"));
  CHECK_THAT(refusal("logit --line line" + units), has("--line"));
}

TEST_CASE_METHOD(country, "two categories are a rate and its complement") {
  const outcome shares = succeeds(logit + "--textbook --formula 'factor(I(welfare < line)) ~ x1'");
  const outcome rate = succeeds(logit + "--textbook --formula 'I(welfare < line) ~ x1'");
  for (const auto& [area, value] : by_area(rate, "rate"))
    CHECK_THAT(shares.value(area, "share:1"), near(value, 1e-6));
}

TEST_CASE_METHOD(country, "auto maps an outcome without a line, and its script repeats that") {
  const std::string response = GENERATE("factor(x3)", "I(x3 == \"industry\")");
  const bool factor = response.starts_with("factor");
  succeeds(
      "auto --survey survey.csv --census census.csv --area area --weight weight --where 'x2 >= 25' "
      "--bootstrap 20 --map areas.geojson --out map --formula '" +
      response + " ~ x1 + x4 + x5'" + (factor ? ratio : ""));
  CHECK_THAT(read_file("map/report.html"), has(factor ? "<title>mills" : "<title>x3 ==") &&
                                               has("<h3>The highest areas") &&
                                               has(">The survey itself gives"));
  CHECK(read_json("map/fit.json").at("settings").at("where") == "x2 >= 25");
  REQUIRE(std::system("PATH='" SMALLAREA_EXAMPLES_DIR
                      "/..':$PATH sh map/commands.sh again 2>err.txt") == 0);
  CHECK(read_file("again/estimates.csv") == read_file("map/estimates.csv"));
  CHECK_THAT(refusal("auto" + files + "--out map"), has("--line"));
}

TEST_CASE_METHOD(country, "direct's covariances between periods reach fh") {
  // The same households again, with a little noise.
  sheet rows{"survey.csv"};
  rows.copy("x4", "year").fill("year", "2020");
  sheet later = rows;
  smallarea::random_stream random{1};
  later.fill("year", "2021").change("welfare", [&](const auto& y) {
    return std::to_string(std::stod(y) * std::exp(0.1 * random.normal()));
  });
  rows.rows.insert(rows.rows.end(), later.rows.begin(), later.rows.end());
  rows.save("survey.csv");
  succeeds(design + "--y welfare --time year --covariances c.csv --out d.csv");
  const std::string fh =
      "fh --data d.csv --covariates areas.csv --area area --time year --formula 'mean ~ x1' ";
  const auto change_error = [&](const std::string& options) {
    // The median, since the calibration adds to the errors of the smallest samples alone.
    const csv_table table = succeeds(fh + options).table();
    const Eigen::VectorXd errors =
        table.select(table.complete_rows({"change_se"})).numbers("change_se");
    std::vector<double> sorted(errors.begin(), errors.end());
    std::ranges::sort(sorted);
    return sorted[sorted.size() / 2];
  };
  CHECK(change_error("--covariances c.csv") < change_error("--sampling-correlation 0") / 1.5);
  CHECK_THAT(refusal(fh + "--covariances c.csv --sampling-correlation 0.5"),
             has("--sampling-correlation"));
  CHECK_THAT(refusal(fh + "--sampling-correlation 1.5"), has("1.5"));
  sheet{"c.csv"}.without("area", "A01").save("c.csv");
  CHECK_THAT(succeeds(fh + "--covariances c.csv").err, has("lacks the areas 'A01'"));
  CHECK_THAT(succeeds(direct + "--y welfare --time year --covariances c.csv").err,
             has("no PSU is in two periods"));
}

TEST_CASE_METHOD(country, "over time, hb-fh's prior does not draw a small variance towards 0") {
  succeeds(
      "direct --survey survey.csv --y welfare --area area:x4 --indicators mean --out panel.csv");
  const std::string bayes =
      "hb-fh --data panel.csv --area area --time x4 --formula 'mean ~ 1' --iterations 50 ";
  CHECK(succeeds(bayes).out == succeeds(bayes + "--prior gamma").out);
  CHECK(succeeds(bayes + "--textbook").out == succeeds(bayes + "--textbook --prior pc").out);
}

TEST_CASE_METHOD(country, "calibrated weights leave no variance in what they were calibrated to") {
  const std::string whole =
      "direct --survey survey.csv --area 'I(0 * x4)' --psu cluster --y x1 --textbook --weight ";
  CHECK(succeeds(whole + "weight").value("0", "mean", "se") > 0.05);
  for (const char* const rest : {"weight", "weight --variance-method jackknife",
                                 "'I(weight * (x5 + 1))' --design-weight weight"})
    CHECK(succeeds(whole + rest + " --weights-fit '~ x1 + x3'").value("0", "mean", "se") < 1e-9);
  CHECK_THAT(refusal(whole + "weight --design-weight weight"), has("--weights-fit"));
  CHECK_THAT(refusal(whole + "weight --weights-fit 'x1 ~ x3'"), has("left side"));
}

}  // namespace outcomes_test
