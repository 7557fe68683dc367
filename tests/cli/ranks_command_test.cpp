#include <support/sheet.hpp>
#include <support/thread_ranks.hpp>

namespace {

/// Files have 12 digits. The library's results are compared in full in census/ranks_test.cpp.
constexpr double last_digit = 1.1e-11;

/// Its census is three blocks long.
struct large_country : scratch_folder {
  large_country() { succeeds("simulate --households 150000 --areas 12 --sample 400 --out ."); }

  /// Puts a line after the 100,000th, which is in the second block.
  static void insert_line(const std::string& line) {
    std::string text = read_file("census.csv");
    std::size_t at = 0;
    for (int i = 0; i < 100000; ++i) at = text.find('\n', at) + 1;
    write_file("census.csv", text.insert(at, line + '\n'));
  }

  const std::string files =
      " --survey survey.csv --census census.csv --area area --line line --size size --formula "
      "'welfare ~ x1 + x2 + x3' ";
};

/// What the first of several ranks says. All must end with its status.
outcome run_on_ranks(int ranks, const std::string& line) {
  std::vector<outcome> outcomes(ranks);
  thread_rank::launch(ranks, [&](const thread_rank& own) {
    std::ostringstream out;
    std::ostringstream err;
    const int status =
        smallarea::cli::run(words_of(line), {out, err, false, [&](int) { return own; }});
    outcomes[own.rank()] = {status, out.str(), err.str()};
  });
  for (const outcome& own : outcomes) CHECK(own.status == outcomes[0].status);
  return outcomes[0];
}

outcome run_under_mpirun(int ranks, const std::string& line) {
  return run_in_shell(smallarea::detail::message("timeout 100 '" SMALLAREA_MPIRUN "' -n ", ranks),
                      line);
}

}  // namespace

TEST_CASE_METHOD(large_country, "ranks share a census in parts, with blank and dropped rows") {
  insert_line("\nR1,lost,C1,1,3000,NA,1,farming,0,0\n");
  const std::string census = read_file("census.csv");
  write_file("more.csv", census.substr(0, census.find('\n', 5000) + 1));
  const std::string line =
      GENERATE("eb --bootstrap 16", "hb --iterations 8", "logit --bootstrap 40 --cluster cluster",
               "hb-logit --iterations 8") +
      files + "--census more.csv --levels region,all ";
  const outcome alone = succeeds(line + "--drop-missing");
  const outcome shared = run_on_ranks(3, line + "--drop-missing --out shared.csv");
  check_same({0, read_file("shared.csv"), ""}, alone, last_digit);
  CHECK(shared.err == alone.err);
  CHECK_THAT(shared.err, has("'lost' (1 of 1)"));
  CHECK(run_on_ranks(2, line).err == refusal(line));
}

TEST_CASE_METHOD(small_country, "ranks refuse what they cannot share") {
  CHECK_THAT(run_on_ranks(2, "direct --survey survey.csv --y welfare --area area").err,
             has("without mpirun"));
  CHECK_THAT(run_on_ranks(2, "eb --survey survey.csv --census -" + model).err,
             has("only one rank could read"));
  const outcome unwritable = run_on_ranks(2, eb + "--out nowhere/e.csv");
  CHECK(unwritable.status == 2);
  CHECK_THAT(unwritable.err, has("cannot write nowhere/e.csv"));
}

TEST_CASE_METHOD(large_country, "two and three MPI ranks match one process, and fail together") {
  SKIP_UNLESS(!std::string_view{SMALLAREA_MPIRUN}.empty(), "this build has no MPI")
  const std::string eb =
      "eb" + files + "--bootstrap 16 --indicators mean,fgt0,fgt2,gini --simulations 1 --quiet ";
  const outcome alone = succeeds(eb);
  for (const int ranks : {2, 3}) {
    const outcome run = run_under_mpirun(ranks, eb);
    INFO(run.err);
    REQUIRE(run.status == 0);
    check_same(run, alone, last_digit);
  }
  insert_line("R1,A01,C1,1,3000,twelve,1,farming,0,0");
  write_file("e.csv", "earlier");
  const outcome failed = run_under_mpirun(2, eb + "--out e.csv");
  CHECK(failed.status == 2);
  CHECK_THAT(failed.err, has("Error: census.csv, line 100001, column 'x1': found 'twelve'") &&
                             has("(on rank 1)"));
  CHECK(read_file("e.csv") == "earlier");
}
