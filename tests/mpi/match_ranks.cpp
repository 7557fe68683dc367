// Run under mpirun. It fails unless every rank's map equals that of a single process to 1e-12.
#include <iostream>
#include <smallarea/instances.hpp>
#include <smallarea/mpi_executor.hpp>

int main() {
  using namespace smallarea;
  MPI_Init(nullptr, nullptr);
  constexpr int rows = 140'000;  // Three blocks.
  random_stream random{1};
  matrix<double> x = matrix<double>::Ones(rows, 2);
  vector<double> welfare(rows);
  std::vector<int> area(rows);
  for (int row = 0; row < rows; ++row) {
    area[row] = static_cast<int>(random.below(20));
    x(row, 1) = random.normal();
    welfare[row] =
        std::exp(2 + 0.4 * x(row, 1) + 0.2 * std::sin(area[row]) + 0.5 * random.normal());
  }
  const auto fitted = fit(nested_error{welfare.head(400),
                                       x.topRows(400),
                                       std::span{area}.first(400),
                                       {.transformation = log_transformation{}}});
  const auto map = [&](const executor& workers) {
    return empirical_best(fitted, matrix_census{x, area, {.line = 5.0}}, {.overall = true},
                          {.replicates = 16, .executor = workers});
  };
  const auto alone = map(thread_executor{1});
  const auto shared = map(mpi_executor{});
  double worst = 0;
  for (std::size_t i = 0; i < alone.rows.size(); ++i) {
    worst = std::max({worst, std::abs(shared.rows.at(i).value / alone.rows[i].value - 1),
                      std::abs(*shared.rows[i].se / *alone.rows[i].se - 1)});
  }
  std::cout << "Largest relative difference: " << worst << '\n';
  MPI_Finalize();
  return worst <= 1e-12 ? 0 : 1;
}
