// Inputs on which a command must be right without being told how.
#include <boost/math/special_functions/gamma.hpp>
#include <support/flawed_country.hpp>
#include <support/reference.hpp>

namespace safe_defaults_test {
using smallarea::csv_table;

double coefficient(const std::string& name) {
  return read_json("fit.json").at("coefficients").at(name).at("estimate");
}

TEST_CASE_METHOD(scratch_folder,
                 "fits with effects for regions and for a crossing group match lme4") {
  const std::string data = SMALLAREA_SOURCE_DIR "/tests/data/shared";
  const bool normal = GENERATE(true, false);
  const outcome run = succeeds((normal ? "eb --transform none" : "logit --line 5") +
                               (" --survey '" + data) + ".csv' --census '" + data +
                               ".csv' --formula 'y ~ x' --area area --cluster cluster "
                               "--effects region,group --textbook --bootstrap 0 --fit fit.json");
  const csv_table want{data + "_expected.csv"};
  int compared = 0;
  for (int row = 0; row < want.rows(); ++row) {
    if ((want.cell(row, 0) == "normal") != normal) continue;
    const std::string name{want.cell(row, 1)};
    const double value = want.at("value").number(row);
    const bool is_variance = name.ends_with("variance");
    const bool is_area = std::isdigit(name[0]) != 0;
    const double got = is_variance ? parameter(read_json("fit.json"), name)
                       : is_area   ? run.value(name, normal ? "mean" : "fgt0")
                                   : coefficient(name);
    INFO(name);
    // For the logistic model lme4 maximises Laplace's approximation, which lacks REML's allowance
    // for the intercept, and it predicts at the effects' modes.
    CHECK_THAT(got, WithinAbs(value, normal        ? 1e-5
                                     : is_variance ? 0.05 + 0.25 * value
                                     : is_area     ? 0.02
                                                   : 0.03));
    ++compared;
  }
  CHECK(compared == (normal ? 47 : 46));
  CHECK(run.table().rows() == 40);  // The effects' own levels get no rows.
}

TEST_CASE_METHOD(scratch_folder,
                 "a level gets an effect, whether the survey has it or it follows from the area") {
  const flawed_country country{{.cluster_sd = 0.1}};
  const std::string command = GENERATE("eb --bootstrap 40", "logit --bootstrap 40",
                                       "hb --iterations 100", "hb-logit --iterations 100");
  const std::string job = command + country.job + "--levels region --cluster psu ";
  const outcome own = succeeds(job);
  CHECK(parameter(read_json("fit.json"), "region_variance") > 0);
  sheet{"survey.csv"}.rename("region", "other").save("survey.csv");
  check_same(succeeds(job), own, 1e-9);
  succeeds(job + "--effects none");
  CHECK_THAT(read_file("fit.json"), !has("region_variance"));
}

TEST_CASE_METHOD(scratch_folder,
                 "a level that cuts across areas follows the survey, though the formula lacks it") {
  const flawed_country country;
  const std::string job =
      "logit --survey survey.csv --census census.csv --area area --formula 'y ~ x' --line 800 "
      "--fit fit.json ";
  const outcome run = succeeds(job + "--levels urban");
  for (const std::string unit : {"0", "1"}) {
    const auto at = [&](const csv_table& rows, const char* column) {
      return rows.at(column).number(60 + std::stoi(unit));
    };
    const csv_table direct = succeeds(
                                 "direct --survey survey.csv --y y --area area --line 800 "
                                 "--indicators fgt0 --levels urban")
                                 .table();
    CHECK_THAT(at(run.table(), "estimate"),
               WithinAbs(at(direct, "estimate"), 2 * at(direct, "se")));
  }
  sheet{"survey.csv"}.rename("urban", "other").save("survey.csv");
  succeeds(job + "--levels urban");
  CHECK_THAT(warned(), has("level-without-effect"));
  CHECK_THAT(refusal(job + "--effects urban"), has("'urban' cuts across the areas"));
}

TEST_CASE_METHOD(scratch_folder, "shrunken area means and neighbours predict unsampled areas") {
  smallarea::random_stream random;
  std::string survey = "area,y\n", census = "area,z\n", pairs = "from,to\n";
  for (int d = 0; d < 60; ++d) {
    const double z = std::sin(d / 6.0);
    for (int i = 0; i < 10 && d % 3 != 1; ++i)
      survey += smallarea::detail::message(d, ',', 10 + z + random.normal(), '\n');
    for (int i = 0; i < 50; ++i) census += smallarea::detail::message(d, ',', z, '\n');
    if (d > 0) pairs += smallarea::detail::message(d - 1, ',', d, '\n');
  }
  write_file("survey.csv", survey);
  write_file("census.csv", census);
  write_file("pairs.csv", pairs);
  const auto error = [](const std::string& options) {
    const outcome run = succeeds(
        "eb --survey survey.csv --census census.csv --area area --formula 'y ~ 1' --transform "
        "none " +
        options);
    double squares = 0;
    for (int d = 1; d < 60; d += 3)
      squares += std::pow(run.value(std::to_string(d), "mean") - 10 - std::sin(d / 6.0), 2);
    return std::sqrt(squares / 20);
  };
  CHECK(error("") > 0.6);
  CHECK(error("--shrunk '~ z'") < 0.15);
  CHECK(error("--neighbours pairs.csv") < 0.3);
}

TEST_CASE_METHOD(scratch_folder, "estimates that count people allow for the households' size") {
  const flawed_country country{{.size_effect = -0.12}};
  const flawed_country::score found =
      flawed_country::judge(succeeds(country.eb + "--size size"), true);
  CHECK(coefficient("log1p(size)") < -0.3);
  CHECK(std::abs(found.bias) < 0.02);
  CHECK_THAT(found.coverage, nominal(60));
}

TEST_CASE_METHOD(small_country, "a line in the wrong units is an error") {
  const std::string command = GENERATE("auto --out map", "eb", "hb", "ell");
  CHECK_THAT(refusal(command + files + "--line 2.15"), has("no household") && has("same units"));
  CHECK_THAT(refusal(command + files + "--line 3000000"),
             has("every household") && has("same units"));
}

TEST_CASE_METHOD(scratch_folder, "auto keeps a covariate that has a few faults") {
  const flawed_country country;
  sheet survey{"survey.csv"};
  sheet census{"census.csv"};
  SECTION("blank cells") {
    survey.set(3, "x", "").set(9, "urban", "");
    census.set(5, "x", "");
  }
  SECTION("a code for no answer") {
    for (std::size_t row = 0; row < survey.rows.size(); row += 60) survey.set(row, "x", "99");
    for (std::size_t row = 0; row < census.rows.size(); row += 50)
      census.set(row, "x", "99").set(row + 1, "urban", "99");
  }
  SECTION("a category that is rare in one file") {
    survey.set(0, "urban", "2");
    for (std::size_t row = 0; row < census.rows.size(); row += 150) census.set(row, "urban", "2");
  }
  SECTION("a giant weight") { survey.set(3, "weight", "1e6"); }
  SECTION("an area that the census lacks") { survey.set(0, "area", "1000"); }
  survey.save("survey.csv");
  census.save("census.csv");
  succeeds(
      "auto --survey survey.csv --census census.csv --area area --line 800 --weight weight "
      "--formula 'y ~ x + factor(urban)' --indicators fgt0 --out .");
  // The scale is auto's choice. In clean data these are about 31 and 8 standard errors.
  const nlohmann::json found = read_json("fit.json").at("coefficients");
  CHECK(coefficient("x") > 25 * found.at("x").at("se").get<double>());
  CHECK(coefficient("factor(urban)1") > 5 * found.at("factor(urban)1").at("se").get<double>());
  CHECK_THAT(read_file("commands.sh"), has("area_mean(x)"));
  CHECK(flawed_country::judge({0, read_file("estimates.csv"), ""}).root_mse < 0.065);
  CHECK((warned().find("weight-dominates") != std::string::npos) ==
        (survey.rows[3].back() == "1e6"));
}

TEST_CASE_METHOD(scratch_folder,
                 "auto's mean stays with the survey's, whatever its incomes are like") {
  const flawed_country country;
  sheet survey{"survey.csv"};
  const bool zeros = GENERATE(true, false);
  double sum = 0;
  for (std::size_t row = 0; row < survey.rows.size(); ++row) {
    if (zeros && row % 5 < 3) survey.set(row, "y", "0");
    sum += std::stod(survey.rows[row][survey.column("y")]);
    if (!zeros && row % 200 == 9) survey.set(row, "y", "99999999");
  }
  survey.save("survey.csv");
  succeeds(
      "auto --survey survey.csv --census census.csv --area area --line 800 --formula 'y ~ x + "
      "urban' --bootstrap 10 --out .");
  CHECK_THAT((outcome{0, read_file("estimates.csv"), ""}.value("all", "mean")),
             near(sum / static_cast<double>(survey.rows.size()), 0.08));
}

TEST_CASE_METHOD(scratch_folder,
                 "direct gives an area with one PSU the pooled variance, and gamma intervals") {
  write_file("s.csv",
             "area,psu,y\nA,1,100\nA,1,900\nA,1,350\nB,2,200\nB,3,800\nB,4,450\nB,4,150\n");
  const std::string job = "direct --survey s.csv --y y --area area --psu psu --line 400 ";
  const outcome run = succeeds(job);
  // B alone has several PSUs, so its relative variance for one household is the pooled one.
  const double pooled = 4 * std::pow(run.value("B", "mean", "cv"), 2) * 3 / 2;
  CHECK_THAT(run.value("A", "mean", "se"), near(450 * std::sqrt(pooled / 3), 1e-9));
  CHECK_THAT(boost::math::gamma_p(3 / pooled, 450 * 3 / pooled / run.value("A", "mean", "lower")),
             near(0.975, 1e-9));
  for (const char* const name : {"fgt0", "fgt1", "fgt2"}) {
    CHECK(run.value("A", name, "se") > 0);
    CHECK(run.value("A", name, "upper") > run.value("A", name, "lower") + 0.1);
  }
  CHECK(succeeds(job + "--textbook").value("A", "mean", "se") == 0);
}

TEST_CASE_METHOD(scratch_folder,
                 "direct's intervals cover the means, gaps and Gini of small samples") {
  const flawed_country country{{.cluster_sd = 0.2, .skewed = true}};
  const csv_table rows =
      succeeds(
          "validate --population census.csv --formula 'y ~ x' --area area --line 800 --psu psu "
          "--fraction 0.1 --samples 20 --methods direct --indicators mean,fgt1,gini,q50")
          .table();
  for (int k = 0; k < 4; ++k) CHECK(rows.at("coverage").number(k) > 0.9);
}

TEST_CASE_METHOD(scratch_folder,
                 "fh has no bias from variances that are low where the estimates are") {
  smallarea::random_stream random;
  std::string text = "area,x,y,v,n\n";
  Eigen::VectorXd truth(600);
  for (int d = 0; d < 600; ++d) {
    const double x = random.normal();
    truth[d] = std::max(100 + 15 * x + 15 * random.normal(), 20.0);
    Eigen::ArrayXd y(10);
    for (double& value : y) value = truth[d] * std::exp(0.9 * random.normal() - 0.405);
    text += smallarea::detail::message(d, ',', x, ',', y.mean(), ',',
                                       (y - y.mean()).square().sum() / 90, ",10\n");
  }
  write_file("d.csv", text);
  const auto bias = [&](const std::string& command) {
    return (succeeds(command + " --data d.csv --area area --formula 'y ~ x' --variance v")
                .table()
                .numbers("estimate") -
            truth)
        .mean();
  };
  CHECK(bias("fh --textbook") < -15);
  for (const char* const command : {"fh", "hb-fh"})
    CHECK(std::abs(bias(command)) < 3 * 36 / std::sqrt(600));  // A direct se is 36.
}

TEST_CASE_METHOD(scratch_folder, "fh keeps rates and their intervals from 0 to 1") {
  write_file(
      "d.csv",
      "area,x,y,v\n1,1,0.5,0.02\n2,2,0.8,0.02\n3,3,0.6,0.02\n4,4,0.99,0.02\n5,5,0.9,0.02\n6,8,,\n");
  for (const std::string command : {"fh", "hb-fh"})
    CHECK(succeeds(command + " --data d.csv --area area --formula 'y ~ x' --variance v")
              .table()
              .numbers("upper")
              .maxCoeff() == 1);
}

TEST_CASE_METHOD(scratch_folder,
                 "variances that two areas cannot tell apart do not blow up an MSE") {
  write_file("p.csv",
             "a,t,y\nA,1,0.48\nA,2,0.44\nA,3,0.53\nA,4,0.51\nA,5,0.5\nB,1,0.19\nB,2,0.14\nB,3,0."
             "28\nB,4,0.25\nB,5,0.33\n");
  sheet{"p.csv"}.copy("y", "v").fill("v", "0.0004").save("p.csv");
  write_file("n.csv", "from,to\nA,B\n");
  const outcome run = succeeds(
      "fh --data p.csv --area a --variance v --formula y~1 --time t --neighbours n.csv --spatial "
      "bym2");
  CHECK(run.table().numbers("se").maxCoeff() < 0.04);
  CHECK_THAT(run.err, has("cannot be told from"));
}

TEST_CASE_METHOD(scratch_folder,
                 "benchmark moves the gaps with the rate, and counts the target's error") {
  write_file("e.csv",
             "level,area,indicator,estimate,se,n,population\narea,A,fgt0,0.2,0.05,10,100\narea,A,"
             "fgt1,0.08,0.02,10,100\n"
             "area,B,fgt0,0.1,0.04,10,100\narea,B,fgt1,0.04,0.02,10,100\n");
  CHECK_THAT(
      succeeds("benchmark --estimates e.csv --indicator fgt0 --target 0.05").value("A", "fgt1"),
      near(0.08 / 3, 1e-9));
  write_file("t.csv", "target,se\n0.15,0.03\n");
  CHECK_THAT(succeeds("benchmark --estimates e.csv --indicator fgt0 --targets t.csv")
                 .value("A", "fgt0", "se"),
             near(std::hypot(0.05, 0.03 * 0.2 / 0.15), 1e-9));
}

TEST_CASE_METHOD(scratch_folder,
                 "validate scores further levels, and the areas that it leaves out") {
  const flawed_country country;
  const csv_table rows =
      succeeds(
          "validate --population census.csv --formula 'y ~ x + urban' --area area --line 800 "
          "--size size "
          "--fraction 0.1 --samples 5 --replicates 40 --methods eb --indicators fgt0 "
          "--levels region --unsampled-areas 0.25")
          .table();
  REQUIRE(rows.rows() == 63);
  CHECK(rows.cell(61, 1) == "average:region");
  CHECK(rows.cell(62, 1) == "average:unsampled");
  CHECK_THAT(rows.at("estimated").number(62), near(0.25, 1e-9));
  const Eigen::VectorXd mse = rows.numbers("mse");
  CHECK((mse[61] < mse[0] && mse[0] < mse[62]));
}

TEST_CASE_METHOD(scratch_folder, "a higher line never gives a lower rate") {
  const flawed_country country{{.area_spread = 0.4}};
  const outcome run = succeeds(
      "eb --survey survey.csv --census census.csv --area area --formula 'y ~ x + urban' "
      "--line 800,805 --indicators fgt0 --bootstrap 0");
  for (const auto& [area, rate] : by_area(run, "fgt0")) CHECK(run.value(area, "fgt0@805") >= rate);
}

TEST_CASE_METHOD(scratch_folder, "an interval holds its estimate where hardly anyone is poor") {
  const flawed_country country;
  const csv_table rows = succeeds(
                             "hb --survey survey.csv --census census.csv --area area "
                             "--formula 'y ~ x + urban' --line 130 --iterations 50")
                             .table();
  CHECK((rows.numbers("upper") - rows.numbers("estimate")).minCoeff() >= 0);
}

TEST_CASE_METHOD(scratch_folder,
                 "a region is the mean of its areas if the sample is added to them") {
  const flawed_country country{{.area_spread = 0.4}};
  const outcome run = succeeds(country.eb + "--census-excludes-sample --levels region");
  double poor = 0;
  for (int d = 0; d < 60; d += 4)
    poor +=
        run.value(std::to_string(d), "fgt0") * run.value(std::to_string(d), "fgt0", "population");
  const csv_table rows = run.table();
  REQUIRE(rows.cell(60, 0) == "region");
  CHECK_THAT(rows.numbers("estimate")[60] * rows.numbers("population")[60], near(poor, 1e-9));
}

TEST_CASE_METHOD(scratch_folder, "benchmark leaves out the totals of a rate that it has raised") {
  write_file("e.csv",
             "level,area,indicator,estimate,population\narea,a,fgt0,0.2,1\narea,a,fgt1,0.1,1\n"
             "all,all,fgt0,0.2,1\nall,all,fgt1,0.1,1\n");
  const std::string line = "benchmark --estimates e.csv --indicator fgt1 --target ";
  CHECK(succeeds(line + "0.15").value("all", "fgt0") == 0.2);
  CHECK_THAT(succeeds(line + "0.25").out, has("a,fgt0,0.25,") && !has("all,"));
}

}  // namespace safe_defaults_test
