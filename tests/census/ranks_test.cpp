#include <smallarea/frames/pseudo_census_frames.hpp>
#include <smallarea/io/delimited.hpp>
#include <sstream>
#include <support/small_map.hpp>
#include <support/thread_ranks.hpp>

namespace ranks_test {
using namespace smallarea;

/// A census in blocks of 300, each of which lists its labels in order of first appearance.
struct short_blocks {
  const small_map& data;
  int rows = static_cast<int>(data.census.x.rows());

  [[nodiscard]] std::vector<std::string> scan(const executor&,
                                              const block_consumer<double>& consume) const {
    detail::label_index areas;
    for (int first = 0; first < rows; first += 300) {
      census_block<double> block{{{"area"}, {"owner", {"no", "yes"}}}, {}, {{"line"}}};
      for (int i = first; i < std::min(first + 300, rows); ++i) {
        block.levels[0].codes.push_back(areas.add(std::to_string(data.census.area[i])));
        block.levels[1].codes.push_back(static_cast<int>(data.census.x(i, 2)));
        for (const double value : data.census.x.row(i)) block.covariates.push_back(value);
        block.lines[0].values.push_back(6);
        block.size.push_back(data.size[i]);
      }
      block.levels[0].labels = areas.names();
      block.categories = {block.levels[1]};
      consume(block);
    }
    return {};
  }
};

std::string text_of(const pseudo_census& table) {
  std::ostringstream out;
  write_csv(out, to_table(std::make_shared<const pseudo_census>(table)));
  return out.str();
}

TEST_CASE("every rank gets the result of a single process, even a rank that has no block") {
  const small_map data;
  const int ranks = GENERATE(2, 3, 9);
  prediction_options<double> what{.overall = true, .simulations = 2, .pseudo_replicates = 5};
  for (const char* const name : {"mean", "fgt0", "fgt2", "gini", "q50"})
    what.indicators.push_back(indicator::named(name));
  const auto run = [&](const executor& workers) {
    return empirical_best(data.fitted, short_blocks{data}, what,
                          {.replicates = 20, .executor = workers});
  };
  const auto alone = run(thread_executor{1});
  std::vector<std::remove_const_t<decltype(alone)>> results(ranks);
  thread_rank::launch(ranks, [&](const thread_rank& own) { results[own.rank()] = run(own); });
  for (const auto& result : results) {
    check_same_estimates(result, alone, 1e-12);
    check_same_estimates(result, results[0], 0);
    CHECK(detail::messages_of(result.findings) == detail::messages_of(alone.findings));
    CHECK(text_of(*result.pseudo_census) == text_of(*alone.pseudo_census));
  }
}

TEST_CASE("ranks that differ in their seed or their fit are refused") {
  small_map data;
  const bool by_seed = GENERATE(true, false);
  std::vector<std::string> messages(2);
  thread_rank::launch(2, [&](const thread_rank& own) {
    const Eigen::VectorXd welfare = data.welfare * (by_seed ? 1 : 1 + 0.01 * own.rank());
    const auto fitted = fit(nested_error{
        welfare, data.rows.x, data.rows.area, {.transformation = log_transformation{}}});
    try {
      (void)empirical_best(
          fitted, short_blocks{data}, {},
          {.replicates = 2, .seed = by_seed ? 1U + own.rank() : 1U, .executor = own});
    } catch (const input_error& error) {
      messages[own.rank()] = error.what();
    }
  });
  for (const std::string& message : messages) CHECK_THAT(message, has("the ranks differ"));
}

TEST_CASE("what stops one rank stops them all, with its message") {
  small_map data;
  const auto failures = [&](int rows, const std::function<int(int)>& replicates) {
    std::vector<std::string> messages(3);
    thread_rank::launch(3, [&](const thread_rank& own) {
      try {
        (void)empirical_best(data.fitted, short_blocks{data, rows}, {},
                             {.replicates = replicates(own.rank()), .executor = own});
      } catch (const input_error& error) {
        messages[own.rank()] = error.what();
      }
    });
    CHECK(std::ranges::count(messages, messages[0]) == 3);
    return messages[0];
  };
  CHECK(failures(0, [](int) { return 0; }) == "the census has no households");
  CHECK_THAT(failures(900, [](int rank) { return 2 + rank; }), has("the ranks differ"));
  data.census.x(400, 1) = std::nan("");
  CHECK_THAT(failures(900, [](int) { return 0; }),
             has("covariates(400, 1) = nan") && has("(on rank 1)"));
}

}  // namespace ranks_test
