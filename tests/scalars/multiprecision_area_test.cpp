#include <boost/multiprecision/cpp_bin_float.hpp>
#include <boost/multiprecision/eigen.hpp>
#include <support/scalar_types.hpp>

namespace scalar_types {

using fifty_digits = boost::multiprecision::cpp_bin_float_50;

TEST_CASE("the area-level estimators in 50 digits agree with double") {
  check_agreement<fifty_digits>(area_level_results<fifty_digits>(), area_level_results<double>());
}

}  // namespace scalar_types
