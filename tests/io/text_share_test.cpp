// Ranks that each seek to their own part of a file.
#include <smallarea/io/delimited.hpp>
#include <support/program.hpp>
#include <support/thread_ranks.hpp>

namespace text_share_test {
using namespace smallarea;

void note_rows(const frame& block, std::vector<std::string>& rows) {
  for (index_t row = 0; row < block.rows(); ++row)
    rows.push_back(
        detail::message(block.line(row), ' ', block.at(0).label(row), ' ', block.at(1).label(row)));
}

/// All the ranks' rows, in the order of the rounds.
std::vector<std::string> shared_rows(int ranks, index_t batch) {
  std::vector<std::vector<std::vector<std::string>>> found(ranks);
  thread_rank::launch(ranks, [&](const thread_rank& own) {
    const executor workers{own};
    const table_source table =
        delimited_table("t.csv").transformed([](const frame& rows) { return rows; });
    const detail::share_reader next = detail::table_sharing::open(table, workers, batch);
    while (const auto blocks = next()) {
      std::vector<std::string>& rows = found[own.rank()].emplace_back();
      for (const table_block& block : *blocks) note_rows(block.rows(), rows);
    }
  });
  std::vector<std::string> rows;
  for (std::size_t round = 0; round < found[0].size(); ++round) {
    for (const auto& own : found)
      rows.insert(rows.end(), own.at(round).begin(), own.at(round).end());
  }
  return rows;
}

TEST_CASE_METHOD(scratch_folder, "ranks find each row once and on its line, quoted line ends too") {
  const std::string end = GENERATE("\n", "\r\n");
  random_stream random{11};
  std::string text = "\xEF\xBB\xBFsep=;" + end + "A title" + end + "id;\"the\nnote\"" + end;
  for (int row = 0; row < 400; ++row) {
    const std::array<std::string, 6> notes{"plain",
                                           "5'11\"",
                                           "\"a;b\"",
                                           "\"one\n2;two\n3;\"\"x\"\"\"",
                                           "\"" + std::string(90, '\n') + "far\"",
                                           "caf\xC3\xA9"};
    text +=
        std::to_string(row) + ';' + notes.at(random.below(6)) + (row % 37 == 0 ? end + end : end);
  }
  write_file("t.csv", text + "400;last");
  std::vector<std::string> wanted;
  delimited_table("t.csv").for_each_block([&](const frame& block) { note_rows(block, wanted); });
  REQUIRE(wanted.size() == 401);
  for (const int ranks : {2, 5}) {
    for (const index_t batch : {1, 7, 300, 100'000}) CHECK(shared_rows(ranks, batch) == wanted);
  }
}

TEST_CASE_METHOD(scratch_folder, "text whose lines end in returns is not shared out") {
  write_file("t.csv", "a,b\r1,2\r3,4\r");
  std::array<bool, 2> shared{true, true};
  thread_rank::launch(2, [&](const thread_rank& own) {
    shared.at(own.rank()) =
        detail::table_sharing::open(delimited_table("t.csv"), own, 10) != nullptr;
  });
  CHECK(shared == std::array{false, false});
}

}  // namespace text_share_test
