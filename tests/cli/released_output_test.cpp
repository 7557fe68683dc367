#include <set>
#include <support/sheet.hpp>

TEST_CASE_METHOD(small_country, "with --textbook, every command gives what version 1.0.0 gave") {
  const std::string folder = SMALLAREA_SOURCE_DIR "/tests/data/released/";
  std::filesystem::copy(folder + "means.csv", ".");
  std::ifstream commands{folder + "commands.txt"};
  int count = 0;
  for (std::string name, line; commands >> name && std::getline(commands, line); ++count) {
    INFO(name);
    const bool has_textbook =
        !std::set<std::string>{"eblup", "decide", "spree", "select"}.contains(name);
    const std::string out = succeeds(line + (has_textbook ? " --textbook" : "")).out;
    write_file(name + ".csv", out);
    if (name == "select") {
      CHECK(out == read_file(folder + "select.txt"));
      continue;
    }
    const smallarea::csv_table got = parse_table(out);
    const smallarea::csv_table want{folder + name + ".csv"};
    // A study now has further averages after its areas.
    REQUIRE((name == "validate" ? got.rows() >= want.rows() : got.rows() == want.rows()));
    // On another processor a Markov chain may take another path. These have over 400 effective
    // draws.
    const bool chain = name == "gb2" || name == "multilevel";
    for (int j = 0; j < std::ssize(want.columns()); ++j) {
      const std::string& column = want.columns()[j];
      REQUIRE(got.columns().at(j) == column);
      if (column.ends_with("lower") || column.ends_with("upper") || column == "coverage" ||
          (chain && column == "cv"))
        continue;
      for (int row = 0; row < want.rows(); ++row) {
        CAPTURE(column, row);
        const double value = want.at(j).number(row);
        if (std::isnan(value) && column != "population")
          CHECK(got.cell(row, j) == want.cell(row, j));
        if (std::isnan(value)) continue;
        const bool drawn = chain && (column == "estimate" || column == "se");
        CHECK_THAT(got.at(j).number(row),
                   WithinAbs(value, drawn ? 4.5 * std::sqrt(2.0 / 400) * want.at("se").number(row)
                                          : 1e-6 * std::abs(value) + 1e-12));
      }
    }
  }
  CHECK(count == 17);
}
