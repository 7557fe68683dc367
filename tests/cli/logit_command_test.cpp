#include <support/flawed_country.hpp>
#include <support/reference.hpp>
#include <support/typed_files.hpp>

namespace logit_command_test {

/// The survey and the census gain `poor`, and two more outcomes that go with it.
struct binary_country : scratch_folder, flawed_country {
  explicit binary_country(const flaws& with = {}) : flawed_country{with} {
    for (const char* const name : {"survey.csv", "census.csv"}) {
      sheet cells{name};
      const auto add = [&](const std::string& column, double line, double noise) {
        for (sheet::row& row : cells.copy("y", column).rows) {
          const double y = std::stod(row.back());
          const double of_area = std::exp(0.4 * noise * std::sin(line * std::stod(row[0])));
          row.back() = y * (1 + noise * std::sin(line * y)) < line * of_area ? "1" : "0";
        }
      };
      add("poor", 800, 0);
      add("water", 700, 0.9);
      add("school", 1100, 0.8);
      cells.save(name);
    }
  }

  const std::string files = " --survey survey.csv --census census.csv --area area --fit fit.json ";
  const std::string logit = "logit" + files + "--formula 'poor ~ x + urban' ";
  const std::string several = files + "--formula '~ x + urban' --deprivations poor,water,school ";
};

TEST_CASE_METHOD(binary_country,
                 "logit maps an outcome, or welfare below a line, without a warning") {
  const outcome rate = succeeds(logit + "--levels region,all");
  CHECK(warned().empty());
  const score found = judge(rate, false, "rate");
  CHECK_THAT(found.coverage, nominal(60));
  CHECK(found.root_mse < 1.3 * judge(succeeds(eb)).root_mse);
  const outcome poverty = succeeds("logit" + job + "--levels region,all");
  check_same(poverty, rate, 0, {"estimate", "se", "lower", "upper", "n", "population"});
  CHECK(poverty.value("all", "fgt0") == rate.value("all", "rate"));
  check_same(succeeds("logit" + files + "--formula 'I(y < 800) ~ x + urban' --levels region,all"),
             rate, 0);
  const outcome normal = succeeds(logit + "--levels region,all --interval normal --threads 1");
  CHECK(normal.value("3", "rate", "se") == rate.value("3", "rate", "se"));
  CHECK_THAT(normal.value("3", "rate", "upper") - normal.value("3", "rate"),
             near(1.96 * normal.value("3", "rate", "se"), 1e-4));
  const outcome people = succeeds(logit + "--size size --kernel residual");
  CHECK_THAT(judge(people, true, "rate").coverage, nominal(60));
}

TEST_CASE_METHOD(binary_country, "logit takes the survey and the census as counts") {
  const auto tabulate = [](const std::string& from, const std::string& to, int copies) {
    const sheet cells{from};
    std::map<std::string, std::array<int, 2>> counts;
    for (const sheet::row& row : cells.rows) {
      std::array<int, 2>& own = counts[row[0] + ',' + row[cells.column("urban")]];
      own = {own[0] + std::stoi(row[cells.column("poor")]), own[1] + copies};
    }
    std::ofstream out{to};
    out << "area,urban,poor,n\n";
    for (const auto& [cell, own] : counts) out << cell << ',' << own[0] << ',' << own[1] << '\n';
  };
  tabulate("survey.csv", "counts.csv", 1);
  tabulate("census.csv", "cells.csv", 1);
  const std::string model_of =
      "logit --area area --formula 'poor ~ urban' --census-excludes-sample ";
  const std::string counted = model_of + "--survey counts.csv --trials n --count n --census ";
  const outcome rows = succeeds(model_of + "--survey survey.csv --census census.csv");
  const outcome cells = succeeds(counted + "cells.csv");
  check_same(cells, rows, 1e-8, {"estimate", "n", "population"});
  CHECK_THAT(cells.table().numbers("se").mean(), near(rows.table().numbers("se").mean(), 0.05));
  CHECK_THAT(cells.err, !has("Warning"));
  // Cells this large are drawn once each, and not household by household.
  tabulate("census.csv", "large.csv", 1000);
  const Eigen::VectorXd errors = succeeds(counted + "large.csv").table().numbers("se");
  CHECK_THAT(errors.mean(), near(rows.table().numbers("se").mean(), 0.1));
  CHECK_THAT(refusal(model_of + "--survey counts.csv --census cells.csv"), has("--trials"));
  sheet{"counts.csv"}.set(4, "poor", "500").save("counts.csv");
  CHECK_THAT(refusal(counted + "cells.csv"), has("line 6") && has("is 500") && has("its trials"));
}

TEST_CASE_METHOD(binary_country, "several deprivations give Alkire and Foster's measures") {
  const std::string command = GENERATE("logit", "hb-logit");
  const outcome run =
      succeeds(command + several + "--deprivation-weights 2,1,1 --cutoff 0.5 --levels all");
  CHECK(warned().empty());
  const smallarea::csv_table census{"census.csv"};
  const Eigen::ArrayXd scores =
      (2 * census.numbers("poor") + census.numbers("water") + census.numbers("school")) / 4;
  const double headcount = (scores >= 0.5).cast<double>().mean();
  const double index = (scores >= 0.5).select(scores, 0).mean();
  for (const auto& [name, truth] : keyed{{"rate@water", census.numbers("water").mean()},
                                         {"af_headcount", headcount},
                                         {"af_intensity", index / headcount},
                                         {"af_index", index}})
    CHECK_THAT(run.value("all", name), WithinAbs(truth, 3.5 * run.value("all", name, "se")));
  CHECK_THAT(run.value("7", "af_index"),
             near(run.value("7", "af_headcount") * run.value("7", "af_intensity"), 1e-9));
  CHECK(parameter(read_json("fit.json"), "area_variance@poor") > 0);
  CHECK(parameter(read_json("fit.json"), "factor_loading@poor") > 0.3);
  CHECK_THAT(run.err, has("poor@water"));
  write_file("e.csv", run.out);
  CHECK_THAT(refusal("benchmark --estimates e.csv --indicator af_intensity --target 0.6"),
             has("not the average"));
}

TEST_CASE_METHOD(binary_country, "logit's results go on to decide, benchmark, espree and report") {
  const outcome bayes = succeeds("hb-" + logit + "--draws draws.csv");
  CHECK(warned().empty());
  CHECK_THAT(judge(bayes, false, "rate").coverage, nominal(60));
  CHECK_THAT(
      succeeds("decide --draws draws.csv --indicator rate").table().numbers("p_highest").sum(),
      near(1, 1e-9));
  for (const std::string kernel : {"nuts", "polya-gamma"}) {
    const outcome other =
        succeeds("hb-" + logit + "--iterations 200 --warmup 100 --kernel " + kernel);
    CHECK_THAT(
        other.value("5", "rate"),
        WithinAbs(bayes.value("5", "rate"), 4.5 * bayes.value("5", "rate", "se") / std::sqrt(150)));
  }
  succeeds(logit + "--levels all --out e.csv --pseudo-census pseudo.csv --categories urban");
  const outcome mapped{0, read_file("e.csv"), ""};
  const smallarea::csv_table pseudo{"pseudo.csv"};
  CHECK_THAT(pseudo.numbers("count1").dot(pseudo.numbers("poor")) / 24000,
             WithinAbs(mapped.value("all", "rate"), 4.5 * mapped.value("all", "rate", "se")));
  CHECK(succeeds("benchmark --estimates e.csv --indicator rate --target 0.8")
            .table()
            .numbers("estimate")
            .maxCoeff() == 1);
  succeeds("report --estimates e.csv --fit fit.json --out report.html");
  CHECK_THAT(read_file("report.html"), has("Logistic mixed model"));
}

TEST_CASE_METHOD(binary_country, "a response that is not 0 or 1 is refused with its remedy") {
  const auto with = [&](const std::function<std::string(const std::string&)>& edit) {
    sheet{"census.csv"}.change("poor", edit).save("survey.csv");
    return refusal(logit);
  };
  CHECK_THAT(refusal("logit" + files + "--formula 'y ~ x'"), has("line 2") && has("--line"));
  CHECK_THAT(refusal(logit + "--line 800"), has("leave out --line"));
  CHECK_THAT(refusal("logit" + files + "--formula 'y ~ x' --line 2"),
             has("no household") && has("units"));
  CHECK_THAT(refusal(logit + "--indicators fgt1"), has("use eb"));
  CHECK_THAT(refusal(logit + "--cutoff 0.5"), has("without --deprivations"));
  CHECK_THAT(refusal(logit + "--deprivations water,school"), has("no left side"));
  CHECK_THAT(refusal("logit" + several + "--cutoff 33"), has("at most 1"));
  CHECK_THAT(with([](const std::string& y) { return y == "1" ? "1" : "2"; }),
             has("is 2") && has("values are 1, 2") && has("I(poor == NUMBER)"));
  CHECK_THAT(with([](const std::string& y) { return y == "1" ? "yes" : "no"; }),
             has("I(poor == \""));
  const std::string words = "logit" + files + "--formula 'I(poor == \"yes\") ~ x' --bootstrap 0";
  CHECK_THAT(succeeds(words).err, has("is 1 where 'poor' is 'yes', and 0 where it is 'no'"));
  CHECK(warned().empty());
  sheet{"survey.csv"}.set(3, "poor", "Yes").save("survey.csv");
  CHECK_THAT(succeeds(words).err, has("is 1 where 'poor' is 'Yes', 'yes', and 0"));
  CHECK_THAT(with([](const std::string&) { return "0"; }), has("0 for every household"));
}

TEST_CASE_METHOD(binary_country, "codes and roundings that would change a rate are pointed out") {
  const auto warnings = [&](const std::string& line) {
    succeeds("logit --bootstrap 0" + line);
    return warned();
  };
  CHECK(warnings(several + "--cutoff 0.667").empty());
  CHECK(warnings(several + "--cutoff 0.67") == "scores-near-cutoff ");
  CHECK(warnings(several + "--deprivation-weights .33,.33,.34") == "scores-near-cutoff ");
  CHECK(warnings(files + "--formula '~ x' --deprivations 'I(y < 1000),`poor`'").empty());
  CHECK_THAT(refusal("logit" + files + "--formula '~ x + urban' --deprivations urban,poor"),
             has("leave 'urban' out"));
  CHECK_THAT(refusal("logit" + files + "--formula 'cbind(poor, size) ~ x'"), has("--trials"));
  sheet cells{"survey.csv"};
  for (int row = 0; row < 2000; row += 50) cells.set(row, "poor", "99").set(row, "y", "-99");
  cells.save("survey.csv");
  for (const std::string model_of :
       {"--formula 'I(poor == 1) ~ x' ", "--formula 'y ~ x' --line 800 "}) {
    CHECK(warnings(files + model_of) == "outcome-coding ");
    CHECK_THAT(warnings(files + model_of + "--missing 99,-99 --drop-missing"),
               !has("outcome-coding"));
  }
  sheet{"census.csv"}.rescale("poor", 1, 1).save("coded.csv");
  save_typed(sheet{"coded.csv"}, "survey.dta", {{"poor", {{1, "0"}, {2, "1"}}}});
  const std::string typed = " --survey survey.dta --census census.csv --area area --fit fit.json ";
  CHECK_THAT(refusal("logit --formula 'poor ~ x'" + typed), has("1 ('0'), 2 ('1')"));
  CHECK(warnings(typed + "--formula 'I(poor == 1) ~ x + urban'") == "outcome-coding ");
}

TEST_CASE_METHOD(scratch_folder, "counts in the tens of millions have a fit") {
  smallarea::random_stream random;
  std::string text = "area,z,k,n\n";
  for (int d = 0; d < 30; ++d) {
    const double effect = 0.5 * random.normal();
    for (int z = 0; z < 4; ++z) {
      const double p = 1 / (1 + std::exp(1 - 0.3 * z - effect));
      text += smallarea::detail::message(
          d, ',', z, ',', std::llround(2e7 * p + std::sqrt(2e7 * p * (1 - p)) * random.normal()),
          ",20000000\n");
    }
  }
  write_file("s.csv", text);
  succeeds(
      "logit --survey s.csv --census s.csv --count n --trials n --area area --formula 'k ~ z' "
      "--bootstrap 20 --fit fit.json " +
      std::string{GENERATE("", "--cluster z")});
  CHECK_THAT(std::sqrt(parameter(read_json("fit.json"), "area_variance")),
             near(0.5, 3 / std::sqrt(60)));
  CHECK_THAT(warned(), !has("replicates-failed"));
}

TEST_CASE_METHOD(binary_country, "an area with one outcome, and separation, get finite answers") {
  sheet cells{"survey.csv"};
  for (sheet::row& row : cells.rows) {
    if (row[0] == "4" || row[cells.column("size")] == "7") row[cells.column("poor")] = "0";
  }
  cells.save("survey.csv");
  for (const std::string command : {"logit", "hb-logit"}) {
    const outcome run = succeeds(command + files + "--formula 'poor ~ x + factor(size)'");
    CHECK(warned() == "separation ");
    CHECK_THAT(run.err, has("from 'factor(size)7' in"));
    CHECK((run.value("4", "rate") > 0.01 && run.value("4", "rate", "upper") < 0.3));
  }
}

TEST_CASE("the logistic model's checks see what it lacks, and are quiet once it is mended") {
  SECTION("clusters") {
    const binary_country country{{.cluster_sd = 0.35}};
    CHECK_THAT(succeeds(country.logit).err, has("--cluster psu"));
    CHECK_THAT(country.judge(succeeds(country.logit + "--cluster psu"), false, "rate").coverage,
               nominal(60));
    CHECK(warned().empty());
    sheet{"survey.csv"}.rename("psu", "unnamed").save("survey.csv");
    CHECK_THAT(succeeds(country.logit + "--bootstrap 0").err, has("consecutive rows"));
  }
  SECTION("weights") {
    const binary_country country{{.informative = 0.5}};
    const double biased = country.judge(succeeds(country.logit), false, "rate").bias;
    CHECK_THAT(warned(), has("residuals-follow-weights"));
    CHECK(std::abs(country.judge(succeeds(country.logit + "--weight weight"), false, "rate").bias) <
          std::abs(biased) / 3);
    CHECK(warned().empty());
  }
  SECTION("a curve") {
    const binary_country country{{.areas = 150}};
    succeeds("logit" + country.files + "--formula 'poor ~ I(x^5)' --bootstrap 0");
    CHECK_THAT(warned(), has("chances-off-curve"));
  }
  SECTION("a census that means something else") {
    const binary_country country;
    sheet{"census.csv"}.rescale("x", 1, 0.6).save("census.csv");
    succeeds(country.logit + "--bootstrap 0");
    CHECK_THAT(warned(), has("covariate-differs") && has("model-against-survey"));
  }
  SECTION("counts") {
    const scratch_folder folder;
    smallarea::random_stream random;
    std::string text = "area,row,k,n\n";
    for (int i = 0; i < 200; ++i)
      text += smallarea::detail::message(i / 5, ',', i, ',', 10 + random.below(50), ",100\n");
    write_file("s.csv", text);
    const std::string line =
        "logit --survey s.csv --census s.csv --count n --trials n --area area --formula 'k ~ 1' "
        "--bootstrap 0 --fit fit.json ";
    succeeds(line);
    CHECK_THAT(warned(), has("counts-overdispersed"));
    succeeds(line + "--cluster row");
    CHECK_THAT(warned(), !has("counts-overdispersed"));
  }
}

TEST_CASE_METHOD(
    binary_country,
    "calibration keeps the textbook logit's estimates, and adds little where it holds") {
  const outcome plain = succeeds(logit + "--textbook");
  const outcome wide = succeeds(logit + "--textbook --calibrate");
  check_same(wide, plain, 0, {"estimate"});
  CHECK(wide.table().numbers("model_se") == plain.table().numbers("se"));
  CHECK(wide.table().numbers("se").mean() < 1.1 * plain.table().numbers("se").mean());
  CHECK_THAT(succeeds("logit" + several + "--textbook --calibrate").err, has("for af_headcount"));
}

TEST_CASE_METHOD(binary_country, "validate scores the logistic methods, with a line or without") {
  const std::string study =
      "validate --population census.csv --area area --fraction 0.1 --samples 4 --replicates 40 ";
  const auto averages = [&](const std::string& more) {
    const smallarea::csv_table rows = succeeds(study + more).table();
    keyed found;
    for (int row = 0; row < rows.rows(); ++row) {
      if (rows.cell(row, 1) == "average")
        found[smallarea::detail::message(rows.cell(row, 0), ' ', rows.cell(row, 2))] =
            rows.at("mse").number(row);
    }
    return found;
  };
  const keyed poverty =
      averages("--formula 'y ~ x + urban' --line 800 --methods direct,logit,hb-logit");
  const keyed rates = averages("--formula 'poor ~ x + urban' --methods direct,logit");
  CHECK(poverty.size() == 6);
  CHECK(poverty.at("logit fgt0") < 0.8 * poverty.at("direct fgt0"));
  CHECK_THAT(poverty.at("hb-logit fgt0"), near(poverty.at("logit fgt0"), 0.1));
  CHECK(rates.at("logit rate") == poverty.at("logit fgt0"));
  CHECK(rates.at("direct rate") == poverty.at("direct fgt0"));
  const keyed indices =
      averages("--formula '~ x + urban' --deprivations poor,water --methods logit");
  CHECK(indices.size() == 5);
  CHECK_THAT(indices.at("logit rate@poor"), near(rates.at("logit rate"), 0.15));
  CHECK(indices.at("logit af_intensity") < 0.05 * 0.05);
  CHECK_THAT(refusal(study + "--formula 'y ~ x' --methods eb"), has("needs --line"));
}

}  // namespace logit_command_test
