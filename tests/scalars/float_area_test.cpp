#include <support/scalar_types.hpp>

namespace scalar_types {

template std::vector<double> area_level_results<double>();

TEST_CASE("the area-level estimators in float agree with double") {
  check_agreement<float>(area_level_results<float>(), area_level_results<double>());
}

}  // namespace scalar_types
