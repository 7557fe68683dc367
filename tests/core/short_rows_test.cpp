#include <smallarea/core/detail/short_rows.hpp>
#include <smallarea/core/random.hpp>
#include <support/catch.hpp>

TEST_CASE("the extremes of columns are Eigen's, wherever the pieces of a row end") {
  smallarea::random_stream random{5};
  for (smallarea::index_t columns = 1; columns < 14; ++columns) {
    for (const smallarea::index_t rows : {1, 2, 30}) {
      smallarea::detail::row_matrix<double> values(rows, columns);
      for (double& value : values.reshaped()) value = random.normal();
      const auto found = smallarea::detail::column_extremes(values.data(), rows, columns);
      CHECK(found[0] == values.colwise().minCoeff().transpose());
      CHECK(found[1] == values.colwise().maxCoeff().transpose());
    }
  }
}
