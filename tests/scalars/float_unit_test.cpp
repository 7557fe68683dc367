#include <support/scalar_types.hpp>

namespace scalar_types {

template std::vector<double> unit_level_results<double>();

TEST_CASE("the unit-level estimators in float agree with double") {
  check_agreement<float>(unit_level_results<float>(), unit_level_results<double>());
}

}  // namespace scalar_types
