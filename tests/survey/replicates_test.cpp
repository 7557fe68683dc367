#include <support/clustered.hpp>
#include <support/moments.hpp>

using namespace smallarea;

namespace {

template <class Method>
double variance_of_total(const clustered_sample& data, const Method& method) {
  return std::pow(
      *direct(data.design(), data.y, data.domain,
              {.indicators = {indicator::total()}, .executor = thread_executor{1}}, method)
           .rows[1]
           .se,
      2);
}

}  // namespace

TEST_CASE("Hadamard matrices are orthogonal, normalised and nearly as small as can be") {
  for (int least = 1; least <= 120; least += 4) {
    const detail::hadamard signs{least};
    const auto order = signs.order();
    const Eigen::MatrixXd h = Eigen::MatrixXd::NullaryExpr(
        order, order, [&](auto i, auto j) { return double(signs(i, j)); });
    INFO(order);
    CHECK((least <= order && order <= least + 7));
    CHECK(h.col(0).sum() == order);
    CHECK(h.transpose() * h == order * Eigen::MatrixXd::Identity(order, order));
  }
}

TEST_CASE(
    "for a total, the jackknife and fully balanced replication equal the linearised variance") {
  const clustered_sample uneven{{2, 3, 7}};
  CHECK_THAT(variance_of_total(uneven, jackknife{}),
             near(variance_of_total(uneven, linearisation{}), 1e-12));
  const clustered_sample pairs{std::vector<int>(19, 2)};
  for (const double fay : {0.0, 0.3}) {
    CHECK_THAT(variance_of_total(pairs, balanced_replication{.fay = fay}),
               near(variance_of_total(pairs, linearisation{}), 1e-12));
  }
  CHECK(balanced_replication{}.make_weights(pairs.design()).count() == 20);
  CHECK(balanced_replication{.replicates = 8}.make_weights(pairs.design()).count() == 8);
  CHECK_THAT(variance_of_total(pairs, jackknife{.sampled_psus = 1}),
             near(variance_of_total(pairs, linearisation{}), 1e-12));
}

TEST_CASE("the random schemes average to the linearised variance") {
  const clustered_sample data{{2, 3, 4, 12, 6, 2}};
  const double expected = variance_of_total(data, linearisation{});
  std::array<moments, 4> got;
  for (std::uint64_t seed = 0; seed < 400; ++seed) {
    got[0].add(variance_of_total(data, rao_wu_bootstrap{.replicates = 10, .seed = seed}));
    got[1].add(variance_of_total(data, group_jackknife{6, seed}));
    got[2].add(
        variance_of_total(data, jackknife{.sampled_strata = 3, .sampled_psus = 2, .seed = seed}));
    got[3].add(variance_of_total(data, balanced_replication{.fay = 0.3, .seed = seed}));
  }
  for (int i = 0; i < 4; ++i) CHECK_THAT(expected, got[i].band());
}

TEST_CASE("partial balancing averages to the linearised variance over the order of the PSUs") {
  clustered_sample data{std::vector<int>(6, 2)};
  const std::vector<int> original = data.psu;
  double mean = 0;
  for (int flips = 0; flips < 64; ++flips) {
    for (std::size_t row = 0; row < original.size(); ++row)
      data.psu[row] = original[row] ^ (flips >> data.stratum[row] & 1);
    mean += variance_of_total(data, balanced_replication{.replicates = 4}) / 64;
  }
  CHECK_THAT(mean, near(variance_of_total(data, linearisation{}), 1e-12));
}

TEST_CASE("supplied weights give what the scheme that made them gives, on any number of threads") {
  const clustered_sample data{{3, 4}};
  const auto made = jackknife{}.make_weights(data.design());
  supplied_weights<double> supplied{Eigen::MatrixXd(35, made.count()), made.scale};
  for (int r = 0; r < made.count(); ++r) supplied.weights.col(r) = made.weights(r);
  direct_options<double> options{.indicators = {indicator::entropy(1)},
                                 .executor = thread_executor{1}};
  const auto expected = direct(data.design(), data.y, data.domain, options, jackknife{});
  options.executor = thread_executor{4};
  CHECK(direct(data.design(), data.y, data.domain, options, supplied).rows[0].se ==
        expected.rows[0].se);
  CHECK_THAT(direct(data.design(), data.y, data.domain, options).findings.at(0).message,
             has("only from replicate weights: 'ge1'"));
  CHECK_THROWS_WITH(balanced_replication{}.make_weights(data.design()), has("{fay = 0.3}"));
  CHECK_THROWS_WITH(jackknife{}.make_weights(clustered_sample{{2, 1}}.design()),
                    has("one PSU: '1'"));
}
