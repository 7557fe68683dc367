#include <support/scalar_types.hpp>

namespace scalar_types {

TEST_CASE("the unit-level estimators in long double agree with double") {
  check_agreement<long double>(unit_level_results<long double>(), unit_level_results<double>());
}

}  // namespace scalar_types
