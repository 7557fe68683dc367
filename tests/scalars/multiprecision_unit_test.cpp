#include <boost/multiprecision/cpp_bin_float.hpp>
#include <boost/multiprecision/eigen.hpp>
#include <support/scalar_types.hpp>

namespace scalar_types {

using fifty_digits = boost::multiprecision::cpp_bin_float_50;

TEST_CASE("the unit-level estimators in 50 digits agree with double") {
  check_agreement<fifty_digits>(unit_level_results<fifty_digits>(), unit_level_results<double>());
}

TEST_CASE("a multiprecision fit has the digits of its type") {
  // Balanced data, for which REML is the analysis of variance: mean squares 49 and 1.
  const std::vector<fifty_digits> y{1, 2, 3, 4, 5, 6, 9, 10, 11};
  const auto fitted =
      fit(nested_error{y, matrix<fifty_digits>::Ones(9, 1), {1, 1, 1, 2, 2, 2, 3, 3, 3}});
  CHECK(static_cast<double>(abs(fitted.area_variance() - 16)) < 1e-30);
  CHECK(static_cast<double>(abs(fitted.unit_variance() - 1)) < 1e-30);
}

}  // namespace scalar_types
