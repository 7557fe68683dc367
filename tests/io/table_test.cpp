#include <smallarea/core/random.hpp>
#include <smallarea/io.hpp>
#include <support/program.hpp>

using namespace smallarea;

TEST_CASE("quotes, spaces, blank lines and line endings") {
  const csv_table data =
      parse_table("\xEF\xBB\xBF\"name\", x \r\n\r\n\"a,\"\"b\"\"\nc\" , 1.5\r\n,\n5'11\",-2e3");
  CHECK(data.columns() == std::vector<std::string>{"name", "x"});
  CHECK(data.cell(0, 0) == "a,\"b\"\nc");
  CHECK(data.cell(1, 0) == "5'11\"");
  CHECK(data.numbers("x") == Eigen::Vector2d{1.5, -2000});
  CHECK(data.line(1) == 6);
  for (const char* const text : {"a;b\r1;2\r", "a\tb\n1\t2\n", "a|b\n1|2|\n"})
    CHECK(parse_table(text).numbers("b")[0] == 2);
}

TEST_CASE("records that span chunks stay whole, and lines stay counted") {
  std::string text = "note,x\n";
  for (int i = 0; i < 30000; ++i)
    text += "\"one\n\"\"two\"\",\nthree\"," + std::to_string(i) + '\n';
  const csv_table data = parse_table(text);
  CHECK(data.numbers("x") == Eigen::VectorXd::LinSpaced(30000, 0, 29999));
  CHECK(data.labels("note").groups() == 1);
  CHECK(data.line(29999) == 2 + 3 * 29999);
}

TEST_CASE("numbers are read exactly as strtod reads them") {
  random_stream random{1};
  for (int i = 0; i < 50000; ++i) {
    const std::string text =
        detail::format_number(random.normal() * std::pow(10, random.below(16) - 6), 1 + i % 17);
    REQUIRE(detail::parse_number(text) == std::strtod(text.c_str(), nullptr));
  }
  for (const char* const text : {"+1.", ".1e1", "01"}) CHECK(detail::parse_number(text) == 1);
  for (const char* const text :
       {"", "-", ".", "1.2.3", "1e", "inf", "nan", "1e999", "0x10", "+-1", "1 2"})
    CHECK(!detail::parse_number(text));
}

TEST_CASE("a column of text is read as its cells are, one by one") {
  random_stream random{2};
  constexpr std::string_view characters = "0011223344556677889900..--+e/: ";
  std::vector<std::string> cells(60'000);
  for (std::string& cell : cells) {
    for (auto length = random.below(11); length > 0; --length)
      cell += characters[random.below(characters.size())];
  }
  cells.insert(cells.end(), {"1\xC3\xA9", "-0", "99999999", "-9999999", ".0000001"});
  const column text{cells};
  Eigen::VectorXd together(text.size());
  detail::copy_numbers(text, together.data(), 1);
  CHECK(together.array().isFinite().count() > 10'000);
  for (index_t row = 0; row < text.size(); ++row) {
    INFO(cells[row]);
    REQUIRE((std::isnan(together[row]) ? std::isnan(text.number(row))
                                       : together[row] == text.number(row)));
  }
}

TEST_CASE("plain records and those that need care may follow each other in any order") {
  const int width = GENERATE(1, 3, 40, 3000);
  const std::string ending = GENERATE("\n", "\r\n");
  random_stream random{3};
  std::string text = "c0";
  for (int j = 1; j < width; ++j) text += ",c" + std::to_string(j);
  std::vector<std::string> expected;
  std::vector<index_t> lines;
  for (index_t line = 2; expected.size() < 30'000; lines.push_back(line++)) {
    text += ending;
    if (random.below(20) == 0) {
      text += std::string(width - 1, ',') + ending;
      ++line;
    }
    for (int j = 0; j < width; ++j) {
      const auto form = random.below(4 * width + 4);
      const std::string cell =
          j % 3 == 2 && form % 2 == 0 ? "" : "k" + std::to_string(random.below(900));
      expected.push_back(form == 0 ? cell + ",b" : cell);
      text += (j > 0 ? "," : "") + (form == 0   ? '"' + expected.back() + '"'
                                    : form == 1 ? ' ' + cell + ' '
                                                : cell);
    }
  }
  const csv_table data = parse_table("sep=," + ending + text);
  REQUIRE(data.rows() == std::ssize(lines));
  std::vector<std::string> found;
  for (index_t row = 0; row < data.rows(); ++row) {
    REQUIRE(data.line(row) == lines[row] + 1);
    for (int j = 0; j < width; ++j) found.emplace_back(data.cell(row, j));
  }
  CHECK((found == expected));
}

TEST_CASE("a fault in a file is named with its place") {
  CHECK_THROWS_WITH(csv_table{"no-such-file.csv"}, has("cannot read no-such-file.csv"));
  CHECK_THROWS_WITH(parse_table("\n"), has("is empty"));
  CHECK_THROWS_WITH(parse_table("a,b\n"), has("no rows"));
  CHECK_THROWS_WITH(parse_table("a,b\n1,2\n3\n"),
                    has("line 3: found 1 field but the header has 2"));
  CHECK_THROWS_WITH(parse_table("a,b\n1,\"2\n3,4\n"), has("line 2: a quote is opened"));
  CHECK_THROWS_WITH(parse_table("a,b\n\"1\"x,2\n"), has("text follows a closing quote"));
  const csv_table data = parse_table("income,b,c,c\n1,NA,1,1\nabc,2,1,1\n-3,,1,1\n");
  CHECK_THROWS_WITH(data.numbers("income"), has("data.csv, line 3, column 'income': found 'abc'"));
  CHECK_THROWS_WITH(data.numbers("b"), has("2 rows") && has("line 2, column 'b'"));
  CHECK_THROWS_WITH(data.numbers("incme"), has("Did you mean 'income'?"));
  CHECK_THROWS_WITH(data.numbers("c"), has("two columns named 'c'"));
}

TEST_CASE("estimates are written so that they read back") {
  const estimates<double> results{
      {{"area", "a,\"b\"", "mean", 1.0 / 3, 0.5, 0.0, 1.0, 4, 1e7}, {"area", "a,\"b\"", "fgt0", 0}},
      {}};
  std::ostringstream out;
  write_estimates(out, results);
  CHECK(out.str() ==
        "level,area,indicator,estimate,se,cv,lower,upper,n,population\n"
        "area,\"a,\"\"b\"\"\",mean,0.333333333333,0.5,1.5,0,1,4,10000000\n"
        "area,\"a,\"\"b\"\"\",fgt0,0,,,,,,\n");
  std::ostringstream wide;
  write_csv(wide, to_wide_frame(results));
  const csv_table joined = parse_table(wide.str());
  CHECK(joined.rows() == 1);
  CHECK(joined.labels("area")[0] == "a,\"b\"");
  CHECK(joined.numbers("mean_se")[0] == 0.5);
  CHECK(joined.numbers("fgt0")[0] == 0);
}

TEST_CASE("a last line of a carriage return and a space is blank") {
  CHECK(smallarea::csv_table{smallarea::input::from_text("data.csv", "a,b\n1,2\n\r \n")}.rows() ==
        1);
}
