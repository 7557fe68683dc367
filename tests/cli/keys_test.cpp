// Keys that should match and are spelt differently, and keys that match and should not.
#include <support/coded_country.hpp>
#include <support/reference.hpp>

namespace keys_test {

const char* command_with_two_files() {
  return GENERATE(as<const char*>{},
                  "eb --census census.csv --bootstrap 8 --levels region --line line",
                  "ell --census census.csv --bootstrap 8", "hb --census census.csv --iterations 16",
                  "gb2 --census census.csv --iterations 16 --warmup 16", "eblup --means means.csv",
                  "hb --means means.csv --iterations 16");
}

TEST_CASE_METHOD(coded_country,
                 "a survey's areas and levels are matched whatever software has done to them") {
  const std::string command = std::string{command_with_two_files()} +
                              " --survey survey.csv --area area --formula 'welfare ~ x1' ";
  for (const char* const name : {"survey.csv", "census.csv", "means.csv"})
    recode(name, "area", [](const std::string& code) { return code + "00000"; });
  const std::string want = succeeds(command).out;
  const sheet survey{"survey.csv"};
  const std::vector<std::function<std::string(const std::string&)>> spellings{
      padded, [](const std::string& code) { return code + ".0"; },
      [](const std::string& code) { return code.size() == 6 ? code.substr(0, 1) + "e+05" : code; },
      [](const std::string& code) { return code[0] == '1' ? "\uff11" + code.substr(1) : code; }};
  for (const auto& spell : spellings) {
    sheet{survey}.change("area", spell).change("region", padded).save("survey.csv");
    const outcome run = succeeds(command + "--fit fit.json");
    CHECK(run.out == want);
    CHECK_THAT(run.err, has("spelt differently"));
    CHECK(read_json("fit.json")["findings"][0]["code"] == "keys-respelt");
  }
}

TEST_CASE_METHOD(scratch_folder,
                 "a spelling that only the end of a long census shows is matched too") {
  succeeds("simulate --households 20000 --areas 12 --sample 400 --out .");
  const std::string eb =
      "eb --survey survey.csv --census census.csv --area area --formula 'welfare ~ x1' --bootstrap "
      "8";
  const std::string want = succeeds(eb).out;
  coded_country::recode("survey.csv", "area",
                        [](const std::string& area) { return area == "A12" ? "a12" : area; });
  const outcome run = succeeds(eb);
  CHECK(run.out == want);
  CHECK_THAT(run.err, has("'a12' and 'A12'"));
}

TEST_CASE_METHOD(coded_country, "keys that could be paired in two ways stop the run") {
  recode("survey.csv", "area", [](const std::string& code) { return code == "1" ? "001" : code; });
  for (const char* const name : {"census.csv", "means.csv"})
    recode(name, "area", [](const std::string& code) { return code == "3" ? "01" : code; });
  CHECK_THAT(refusal(std::string{command_with_two_files()} +
                     " --survey survey.csv --area area --formula 'welfare ~ x1'"),
             has("'001' and '1'") && has("'001' and '01'"));
}

TEST_CASE_METHOD(coded_country, "clusters and groups are matched, or reported") {
  const std::string clustered = eb + "--cluster cluster";
  const std::string grouped = "gb2" + files + "--iterations 16 --warmup 16 --group region";
  const std::string want = succeeds(clustered).out;
  const std::string by_group = succeeds(grouped).out;
  recode("survey.csv", "cluster", padded);
  recode("census.csv", "region", padded);
  CHECK(succeeds(clustered).out == want);
  CHECK(succeeds(grouped).out == by_group);
  recode("survey.csv", "cluster", [](const std::string& code) { return "EA" + code; });
  CHECK_THAT(succeeds(clustered + " --quiet").err,
             has("clusters are not in the census") && has("'EA001'"));
}

TEST_CASE_METHOD(coded_country,
                 "codes that restart in each region draw a warning, whose remedy works") {
  const std::string command =
      GENERATE(
          as<std::string>{}, "eb --census census.csv --formula 'welfare ~ x1' --bootstrap 0",
          "direct --y welfare",
          "multilevel --psu cluster --weight weight --formula 'welfare ~ x1' --iterations 200") +
      " --survey survey.csv --levels region ";
  const outcome want = succeeds(command + "--area area");
  CHECK_THAT(want.err, !has("more than one"));
  if (!command.starts_with("multilevel"))
    CHECK_THAT(succeeds(command.substr(0, command.size() - 1) + ":x4 --area area").err,
               !has("more than one"));
  for (const char* const name : {"survey.csv", "census.csv"})
    sheet{name}
        .copy("area", "district")
        .change(
            "district",
            [](const std::string& code) { return std::to_string((std::stoi(code) - 1) % 6 + 1); })
        .save(name);
  CHECK_THAT(succeeds(command + "--area district").err, has("--area region:district"));
  const outcome keyed_by_two = succeeds(command + "--area region:district");
  check_same(keyed_by_two, want, 1e-9, {"estimate", "n"});
  CHECK(keyed_by_two.table().cell(0, 0) == "region:district");
  CHECK(keyed_by_two.table().cell(0, 1) == "1:1");
  check_same(succeeds(command + "--area 'region:I((area - 1) %% 6 + 1)'"), want, 1e-9,
             {"estimate", "n"});
}

TEST_CASE_METHOD(coded_country,
                 "strata may be made of two columns, and a column with a colon in its name wins") {
  sheet survey{"survey.csv"};
  survey.copy("region", "both");
  for (sheet::row& row : survey.rows) row.back() += '-' + row[survey.column("x4")];
  survey.save("survey.csv");
  const std::string want = succeeds(direct + "--strata both").out;
  CHECK(succeeds(direct + "--strata region:x4").out == want);
  survey.rename("both", "region:x5").save("survey.csv");
  CHECK(succeeds(direct + "--strata region:x5").out == want);
  CHECK_THAT(refusal(direct + "--strata region:zone"), has("no column 'zone'"));
}

TEST_CASE_METHOD(coded_country,
                 "codes that a spreadsheet has rounded are refused, and near twins named") {
  const sheet survey{"survey.csv"};
  for (const char* const column : {"area", "cluster", "stratum"}) {
    sheet{survey}.set(0, column, "1.10101E+11").save("survey.csv");
    CHECK_THAT(refusal(direct + "--psu cluster --strata stratum"),
               has("'1.10101E+11'") && has("rounded"));
  }
  sheet{survey}.set(0, "area", "01").save("survey.csv");
  CHECK_THAT(succeeds(direct + "--quiet").err, has("kept apart") && has("'01'"));
  survey.save("survey.csv");
  sheet{"census.csv"}.set(1499, "area", "1.10101E+11").save("census.csv");
  CHECK_THAT(refusal(eb), has("census.csv, column 'area'") && has("rounded"));
}

TEST_CASE_METHOD(coded_country, "every side file is matched, and renamed") {
  sheet{"means.csv"}.copy("x2", "N").save("means.csv");
  succeeds(direct + "--levels region --out direct.csv");
  succeeds("hb" + files +
           "--line line --levels region --iterations 20 --out hb.csv --draws draws.csv");
  write_file("targets.csv", "region,target\n1,0.2\n2,0.3\n");
  const std::vector<std::string> commands{
      direct + "--known-populations means.csv --population N ",
      "benchmark --estimates hb.csv --indicator fgt0 --areas means.csv --region region "
      "--population N --targets targets.csv ",
      "decide --draws draws.csv --indicator fgt0 --above 1 --relative-to region --areas "
      "means.csv "};
  const std::string fh =
      "fh --data direct.csv --covariates means.csv --area area --formula 'mean ~ x1' ";
  const outcome smoothed = succeeds(fh);
  std::vector<std::string> want;
  want.reserve(commands.size());
  for (const std::string& command : commands) want.push_back(succeeds(command).out);
  sheet{"means.csv"}
      .change("area", padded)
      .change("region", padded)
      .rename("area", "code")
      .rename("region", "reg")
      .save("means.csv");
  sheet{"targets.csv"}.rename("region", "reg").save("targets.csv");
  for (std::size_t k = 0; k < commands.size(); ++k)
    CHECK(succeeds(commands[k] + "--rename code=area,reg=region").out == want[k]);
  check_same(succeeds(fh + "--rename code=area"), smoothed, 1e-12);
}

TEST_CASE_METHOD(coded_country, "a table's margins and a later survey are matched to its labels") {
  succeeds(eb + "--pseudo-census pseudo.csv --categories x3,region --pseudo-replicates 4");
  write_file("margins.csv", "region,poor,total\n1,0,500\n1,1,300\n2,0,600\n2,1,200\n");
  const std::string spree =
      "spree --table pseudo.csv --count count --margins margins.csv --area area --outcome poor ";
  const std::string espree =
      "espree --table pseudo.csv --survey survey.csv --area area --outcome poor --y welfare --line "
      "line --margin poor:x3,poor:region";
  const std::string first = succeeds(spree).out;
  const std::string second = succeeds(espree).out;
  sheet{"margins.csv"}.change("region", padded).rename("poor", "below").save("margins.csv");
  sheet{"survey.csv"}
      .change("region", padded)
      .change("x3", [](std::string label) { return label.replace(0, 1, 1, label[0] - 32); })
      .save("survey.csv");
  CHECK(succeeds(spree + "--rename below=poor").out == first);
  CHECK(succeeds(espree).out == second);
}

TEST_CASE_METHOD(coded_country, "no level is taken for granted") {
  succeeds(direct + "--levels region,all --out direct.csv");
  const std::string fh = "fh --data direct.csv --formula 'mean ~ 1' ";
  CHECK_THAT(refusal(fh + "--area district"), has("'area', 'region', 'all'") && has("--level"));
  CHECK(succeeds(fh + "--area district --level area").out == succeeds(fh + "--area area").out);
  sheet{"means.csv"}.rename("area", "district").save("means.csv");
  CHECK(succeeds(fh + "--area district --covariates means.csv").table().rows() == 12);

  const outcome regional =
      succeeds("benchmark --estimates direct.csv --indicator fgt0 --target 0.5 --level region");
  CHECK_THAT(regional.value("1", "fgt0") * regional.value("1", "fgt0", "n") +
                 regional.value("2", "fgt0") * regional.value("2", "fgt0", "n"),
             near(200, 1e-9));
  sheet stored{"direct.csv"};
  std::ranges::reverse(stored.rows);
  stored.save("direct.csv");
  CHECK_THAT(refusal("benchmark --estimates direct.csv --indicator fgt0 --target 0.5"),
             has("--level"));

  // Columns called Level and Area, which have nothing to do with a table of estimates.
  std::string text = "district,Level,Area,y,se\n";
  for (int d = 1; d <= 8; ++d)
    text += smallarea::detail::message('D', d, ',', d % 2 == 0 ? "urban," : "rural,", 10 * d, ',',
                                       d * d % 7, ",0.5\n");
  write_file("plain.csv", text);
  for (const char* const area : {"district", "area"})
    CHECK(succeeds(std::string{"fh --data plain.csv --formula 'y ~ 1' --se se --area "} + area)
              .table()
              .rows() == 8);
}

}  // namespace keys_test
