#include <smallarea/io/table_files.hpp>
#include <support/sheet.hpp>

// The files in tests/data/format1 are never made again: every later release must open them as they
// are.
TEST_CASE_METHOD(scratch_folder,
                 "the estimates, fit, draws and pseudo-census of format 1 open whole") {
  std::filesystem::copy(SMALLAREA_SOURCE_DIR "/tests/data/format1", ".");
  const outcome stored{0, read_file("estimates.csv"), ""};
  const smallarea::csv_table decided =
      succeeds("decide --draws draws.csv --indicator fgt0").table();
  REQUIRE(decided.rows() == 5);
  for (int row = 0; row < 5; ++row)
    CHECK_THAT(decided.numbers("se")[row],
               near(stored.value(std::string{decided.cell(row, 0)}, "fgt0", "se"), 1e-9));

  const std::string national = smallarea::detail::format_number(stored.value("all", "fgt0"), 12);
  const outcome unmoved =
      succeeds("benchmark --estimates estimates.csv --indicator fgt0 --target " + national);
  for (const char* const column : {"estimate", "se", "n", "population"})
    CHECK_THAT(unmoved.value("A2", "fgt0", column), near(stored.value("A2", "fgt0", column), 1e-9));
  CHECK(unmoved.value("all", "mean", "upper") == stored.value("all", "mean", "upper"));

  succeeds("report --estimates estimates.csv --fit fit.json --out report.html");
  CHECK_THAT(read_file("report.html"),
             has("Variance between households") && has("household residuals") && has("A5"));
  CHECK(smallarea::read_contingency_table("pseudo.csv", "count").replicates() == 3);
}

TEST_CASE_METHOD(scratch_folder, "stored files whose names were put in capitals lose no column") {
  std::filesystem::copy(SMALLAREA_SOURCE_DIR "/tests/data/format1", ".");
  sheet{"estimates.csv"}.rename("n", "N").save("estimates.csv");
  CHECK(succeeds("benchmark --estimates estimates.csv --indicator fgt0 --target 0.3")
            .value("A2", "fgt0", "n") == 10);
  sheet{"pseudo.csv"}.rename("count1", "COUNT1").save("pseudo.csv");
  CHECK(smallarea::read_contingency_table("pseudo.csv").replicates() == 3);
}
