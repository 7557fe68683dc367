#include <support/reference.hpp>
#include <support/sheet.hpp>

namespace {

/// Checks a design's overall mean, total and ratio, and its means and totals by an area.
void check_design(const std::string& options, const std::string& name, const std::string& area,
                  const std::string& areas_case = "", const std::string& suffix = "") {
  const outcome run = succeeds(
      "direct --textbook --levels all --indicators mean,total,ratio --deff --fit fit.json --area " +
      area + ' ' + options);
  const keyed want = expected_parameters(name);
  for (const std::string indicator : {"mean", "total", "ratio"}) {
    INFO(name << ' ' << indicator);
    CHECK_THAT(run.value("all", indicator), near(want.at(indicator), 1e-9));
    CHECK_THAT(run.value("all", indicator, "se"),
               near(want.at(("se_" + indicator).append(suffix)), 1e-9));
    if (areas_case.empty() || indicator == "ratio") continue;
    check_column(by_area(run, indicator), expected_table(areas_case + "_areas"), indicator, 1e-9);
    check_column(by_area(run, indicator, "se"), expected_table(areas_case + "_areas"),
                 "se_" + indicator, 1e-9);
  }
  if (want.contains("deff_mean"))
    CHECK_THAT(run.value("all", "mean", "deff"), near(want.at("deff_mean"), 1e-9));
  if (want.contains("df"))
    CHECK(read_json("fit.json")["diagnostics"]["degrees_of_freedom"] == want.at("df"));
  if (want.contains("replicates"))
    CHECK(read_json("fit.json")["diagnostics"]["replicates"] == want.at("replicates"));
}

void check_replicates(const std::string& options, const std::string& name, const std::string& area,
                      const std::string& areas_case = "") {
  check_design(options, name, area, areas_case);
  check_design(options + " --centre-on-estimate", name, area, "", "_mse");
}

}  // namespace

TEST_CASE_METHOD(scratch_folder, "direct_api and rep_jk") {
  NEEDS_REFERENCE()
  const std::string schools = "--y api00 --denominator api99 --weight pw --survey";
  const std::string stratified = schools + data_word("apistrat") + "--strata stype --fpc fpc";
  const std::string two_stage = schools + data_word("apiclus2") + "--psu dnum,snum --fpc fpc1,fpc2";
  check_design(stratified, "direct_apistrat", "cnum", "direct_apistrat");
  check_design(stratified, "direct_apistrat", "awards", "direct_apistrat_awards");
  check_design(two_stage, "direct_apiclus2", "cnum", "direct_apiclus2");
  check_design(two_stage, "direct_apiclus2", "stype", "direct_apiclus2_stype");
  check_design(schools + data_word("apiclus2") + "--psu dnum", "direct_apiclus2_wr", "cnum",
               "direct_apiclus2_wr");
  check_replicates(schools + data_word("apiclus1") + "--psu dnum --fpc fpc --variance-method jk1",
                   "rep_jk1_apiclus1", "stype", "rep_jk1_apiclus1");
  check_replicates(stratified + " --variance-method jkn", "rep_jkn_apistrat", "awards",
                   "rep_jkn_apistrat");
}

TEST_CASE_METHOD(scratch_folder, "rep_brr_scd and rep_fay_scd") {
  NEEDS_REFERENCE()
  const std::string made =
      "--y alive --denominator arrests --strata ESA --psu ambulance --variance-method brr "
      "--survey" +
      data_word("scd");
  check_replicates(made, "rep_brr_scd", "ESA");
  check_replicates(made + "--fay 0.3", "rep_fay_scd", "ESA");
  sheet stations{data_path("scd")};
  const sheet weights{reference_folder() + "/expected/rep_brr_scd_input.csv"};
  stations.names.insert(stations.names.end(), weights.names.begin() + 2, weights.names.end());
  for (int i = 0; i < 6; ++i)
    stations.rows[i].insert(stations.rows[i].end(), weights.rows[i].begin() + 2,
                            weights.rows[i].end());
  stations.save("scd.csv");
  check_replicates(
      "--y alive --denominator arrests --survey scd.csv --replicate-weights rep* --replicate-scale "
      "0.25",
      "rep_brr_scd", "ESA");
}

TEST_CASE("direct_income") {
  NEEDS_REFERENCE()
  const std::string line =
      "direct --textbook --y income --area prov --weight weight --line 6477.486 --survey" +
      data_word("incomedata");
  const std::string name = GENERATE("direct_income", "direct_income_ht");
  const outcome run =
      succeeds(name == "direct_income"
                   ? line
                   : line + "--variance-method poisson --population Nd --known-populations" +
                         data_word("sizeprov"));
  for (const std::string indicator : {"mean", "fgt0", "fgt1", "fgt2"}) {
    check_column(by_area(run, indicator), expected_table(name + "_areas"), indicator, 1e-9);
    check_column(by_area(run, indicator, "se"), expected_table(name + "_areas"), "se_" + indicator,
                 1e-9);
  }
}

TEST_CASE("direct_eusilc") {
  NEEDS_REFERENCE()
  const std::string area = GENERATE("district", "state");
  const outcome run = succeeds(
      "direct --textbook --y eqIncome --weight weight --line 10885.33 --levels all --area " + area +
      " --indicators mean,fgt0,fgt1,gini,qsr,qsr_total,q10,q25,q50,q75,q90 --survey" +
      data_word("eusilcA_smp"));
  const smallarea::csv_table expected = expected_table("direct_eusilc_" + area + "_areas");
  std::vector<smallarea::index_t> untied;  // Rounding decides the peers' quantiles at a tie.
  for (int row = 0; row < expected.rows(); ++row) {
    if (expected.numbers("near_tie")[row] == 0) untied.push_back(row);
  }
  const smallarea::csv_table with_ties = area == "state"
                                             ? expected.select(untied)
                                             : expected_table("direct_eusilc_district_ties_areas");
  const keyed national = expected_parameters("direct_eusilc_national");
  const std::map<std::string, std::string> renamed{{"fgt0", "hcr"},
                                                   {"fgt1", "pgap"},
                                                   {"qsr", "qsr_mean_ratio"},
                                                   {"qsr_total", "qsr_total_ratio"}};
  const smallarea::labels indicators = run.table().labels("indicator");
  for (const std::string& ours : indicators.names()) {
    const std::string theirs = renamed.contains(ours) ? renamed.at(ours) : ours;
    check_column(by_area(run, ours), ours[0] == 'q' ? with_ties : expected, theirs, 1e-9);
    if (national.contains(theirs))
      CHECK_THAT(run.value("all", ours), near(national.at(theirs), 1e-9));
  }
}
