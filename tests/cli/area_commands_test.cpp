#include <support/reference.hpp>
#include <support/sheet.hpp>

namespace {

/// A country with direct estimates in direct.csv, and a row for each area in areas.csv.
struct surveyed_country : scratch_folder {
  surveyed_country() {
    succeeds("simulate --households 12000 --areas 40 --sample 2000 --out .");
    succeeds(direct + "--levels region,all --out direct.csv");
    const smallarea::csv_table census{"census.csv"};
    const smallarea::labels areas = census.labels("area");
    const Eigen::VectorXd x1 = census.numbers("x1");
    std::vector<double> sums(40);
    std::vector<std::string> regions(40);
    for (int row = 0; row < census.rows(); ++row) {
      sums[areas.codes()[row]] += x1[row];
      regions[areas.codes()[row]] = census.cell(row, 0);
    }
    std::string text = "area,region,x1,noise,N\n";
    for (int d = 0; d < 40; ++d) {
      text += smallarea::detail::message(areas.names()[d], ',', regions[d], ',',
                                         sums[d] / areas.counts()[d], ',', std::sin(d * d), ',',
                                         areas.counts()[d], '\n');
    }
    write_file("areas.csv", text);
  }

  const std::string direct =
      "direct --survey survey.csv --y welfare --area area --line line --weight weight --strata "
      "stratum --psu cluster ";
  const std::string fh =
      "fh --data direct.csv --covariates areas.csv --area area --formula 'fgt0 ~ x1' ";
};

}  // namespace

TEST_CASE_METHOD(surveyed_country, "from a survey to a benchmarked table, with no editing") {
  const outcome smoothed = succeeds(fh + "--smooth --population N --out fh.csv --fit fit.json");
  CHECK_THAT(smoothed.err,
             has("shapiro wilk p") && has("precision gain") && has("against direct p"));
  CHECK(read_json("fit.json")["coefficients"]["x1"]["estimate"] < 0);
  const outcome model{0, read_file("fh.csv"), ""};
  CHECK(model.table().rows() == 40);
  CHECK(model.value("A05", "fgt0", "n") == 0);
  succeeds(direct + "--wide --out wide.csv");
  check_same(
      model,
      succeeds(
          "fh --data wide.csv --covariates areas.csv --area area --formula 'fgt0 ~ x1' --smooth"),
      1e-12);
  check_same(model,
             succeeds("fh --data direct.csv --covariates areas.csv --area area --formula 'estimate "
                      "~ x1' --se se --indicator fgt0 --smooth"),
             1e-12);

  const outcome survey{0, read_file("direct.csv"), ""};
  const auto weighted_mean = [](const smallarea::csv_table& rows) {
    return rows.numbers("estimate").dot(rows.numbers("population")) /
           rows.numbers("population").sum();
  };
  const std::string adjust = "benchmark --estimates fh.csv --indicator fgt0 ";
  CHECK_THAT(weighted_mean(succeeds(adjust + "--target 0.3").table()), near(0.3, 1e-10));
  CHECK_THAT(weighted_mean(succeeds(adjust + "--targets direct.csv").table()),
             near(survey.value("all", "fgt0"), 1e-10));
  const smallarea::csv_table regional =
      succeeds(adjust + "--targets direct.csv --areas areas.csv --region region --method logit")
          .table();
  CHECK_THAT(
      weighted_mean(regional.select(std::vector<smallarea::index_t>{0, 1, 2, 3, 4, 5, 6, 7, 8, 9})),
      near(survey.value("R1", "fgt0"), 1e-10));
}

TEST_CASE_METHOD(surveyed_country, "fh and awkward direct estimates") {
  sheet estimates{"direct.csv"};
  estimates.set(1, "estimate", "0").set(1, "se", "0").save("direct.csv");
  const std::string area = estimates.rows[1][1];
  CHECK_THAT(refusal(fh + "--textbook"),
             has("'" + area + "'") && has("--smooth") && has("--transform arcsin"));
  CHECK(succeeds(fh).value(area, "fgt0", "se") > 0);
  CHECK(succeeds(fh + "--textbook --transform arcsin").value(area, "fgt0", "se") > 0);
  CHECK_THAT(refusal(fh + "--transform log --smooth"), has("above zero on the log scale"));
  estimates.set(1, "se", "-1").save("direct.csv");
  CHECK_THAT(refusal(fh + "--smooth"), has("line 3, column 'se': found '-1'"));
  estimates.set(1, "se", "").save("direct.csv");
  CHECK_THAT(refusal(fh + "--textbook"), has("line 3, column 'se'") && has("--smooth"));
  CHECK(succeeds(fh + "--smooth").value(area, "fgt0", "n") > 0);
  estimates.set(1, "estimate", "").shuffle().save("direct.csv");
  CHECK(succeeds(fh + "--smooth").value(area, "fgt0", "n") == 0);
  CHECK_THAT(
      refusal("fh --data direct.csv --covariates areas.csv --area area --formula 'estimate ~ x1'"),
      has("'fgt0', 'fgt1', 'fgt2', 'mean'"));
  CHECK_THAT(refusal(fh + "--smooth --kernel wild"), has("would be ignored"));
  CHECK(succeeds(fh + "--smooth --bootstrap 20 --threads 1 --constrained").out ==
        succeeds(fh + "--smooth --bootstrap 20 --threads 4 --constrained").out);
  sheet{"areas.csv"}.set(3, "area", "a04").save("areas.csv");
  CHECK_THAT(succeeds(fh + "--smooth").err, has("'A04' and 'a04'"));
  sheet{"areas.csv"}.without("area", "a04").save("areas.csv");
  CHECK_THAT(succeeds(fh + "--smooth").err, has("are left out: 'A04'"));
}

TEST_CASE_METHOD(surveyed_country, "direct and awkward surveys") {
  const std::string national = direct + "--levels all --indicators total ";
  sheet survey{"survey.csv"};
  const std::string first = survey.rows[0][survey.column("cluster")];
  const auto in_first_psu = [&](const std::string& column, const std::string& value) {
    sheet changed = survey;
    for (std::size_t row = 0; changed.rows[row][survey.column("cluster")] == first; ++row)
      changed.set(row, column, value);
    changed.save("survey.csv");
  };
  // A PSU whose rows are all dropped still counts, with a total of zero.
  in_first_psu("welfare", "0");
  const double zeroed = succeeds(national).value("all", "total", "se");
  in_first_psu("welfare", "NA");
  CHECK_THAT(refusal(national), has("line 2, column 'welfare'"));
  CHECK(succeeds(national + "--drop-missing").value("all", "total", "se") == zeroed);
  in_first_psu("weight", "0");
  const std::string weightless = succeeds(national).out;
  sheet{survey}.without("cluster", first).save("survey.csv");
  CHECK(succeeds(national).out == weightless);
  in_first_psu("weight", "-2");
  CHECK_THAT(refusal(national), has("line 2, column 'weight': found '-2'"));
  in_first_psu("weight", "");
  CHECK(succeeds(national + "--drop-missing").out == weightless);
  in_first_psu("stratum", "alone");
  CHECK_THAT(refusal(national), has("one PSU: 'alone'"));
  CHECK(succeeds(national + "--lonely-psu adjust").value("all", "total", "se") > 0);
  CHECK_THAT(refusal(national + "--lonely-psu adjust --fay 0.5"), has("--fay would be ignored"));
}

TEST_CASE_METHOD(surveyed_country,
                 "every variance method is near linearisation for a national mean") {
  const std::string national = direct + "--levels all --indicators mean --deff ";
  const outcome linear = succeeds(national);
  CHECK(linear.value("all", "mean", "deff") > 1);
  // A standard error from r replicates has a relative error of 1 / sqrt(2 r); BRR has only 4
  // strata.
  for (const auto& [method, replicates] :
       std::map<std::string, double>{{"jackknife", 1e4},
                                     {"bootstrap", 200},
                                     {"delete-a-group", 30},
                                     {"brr --fay 0.3", 4},
                                     {"jackknife --sampled-psus 20", 80}}) {
    CHECK_THAT(succeeds(smallarea::detail::message(national, "--variance-method ", method))
                   .value("all", "mean", "se"),
               near(linear.value("all", "mean", "se"), 3 / std::sqrt(2 * replicates)));
  }
}

TEST_CASE_METHOD(surveyed_country, "replicates that are too coarse for areas draw a warning") {
  const std::string method = direct + "--indicators mean --variance-method ";
  const auto coarse = has("an area's standard error can be far too small");
  CHECK_THAT(succeeds(method + "brr --fay 0.3").err, coarse && has("at most 4 of the design's"));
  CHECK_THAT(succeeds(method + "jackknife --sampled-psus 5").err, coarse);
  CHECK_THAT(succeeds(method + "jackknife").err, !coarse);
  write_file("pairs.csv", "area,stratum,psu,y\na,1,1,3\na,1,2,5\na,2,3,4\na,2,4,9\n");
  CHECK_THAT(succeeds("direct --survey pairs.csv --y y --area area --strata stratum --psu psu "
                      "--variance-method brr")
                 .err,
             !coarse);
}

TEST_CASE_METHOD(surveyed_country, "select ends with a formula that the estimators take") {
  const auto last_line = [](const outcome& run) {
    return run.out.substr(run.out.rfind('\n', run.out.size() - 2) + 1);
  };
  const std::string households =
      "select --survey survey.csv --transform log --formula 'welfare ~ x1 + x2 + x3 + x4 + x5 + "
      "size' ";
  for (const char* const how :
       {"--criterion bic", "--criterion bic --direction forward", "--direction lasso"}) {
    const outcome run = succeeds(households + how);
    CHECK(last_line(run) == "welfare ~ x1 + x2 + x3 + x4 + x5\n");
    CHECK_THAT(run.out, has("Path:"));
  }
  const std::string areas =
      "select --data direct.csv --covariates areas.csv --area area --smooth --formula 'fgt0 ~ x1 + "
      "noise' ";
  CHECK(last_line(succeeds(areas + "--criterion bic")) == "fgt0 ~ x1\n");
  CHECK_THAT(last_line(succeeds(areas + "--direction lasso --penalty min")), has("fgt0 ~ x1"));
  CHECK_THAT(refusal(households + "--folds 5"), has("would be ignored"));
}
