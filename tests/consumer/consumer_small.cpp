// Uses Eigen, Boost.Math and threads, which the target must supply.
#include <smallarea/core/executor.hpp>
#include <smallarea/results/normality.hpp>

int main() {
  std::vector<double> values(5);
  smallarea::executor{smallarea::thread_executor{2}}.for_each(
      5, [&](smallarea::index_t i) { values[i] = static_cast<double>(i); });
  return std::abs(smallarea::check_normality(values).skewness) < 1e-12 ? 0 : 1;
}
