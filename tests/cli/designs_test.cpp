#include <support/coded_country.hpp>

namespace designs_test {

using smallarea::detail::message;

/// Six rows with weights w, multipliers m1 to m4, whole replicate weights w1 to w4, and decoys.
struct replicated_survey : scratch_folder {
  replicated_survey() {
    std::string text = "area,y,w,wflag,m01,w1,wp1,m02,w2,wp2,m03,w3,wp3,m04,w4,wp4\n";
    for (int row = 0; row < 6; ++row) {
      text += message("a,", y(row), ',', weight(row), ",1");
      for (int r = 0; r < 4; ++r)
        text += message(',', factor(row, r), ',', weight(row) * factor(row, r), ",7");
      text += '\n';
    }
    write_file("s.csv", text);
  }

  static double y(int row) { return 1 + row * row; }
  static double weight(int row) { return 20 + 5 * row; }
  static double factor(int row, int r) { return std::array{-0.25, 2.25, 0.5, 1.5}[(row + r) % 4]; }

  /// The standard error of the total, by its definition.
  static double by_hand(const std::array<double, 4>& scales) {
    double variance = 0;
    for (int r = 0; r < 4; ++r) {
      double change = 0;
      for (int row = 0; row < 6; ++row) change += y(row) * weight(row) * (factor(row, r) - 1);
      variance += scales[r] * change * change;
    }
    return std::sqrt(variance);
  }

  const std::string direct =
      "direct --survey s.csv --y y --area area --weight w --indicators total --centre-on-estimate "
      "--replicate-weights ";
};

TEST_CASE_METHOD(replicated_survey,
                 "replicate weights by pattern, by range, as multipliers and with a scale each") {
  for (const char* const columns : {"w1,w2,w3,w4", "w*", "W*", "w1-w4", "w1:w4", "w1..w2,w3-4",
                                    "m01-m04 --replicate-multipliers"}) {
    const outcome run = succeeds(direct + columns + " --replicate-scale 0.25");
    CHECK_THAT(run.value("a", "total", "se"), near(by_hand({0.25, 0.25, 0.25, 0.25}), 1e-10));
    CHECK_THAT(run.err, !has("Warning"));
  }
  CHECK_THAT(succeeds(direct + "w* --replicate-scale 1,2,3,4").value("a", "total", "se"),
             near(by_hand({1, 2, 3, 4}), 1e-10));
  CHECK_THAT(succeeds(direct + "m* --replicate-scale 1").err, has("add --replicate-multipliers"));
  CHECK_THAT(succeeds(direct + "w* --replicate-scale 1 --replicate-multipliers").err,
             has("Leave --replicate-multipliers out"));
  CHECK_THAT(refusal(direct + "w* --replicate-scale 1,2"), has("each of the 4"));
  CHECK_THAT(refusal(direct + "w1-w5 --replicate-scale 1"), has("no column 'w5'"));
  CHECK_THAT(refusal(direct + "w1,w* --replicate-scale 1"), has("'w1' twice"));
  CHECK_THAT(refusal(direct + "* --replicate-scale 1"), has("several series"));
}

TEST_CASE_METHOD(coded_country,
                 "the design effect does not depend on which areas' weights are below 1") {
  const std::string command = direct + "--indicators mean --weight weight --psu cluster --deff";
  sheet survey{"survey.csv"};
  sheet{survey}.rescale("weight", 1e-3).save("survey.csv");
  const outcome small = succeeds(command);
  survey.rescale("weight", 400.0 / 1500).save("survey.csv");
  const outcome normalised = succeeds(command);
  for (const char* const area : {"1", "2", "4", "12"})
    CHECK_THAT(normalised.value(area, "mean", "deff"),
               near(small.value(area, "mean", "deff"), 1e-9));
}

TEST_CASE_METHOD(coded_country,
                 "a lonely PSU takes the average of the strata that its own area has") {
  sheet survey{"survey.csv"};
  const std::string command =
      direct + "--indicators mean --strata stratum --psu cluster --lonely-psu ";
  const std::string last = survey.rows.back()[survey.column("cluster")];
  for (sheet::row& row : survey.rows)
    row[survey.column("stratum")] = row[survey.column("cluster")] == last ? "alone" : "rest";
  survey.save("survey.csv");
  const outcome none = succeeds(command + "certainty");
  const outcome average = succeeds(command + "average");
  CHECK_THAT(average.value("1", "mean", "se"), near(none.value("1", "mean", "se"), 1e-12));
  sheet{survey}.fill("area", "whole").save("survey.csv");
  CHECK_THAT(
      succeeds(command + "average").value("whole", "mean", "se"),
      near(std::sqrt(2) * succeeds(command + "certainty").value("whole", "mean", "se"), 1e-10));
}

TEST_CASE_METHOD(coded_country,
                 "weights that do not add up to the known populations draw a warning") {
  sheet{"means.csv"}.copy("x1", "N").fill("N", "125").save("means.csv");
  const std::string command =
      direct + "--weight weight --known-populations means.csv --population N --quiet ";
  CHECK_THAT(succeeds(command).err, !has("add up to"));
  CHECK_THAT(succeeds(command + "--size size").err,
             has("times the known populations") && has("rates above 1"));
  sheet{"survey.csv"}.rescale("weight", 400.0 / 1500).save("survey.csv");
  CHECK_THAT(succeeds(command).err, has("add up to 0.32 times"));
}

TEST_CASE_METHOD(coded_country, "totals are benchmarked to their sum, and a Gini not at all") {
  succeeds(direct + "--indicators total,gini --weight weight --levels all --out d.csv");
  const outcome before{0, read_file("d.csv"), ""};
  const std::string adjust = "benchmark --estimates d.csv --indicator ";
  CHECK_THAT(succeeds(adjust + "total --targets d.csv").value("1", "total"),
             near(before.value("1", "total"), 1e-10));
  CHECK_THAT(succeeds(adjust + "total --target 1000").value("1", "total"),
             near(1000 * before.value("1", "total") / before.value("all", "total"), 1e-10));
  CHECK_THAT(refusal(adjust + "gini --target 0.3"), has("not the average"));
}

TEST_CASE_METHOD(coded_country, "benchmark says how to mend inputs of the wrong form") {
  succeeds(direct + "--levels all --out d.csv");
  succeeds(direct + "--wide --out wide.csv");
  const std::string adjust = "benchmark --indicator mean --target 5000 --estimates ";
  CHECK_THAT(refusal(adjust + "wide.csv"), has("without --wide"));
  CHECK_THAT(refusal(adjust + "d.csv --join means.csv"), has("as --areas"));
  succeeds(direct + "--levels all --indicators total --out totals.csv");
  CHECK_THAT(refusal("benchmark --indicator mean --estimates d.csv --targets totals.csv"),
             has("has no mean, but 'total'"));
}

TEST_CASE_METHOD(scratch_folder, "margins that differ by rounding are reconciled") {
  write_file("t.csv", "zone,sex,n\nA,f,30\nA,m,10\nB,f,10\nB,m,30\n");
  write_file("m.csv", "zone,sex,total\nA,,50000\nB,,50000\n,f,50000.5\n,m,50000.5\n");
  const outcome run =
      succeeds("spree --table t.csv --count n --margins m.csv --area zone --outcome sex");
  CHECK_THAT(run.value("A", "f"), near(0.75, 1e-9));
  CHECK_THAT(run.err, has("rounding"));
}

TEST_CASE_METHOD(coded_country, "rows without a weight are dropped only on request") {
  sheet survey{"survey.csv"};
  const std::string command = direct + "--weight weight --psu cluster ";
  const std::string want = succeeds(command).out;
  survey.rows.push_back(survey.rows.back());
  survey.set(400, "weight", "").set(400, "area", "").set(400, "welfare", "").save("survey.csv");
  CHECK_THAT(refusal(command), has("line 402") && has("--drop-missing"));
  const outcome dropped = succeeds(command + "--drop-missing");
  CHECK(dropped.out == want);
  CHECK_THAT(dropped.err, has("dropped 1 row"));
}

TEST_CASE_METHOD(small_country, "outputs replace nothing that they should not") {
  const std::string want = succeeds(eb).out;
  CHECK(succeeds(eb + "--out -").out == want);
  CHECK(succeeds(eb + "--fit /dev/stdout").out.starts_with(want + '{'));
  write_file("log", "earlier\n");
  CHECK(run_in_shell("exec 3>>log;", eb + "--out /dev/fd/3").status == 0);
  CHECK(read_file("log") == "earlier\n" + want);
  CHECK_THAT(refusal(eb + "--out --wide"), has("--out has no value"));
  const std::string census = read_file("census.csv");
  CHECK(run_in_shell("", "eb --survey survey.csv --census - --out census.csv <census.csv" + model)
            .status == 2);
  CHECK(read_file("census.csv") == census);
  const outcome foreign = run_in_shell("PMI_SIZE=2 PMI_RANK=1", eb);
  CHECK(foreign.status == 2);
  CHECK(foreign.out.empty());
}

TEST_CASE_METHOD(small_country, "draws that could not be kept are refused before any is made") {
  const std::string command = GENERATE("hb", "gb2");
  CHECK(refusal(command + files + "--line line --chains 1000 --iterations 100000000")
            .starts_with("Error: the draws would need"));
  write_file("weighted.csv", "fgt0[A],.log_weight\n0.1,0\n0.5,-3\n");
  CHECK_THAT(refusal("decide --draws weighted.csv --indicator fgt0"), has("unequal weights"));
}

}  // namespace designs_test
