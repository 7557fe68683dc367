// The workflows as a C++ program calls them.
#include <smallarea/workflow/commands.hpp>
#include <support/encoded.hpp>
#include <support/reference.hpp>
#include <support/sheet.hpp>

namespace workflow_test {

using namespace smallarea;

workflow::eb_request usual_request() {
  workflow::eb_request request;
  request.survey = "survey.csv";
  request.census = "census.csv";
  request.formula = "welfare ~ x1 + x2 + x3";
  request.area = "area";
  request.line = "line";
  request.bootstrap = 16;
  return request;
}

std::string as_text(const table_source& table) {
  std::ostringstream text;
  write_csv(text, table);
  return text.str();
}

TEST_CASE_METHOD(small_country, "a request reads the formats and encodings that the program does") {
  workflow::eb_request request = usual_request();
  const std::string want = as_text(request.run().table);
  write_file("survey.txt", encoded(read_file("survey.csv"), "UTF-16BE"));
  REQUIRE(std::system("gzip census.csv") == 0);
  request.survey = "survey.txt";
  request.census = "census.csv.gz";
  request.encoding = "survey=UTF-16BE";
  CHECK(as_text(request.run().table) == want);
}

TEST_CASE_METHOD(small_country, "a request gives the program's bytes, from files or from columns") {
  workflow::eb_request request = usual_request();
  request.levels = {"region", "all"};
  const std::string want = succeeds(eb + "--levels region,all").out;
  CHECK(as_text(request.run().table) == want);

  const csv_table file{"census.csv"};
  const labels sectors = file.labels("x3");
  frame census{"my census",
               {{"area", file.at("area")},
                {"region", file.at("region")},
                {"x3", column(sectors.codes())
                           .labelled({{0, sectors.names()[0]},
                                      {1, sectors.names()[1]},
                                      {2, sectors.names()[2]}})}}};
  for (const char* const name : {"x1", "x2", "line"})
    census = census.with(name, file.numbers(name));
  workflow::eb_request copy = request;
  copy.census = census;
  const workflow::result made = copy.run();
  CHECK(as_text(made.table) == want);
  CHECK(made.estimates.at("all", "fgt0").n == 400);
  CHECK(made.fit.value().method == "reml");
}

TEST_CASE_METHOD(small_country,
                 "findings have a code, a place, figures and an option, and name no flag") {
  sheet{"survey.csv"}.set(3, "x1", "").save("survey.csv");
  workflow::eb_request request = usual_request();
  try {
    std::ignore = request.run();
    FAIL("a missing cell was accepted");
  } catch (const input_error& error) {
    CHECK(error.cause().code == "missing-values");
    CHECK(error.cause().option() == "drop_missing");
    CHECK_THAT(error.what(), !has("--"));
  }
  request.drop_missing = true;
  std::vector<std::string> told;
  const workflow::result made =
      request.run({.tell = [&](const finding& found) { told.push_back(found.code); }});
  CHECK(told.at(0) == "rows-dropped");
  CHECK(made.findings.at(0).place.position == 5);

  succeeds(eb + "--drop-missing --fit fit.json");
  const nlohmann::json stored = read_json("fit.json");
  CHECK(stored["findings"][0]["place"]["column"] == "x1");
  CHECK(stored["findings"][0]["figures"]["rows"] == 1);
  CHECK(stored["findings"][0]["message"] == stored["warnings"][0]);
}

TEST_CASE_METHOD(small_country, "assigned values are checked as typed ones are") {
  CHECK_THROWS_WITH(workflow::eb_request{}.run(), has("needs {survey"));
  workflow::eb_request request = usual_request();
  request.bootstrap = -1;
  CHECK_THROWS_WITH(request.run(), has("{bootstrap} is '-1'"));
  request.bootstrap = 0;
  request.kernel = "wild";
  CHECK_THROWS_WITH(request.run(), has("{kernel} would be ignored"));
  CHECK_THROWS_WITH(request.kernel = "tame", has("parametric, residual, wild"));
  request = usual_request();
  CHECK_THROWS_AS(request.run({.progress = [](std::string_view,
                                              double) { throw std::logic_error{"cancelled"}; }}),
                  std::logic_error);
}

TEST_CASE_METHOD(small_country, "a run's check reaches its threads and its inner loops") {
  workflow::eb_request request = usual_request();
  request.indicators = "gini";
  request.bootstrap = 0;
  request.simulations = 1'000'000;
  request.threads = 3;
  std::atomic<int> calls = 0;
  const auto check = [&] {
    if (++calls > 5000) throw std::logic_error{"cancelled"};
  };
  CHECK_THROWS_WITH(request.run({.check = check}), "cancelled");
  const int before = calls;
  CHECK(before < 5100);
  CHECK(usual_request().run().table.rows() > 0);
  CHECK(calls == before);
}

TEST_CASE("every option is declared once, and its default can be typed") {
  for (const std::unique_ptr<workflow::request>& request : workflow::commands()) {
    const std::string help = succeeds(request->command().name + " --help").out;
    std::set<std::string> names;
    for (workflow::option* own : request->options()) {
      CAPTURE(request->command().name, own->name);
      CHECK(names.insert(own->name).second);
      CHECK_THAT(help, has(own->help));
      const std::string fallback = own->text();
      if (fallback.empty()) continue;
      own->parse(fallback);
      own->check();
      CHECK(own->text() == fallback);
    }
  }
}

TEST_CASE("the manual lists the code of every finding") {
  const std::string page = read_file(SMALLAREA_SOURCE_DIR "/docs/findings.md");
  std::string sources;
  for (const char* const folder : {"/include", "/src"}) {
    for (const auto& entry :
         std::filesystem::recursive_directory_iterator{SMALLAREA_SOURCE_DIR + std::string{folder}})
      sources += entry.is_regular_file() ? read_file(entry.path()) : "";
  }
  std::erase_if(sources, [](char c) { return c == ' ' || c == '\n'; });
  int found = 0;
  for (const std::string opening :
       {"tell({\"", "finding{\"", "reject_as(\"", "note(\"", ",{\"", "(run,\""}) {
    for (std::size_t at = sources.find(opening); at != std::string::npos;
         at = sources.find(opening, at + 1)) {
      const std::size_t start = at + opening.size();
      const std::string code = sources.substr(start, sources.find('"', start) - start);
      const bool is_code =
          code.find('-') != std::string::npos &&
          code.find_first_not_of("abcdefghijklmnopqrstuvwxyz-") == std::string::npos;
      // After a comma, it is a finding only in a call of warn().
      if (!is_code || (opening[0] == ',' && sources.rfind("warn(", at) + 15 < at)) continue;
      CHECK_THAT(page, has('`' + code + '`'));
      ++found;
    }
  }
  CHECK(found > 50);
}

}  // namespace workflow_test
