#include <set>
#include <smallarea/core/random.hpp>
#include <support/moments.hpp>

using namespace smallarea;

static_assert(std::uniform_random_bit_generator<random_stream>);

TEST_CASE("the generator is SplitMix64") {
  // The published first outputs for the state 1234567.
  random_stream random = smallarea::detail::stream_starting_at(1234567 + detail::stream_step);
  CHECK(random() == 6457827717110365317U);
  CHECK(random() == 3203168211198807973U);
}

TEST_CASE("every seed and index has a stream of its own") {
  std::set<std::uint64_t> firsts;
  moments product;
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    for (std::uint64_t a = 0; a < 20; ++a) {
      for (std::uint64_t b = 0; b < 20; ++b) {
        firsts.insert(random_stream{seed, {a, b}}());
        product.add(random_stream{seed, {a, b}}.normal() *
                    random_stream{seed, {a, b + 1}}.normal());
      }
    }
  }
  CHECK(firsts.size() == 8000);
  CHECK_THAT(0, product.band());
}

TEST_CASE("gamma draws have the right first two moments") {
  const double shape = GENERATE(0.2, 1.0, 3.5, 400.0);
  random_stream random{5};
  moments first;
  moments second;
  for (int i = 0; i < 100000; ++i) {
    const double draw = random.gamma(shape);
    first.add(draw);
    second.add((draw - shape) * (draw - shape));
  }
  CHECK_THAT(shape, first.band());
  CHECK_THAT(shape, second.band());
}
