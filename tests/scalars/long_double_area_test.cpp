#include <support/scalar_types.hpp>

namespace scalar_types {

TEST_CASE("the area-level estimators in long double agree with double") {
  check_agreement<long double>(area_level_results<long double>(), area_level_results<double>());
}

}  // namespace scalar_types
