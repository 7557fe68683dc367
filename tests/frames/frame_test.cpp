#include <smallarea/frames.hpp>
#include <smallarea/io.hpp>
#include <src/workflow/tables/keys.hpp>
#include <support/program.hpp>

namespace frame_test {

using namespace smallarea;

TEST_CASE("a column keeps its type") {
  const frame table{"t",
                    {{"n", {1.5, std::nan(""), 1e5}},
                     {"s", {"NA", "", " 007 "}},
                     {"c", column{1, 2, 3}.labelled({{1, "one"}, {2, "N/A"}})}}};
  CHECK(table.complete_rows({"n", "s", "c"}) == std::vector<index_t>{0, 2});
  CHECK(table.at("n").label(2) == "100000");
  CHECK(table.at("s").label(2) == "007");
  CHECK(table.labels("c").names() == std::vector<std::string>{"3", "N/A", "one"});
  CHECK(table.numbers("c") == Eigen::Vector3d{1, 2, 3});
  CHECK_THROWS_WITH(table.numbers("n"), has("row 2, column 'n'"));
  CHECK_THROWS_WITH(table.select(std::vector<index_t>{2, 0}).numbers("s"),
                    has("t, row 1, column 's': found 'NA'"));
  CHECK_THROWS_AS((frame{"t", {{"a", {1.0}}, {"b", {1.0, 2.0}}}}), input_error);

  std::vector<double> own{4, 5};
  const column viewed = column::viewing(own);
  own[1] = 6;
  CHECK(viewed.number(1) == 6);
}

TEST_CASE("a streamed table reads as the whole one does") {
  std::vector<int> numbers(5000);
  std::iota(numbers.begin(), numbers.end(), 0);
  const table_source whole = frame{"t", {{"a", numbers}}};
  const table_source streamed{whole.head(), [&] { return whole.open(); }};
  const frame read = streamed
                         .transformed([](const frame& rows) {
                           return detail::steps::with_keys(rows, {"I(a %/% 10):I(a %% 10)"});
                         })
                         .read();
  REQUIRE(read.rows() == 5000);
  CHECK(read.at(1).label(4321) == "432:1");
  CHECK(read.line(4321) == 4322);
}

TEST_CASE("a source with its own way to all of its rows is not gathered") {
  const std::vector<double> values{1, 2};
  const frame rows{"t", {{"a", column::viewing(values)}}};
  const table_source source{rows, []() -> block_reader { throw std::logic_error{"gathered"}; },
                            [&] { return frame{rows}; }};
  const frame read = source.transformed([](const frame& own) { return own.named({"b"}); }).read();
  CHECK(detail::access::data(read.at("b")).numbers == values.data());
}

TEST_CASE("a deferred column is made once, and only if it is used") {
  std::vector<index_t> made;
  const auto make = [&](index_t position) {
    made.push_back(position);
    return position == 2 ? column{1.0} : column{4.0, 5.0, -6.0};
  };
  const frame table = frame::deferred("t", {"a", "b", "short"}, 3, make, 11);
  const frame some = table.select(std::vector<index_t>{2, 0}).with("c", {7.0, 8.0});
  CHECK(some.numbers("b") == Eigen::Vector2d{-6, 4});
  CHECK_THROWS_WITH(table.numbers("b", number_rule::positive), has("t, row 13, column 'b'"));
  CHECK(made == std::vector<index_t>{1});
  CHECK_THROWS_WITH(table.at("short"), has("has length 1; expected 3"));
}

TEST_CASE("categorical text gives levels, in any order that it has") {
  const column digits{"2", "10", "1", "2"};
  const auto names = [](const column& cells) {
    const table_source whole = frame{"t", {{"y", {1.0, 2.0, 3.0, 4.0}}, {"x", cells}}};
    const table_source streamed{whole.head(), [&] { return whole.open(); }};
    return model_columns{"y ~ x", streamed.read()}.names();
  };
  using texts = std::vector<std::string>;
  CHECK(names(digits) == texts{"(Intercept)", "x"});
  CHECK(names(digits.categorical()) == texts{"(Intercept)", "x2", "x10"});
  CHECK(names(digits.categorical({"7", "2", "10"})) == texts{"(Intercept)", "x10", "x1"});
  CHECK_THROWS_WITH((column{1.0, 2.0}.categorical()), has("column of text"));
}

TEST_CASE("the matcher pairs each respelt key with its own, whatever the order") {
  random_stream random{5};
  for (int round = 0; round < 50; ++round) {
    key_set known{"known"};
    for (int k = 0; k < 30; ++k)
      known.add(detail::message(random.below(2) == 0 ? "" : "Zone", 1 + random.below(400)));
    key_set values{"values"};
    std::vector<int> want;
    for (int k = known.size() - 1; k >= 0; k -= 1 + static_cast<int>(random.below(2))) {
      const std::string& label = known.labels()[k];
      values.add(random.below(3) == 0   ? label
                 : label[0] == 'Z'      ? detail::lower_case(label)
                 : random.below(2) == 0 ? "00" + label
                                        : label + ".0");
      want.push_back(k);
    }
    values.add("elsewhere");
    want.push_back(-1);
    const key_match match = key_matcher{known}.match(values);
    CHECK(match.positions == want);
    CHECK(match.unmatched == std::vector<std::string>{"elsewhere"});
  }
}

TEST_CASE("codes decide, unless each table has numbered the same labels apart") {
  const key_matcher known{key_set{"known", value_labels{{1, "North"}, {2, "South"}}}};
  CHECK(known.match({"t", value_labels{{2, "Sud"}}}).positions == std::vector{1});
  const key_match renumbered = known.match({"t", value_labels{{1, "South"}}});
  CHECK(renumbered.positions == std::vector{1});
  CHECK(renumbered.findings.at(0).code == "codes-differ");
  CHECK(known.match(key_set{"t", std::vector<std::string>{"02", "north"}}).positions ==
        std::vector{1, 0});
  try {
    std::ignore = known.match(key_set{"t", std::vector<std::string>{"2", "south"}});
    FAIL("two values took one key");
  } catch (const input_error& error) {
    CHECK(error.cause().code == "keys-ambiguous");
  }
}

TEST_CASE("poly() is orthonormal in the survey, and the same polynomial elsewhere") {
  const frame survey{"s", {{"a", {1, 2, 4, 8, 9}}, {"s", {"u", "v", "u", "w", "v"}}}};
  const model_columns columns{"~ poly(a, 2) + scale(a) + asin(a / 10) + I(s != 'u')", survey};
  const Eigen::MatrixXd x = columns.covariates(survey);
  CHECK((x.leftCols(3).transpose() * x.leftCols(3))
            .isApprox(Eigen::Vector3d{5, 1, 1}.asDiagonal().toDenseMatrix()));
  CHECK_THAT(x(0, 3), near((1 - 4.8) / std::sqrt(12.7), 1e-12));
  CHECK(x(2, 4) == std::asin(0.4));
  CHECK(x.col(5).sum() == 3);
  CHECK(columns.covariates(frame{"c", {{"s", {"w"}}, {"a", {8.0}}}}).isApprox(x.row(3)));
  CHECK_THROWS_WITH((model_columns{"~ I(s == 'x')", survey}), has("no row is 'x'"));
}

TEST_CASE("rectangles touch where their intervals do") {
  random_stream random{3};
  // Strips of random widths, in rows of random heights, with some left out.
  std::vector<std::array<double, 4>> boxes;
  std::vector<outline> shapes;
  for (double y = 0, top = 0; y < 30; y = top) {
    top = y + 1 + static_cast<double>(random.below(4));
    for (double x = 0, right = 0; x < 60; x = right) {
      right = x + 1 + static_cast<double>(random.below(9));
      if (random.below(5) == 0) continue;
      boxes.push_back({x, right, y, top});
      // Turned, so that no edge follows the grid.
      ring corners{{x, y}, {right, y}, {right, top}, {x, top}};
      for (auto& point : corners)
        point = {0.6 * point[0] - 0.8 * point[1] + 1e5, 0.8 * point[0] + 0.6 * point[1]};
      shapes.push_back({{corners}});
    }
  }
  std::vector<std::pair<index_t, index_t>> want;
  for (index_t a = 0; a < std::ssize(boxes); ++a) {
    for (index_t b = a + 1; b < std::ssize(boxes); ++b) {
      if (boxes[a][0] <= boxes[b][1] && boxes[b][0] <= boxes[a][1] && boxes[a][2] <= boxes[b][3] &&
          boxes[b][2] <= boxes[a][3])
        want.emplace_back(a, b);
    }
  }
  CHECK(want.size() > 100);
  CHECK(touching_pairs(shapes) == want);
}

TEST_CASE(
    "the decimal mark is judged from columns of numbers alone, and text may be aligned with "
    "spaces") {
  CHECK(parse_table("code;y\n1.1;2,5\nA.2;1.250\nB 1.3;3,5\n").numbers("y")[1] == 1250);
  const csv_table aligned =
      parse_table("Area     y   name\n   1 0.109 \"a b\"\n  12    -3     c\n");
  CHECK(aligned.numbers("y") == Eigen::Vector2d{0.109, -3});
  CHECK(aligned.cell(0, 2) == "a b");
}

}  // namespace frame_test
