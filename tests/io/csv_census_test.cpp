#include <smallarea/io.hpp>
#include <support/program.hpp>
#include <support/small_map.hpp>

using namespace smallarea;

TEST_CASE("a census in a file gives what the same census in memory gives") {
  small_map data;
  const households big{std::vector<int>(13, 6000), data.random};
  std::string text = "b,area,a,size\n";
  for (int i = 0; i < big.x.rows(); ++i) {
    text += detail::message(big.x(i, 2), ',', big.area[i], ',',
                            detail::format_number(big.x(i, 1), 17), ",2\n");
    if (i % 1000 == 0) text += "\n1,3,NA,2\n";
  }
  const model_columns columns{"~ a + b", parse_table("a,b\n1,1\n")};
  const auto run = [&](bool drop, int threads) {
    const csv_census census{input::from_text("census.csv", text),
                            columns,
                            {.area = "area", .line = 6.0, .size = "size", .drop_missing = drop}};
    return empirical_best(data.fitted, census, {},
                          {.replicates = 8, .executor = thread_executor{threads}});
  };
  const auto streamed = run(true, 1);
  check_same_estimates(streamed, run(true, 3), 0);
  check_same_estimates(
      streamed,
      empirical_best(data.fitted, matrix_census{big.x, big.area, {.line = 6.0, .size = 2.0}}, {},
                     {.replicates = 8}),
      1e-10);
  REQUIRE(streamed.findings.size() == 1);  // Area 3 loses under 5%.
  CHECK_THAT(streamed.findings[0].message, has("dropped 78 rows"));
  CHECK_THROWS_WITH(run(false, 3), has("78 rows of census.csv") && has("line 4, column 'a'"));
  text += "1,3,oops,2\n";
  CHECK_THROWS_WITH(run(true, 3), has("line 78158, column 'a': found 'oops'"));
}
