// What the report's page says. What its controls do is tested in tests/page.
#include <support/reference.hpp>
#include <support/sheet.hpp>

namespace report_page_test {

using nlohmann::json;
using smallarea::detail::message;

/// Eight squares in a row, four to a region, with rates of 5% to 40% and 1,000 to 8,000 people. The
/// last has a name that looks like markup.
struct row_of_squares : scratch_folder {
  row_of_squares() {
    json features = json::array();
    std::string rows = "level,area,indicator,estimate,se,lower,upper,n,population\n";
    for (int d = 1; d <= 8; ++d) {
      const int x = 1000 * d;
      features.push_back(
          {{"properties",
            {{"area", 100 + d},
             {"kind", d % 2 == 0 ? "town" : "farm"},
             {"title", names[d - 1]},
             {"zone", d <= 4 ? "West" : "East"}}},
           {"geometry",
            {{"type", "Polygon"},
             {"coordinates", {{{x, 0}, {x + 1000, 0}, {x + 1000, 1000}, {x, 1000}, {x, 0}}}}}}});
      rows += message("area,", 100 + d, ",mean,", 9000 - x, ",100,,,", d - 1, ',', x, '\n');
      rows += message("area,", 100 + d, ",fgt0,", 0.05 * d, ",0.02,", 0.05 * d - 0.04, ',',
                      0.05 * d + 0.04, ',', d - 1, ',', x, '\n');
    }
    write_file("e.csv", rows);
    write_file("m.json", json{{"features", features}}.dump());
  }

  static std::string page(const std::string& options = "") {
    succeeds("report --estimates e.csv --map m.json --out r.html " + options);
    return read_file("r.html");
  }

  const std::string markup = "</script><img src=x onerror='document.title=this'>&amp;";
  const std::vector<std::string> names{"Alto", "Bajo", "Cañón", "Delta",
                                       "Este", "Faro", "Golfo", markup};
};

TEST_CASE_METHOD(row_of_squares,
                 "the first screen gives the overall rate, and compares it with the survey's") {
  // The weighted mean of the rates is 0.05 * 204 / 36.
  CHECK_THAT(page(), has("<strong>28.3%</strong>") && has("weighted by their populations") &&
                         has("from 5.0% to 40.0%") && has("within 4.0 points") &&
                         has("8 of the 8 estimates") && has("model alone: 1.") &&
                         has(">Golfo, East</button> <b>35.0%</b>"));
  CHECK_THAT(page(), has("id='borders'") && has("d='M260,0 260,64'"));
  CHECK_THAT(page("--map-name none --map-region none"),
             has(">107</button>") && !has("Golfo") && !has("M260,0 260,64'"));
  CHECK_THAT(page("--indicator mean"),
             has("<option>Mean welfare<option>Poverty rate") && has("<h3>The lowest areas"));
  write_file("d.csv",
             "level,area,indicator,estimate,se\narea,102,fgt0,0.1,0.05\nall,all,fgt0,0.279,0.01\n");
  CHECK_THAT(page("--direct d.csv"),
             has("itself gives 27.9%.") && has("4.0 points, against 9.8 points"));
  sheet{"d.csv"}.set(1, "estimate", "0.27").save("d.csv");
  CHECK_THAT(page("--direct d.csv"), has("27.0%: more than a point away"));
  write_file("e.csv", read_file("e.csv") + "all,all,fgt0,0.275,0.01,0.255,0.295,,\n");
  CHECK_THAT(page("--direct d.csv"),
             has("<strong>27.5%</strong>") && has("25.5% to 29.5%") && !has("a point away"));
  sheet{"e.csv"}.without("level", "all").fill("population", "").save("e.csv");
  CHECK_THAT(page(),
             has("<strong>22.5%</strong> The median of the areas") && !has("\"figure\":\"count\""));
  const std::string report = "report --estimates e.csv --map m.json --out r.html ";
  CHECK_THAT(refusal(report + "--map-name nome"), has("'title'"));
  CHECK_THAT(refusal(report + "--indicator gini"), has("'mean', 'fgt0'"));
}

TEST_CASE_METHOD(row_of_squares, "awkward estimates are not made to mislead") {
  const auto with = [&](const std::string& indicator, const std::vector<double>& values) {
    std::string rows = "area,indicator,estimate,population\n";
    for (int d = 0; d < 8; ++d) rows += message(101 + d, ',', indicator, ',', values[d], ",10\n");
    write_file("e.csv", rows);
    return page();
  };
  // Each value is on a break, or all but one are tied.
  CHECK_THAT(with("fgt0", {0.1, 0.2, 0.3, 0.4, 0.6, 0.7, 0.8, 0.9}),
             has("\"classes\":\"01234555\""));
  CHECK_THAT(with("fgt0", {0, 0, 0, 0, 0, 0, 0, 0.9}), has("\"classes\":\"00000001\""));
  CHECK_THAT(with("fgt0", {-0.08, 0, 0, 0, 0, 0, 0, 0.88}), has("<strong>10.0%"));
  CHECK_THAT(with("rate", {1e-5, 1e-5, 1e-5, 1e-5, 2e-5, 2e-5, 2e-5, 2e-5}),
             has("<strong>0.0015%"));
  CHECK_THAT(with("mean", {0.5, 0.5, 0.5, 0.5, 0.7, 0.7, 0.7, 0.7}),
             has("<strong>0.6<") && has("<h3>The lowest areas"));
  // The survey reaches two areas, and agrees there.
  write_file("d.csv",
             "area,indicator,estimate,se,population\n101,mean,0.5,0,10\n102,mean,0.5,0,30\n");
  CHECK_THAT(page("--direct d.csv"), has("the survey gives 0.5 and the model 0.5.") &&
                                         !has("In the areas that the survey reaches it is 0"));
  write_file("e.csv",
             "area,indicator,estimate,population\n101,no,0.75,10\n101,yes,0.25,10\n102,no,0.25,"
             "30\n102,yes,0.75,30\n");
  CHECK_THAT(page(), has("<strong>37.5%</strong> Overall"));
  write_file("draws.csv", "no[101],no[102]\n0.1,0.9\n0.2,0.8\n");
  CHECK_THAT(page("--draws draws.csv --above 0.5"), has("draws of the same run"));
}

TEST_CASE_METHOD(row_of_squares, "the page's words can be translated") {
  const std::string english = page("--label-template words.csv");
  CHECK(page("--labels words.csv") == english);
  write_file("es.csv",
             "key,text\nlanguage,es\nnumber,\"1.234,5\"\npercent,{1} "
             "%\nindicator:fgt0,<b>Pobreza\nrange,de {1} a {2}\n");
  CHECK_THAT(page("--labels es.csv"), has("lang='es'") && has("28,3 %") &&
                                          has("de 31,0 % a 39,0 %") && has("\"thousands\":\".\"") &&
                                          has("Pobreza") && !has("<b>Pobreza") &&
                                          !has("Poverty rate"));
  const std::string report = "report --estimates e.csv --out r.html --labels es.csv";
  write_file("es.csv", "key,text\nrange,de {1}\n");
  CHECK_THAT(refusal(report), has("line 2") && has("same numbers"));
  write_file("es.csv", "key,text\nrango,x\n");
  CHECK_THAT(refusal(report), has("'rango'") && has("--label-template"));
  write_file("es.csv", "key,text\nnumber,1000\n");
  CHECK_THAT(refusal(report), has("1.234,5"));
}

TEST_CASE_METHOD(row_of_squares, "draws give a map of the chance of being above a standard") {
  std::string draws;
  for (int draw = 0; draw <= 4; ++draw) {
    for (int d = 1; d <= 8; ++d)
      draws += message(
          draw == 0 ? message("fgt0[", 100 + d, ']') : message(0.05 * d + 0.01 * draw - 0.025),
          d < 8 ? ',' : '\n');
  }
  write_file("draws.csv", draws);
  CHECK_THAT(
      refusal("report --estimates e.csv --map m.json --out r.html --draws draws.csv --above 36"),
      has("fraction"));
  CHECK_THAT(page("--draws draws.csv --above 0.36"),
             has("Chance of being above 36%") && has("\"chance\":\"0,0,0,0,0,0,.25,1,\""));
}

TEST_CASE_METHOD(row_of_squares, "a response with a name such as y is no heading") {
  write_file("d.csv", "area,y,v\n101,0.1,0.001\n102,0.2,0.001\n103,0.15,0.001\n104,0.3,0.001\n");
  succeeds("fh --data d.csv --area area --variance v --formula 'y ~ 1' --out e.csv");
  CHECK_THAT(page(), has("<h2>Rate (y)</h2>") && has("The median of the areas"));
}

}  // namespace report_page_test
