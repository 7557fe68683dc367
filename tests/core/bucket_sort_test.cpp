#include <smallarea/core/detail/sample_statistics.hpp>
#include <smallarea/core/random.hpp>
#include <support/catch.hpp>

TEST_CASE("the bucket sort agrees with std::sort, however the keys are spread") {
  smallarea::random_stream random{5};
  const std::vector<std::function<double()>> laws{
      [&] { return random.normal(); },
      [&] { return std::exp(40 * random.normal()); },
      [&] { return static_cast<double>(random.below(3)); },
      [&] { return 1e-320 * random.uniform(); },
      [&] { return 1.7e308 * (2 * random.uniform() - 1); },
      [&] { return random.uniform() < 0.1 ? -HUGE_VAL : random.normal(); },
      [] { return 4.0; }};
  for (const auto& law : laws) {
    for (const int count : {0, 1, 63, 64, 3000}) {
      std::vector<double> keys(count);
      std::ranges::generate(keys, law);
      const std::vector<double> sorted =
          smallarea::detail::bucket_sorted(keys, [&](std::size_t i) { return keys[i]; });
      std::ranges::sort(keys);
      CHECK(sorted == keys);
    }
  }
}
