#include <smallarea/core/executor.hpp>
#include <support/catch.hpp>

using namespace smallarea;

TEST_CASE("every task runs once, in nested batches too") {
  const executor workers{thread_executor{GENERATE(1, 2, 7)}};
  for (int round = 0; round < 50; ++round) {
    std::vector<int> runs(60);
    workers.for_each(20, [&](auto i) { workers.for_each(3, [&](auto j) { ++runs[3 * i + j]; }); });
    REQUIRE(std::ranges::count(runs, 1) == 60);
  }
}

TEST_CASE("the lowest-numbered failure is the one reported") {
  const executor workers{thread_executor{4}};
  const auto task = [](auto i) {
    if (i % 10 == 7) detail::reject("task ", i);
  };
  for (int round = 0; round < 50; ++round)
    REQUIRE_THROWS_WITH(workers.for_each(200, task), "task 7");
  CHECK_THROWS_WITH(thread_executor{-1}, has("threads = -1"));
}
