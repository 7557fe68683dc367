#pragma once

#include <smallarea/census/ell.hpp>
#include <smallarea/census/empirical_best.hpp>
#include <smallarea/census/hb_census.hpp>
#include <smallarea/census/hb_three_level.hpp>
#include <smallarea/census/matrix_census.hpp>
#include <support/catch.hpp>
#include <support/synthetic.hpp>

/// small_survey with a fit and a census, whose area 12 is unsampled.
struct small_map : small_survey {
  small_map() : census{{3, 70, 40, 900, 1, 65, 129, 20, 64, 300, 8, 50, 80}, random} {
    for (int i = 0; i < census.x.rows(); ++i) {
      size.push_back(static_cast<double>(random.below(6) + 1));
      line.push_back(5 + 3 * random.uniform());
    }
  }

  households census;
  std::vector<double> size;
  std::vector<double> line;
  smallarea::nested_error_fit<double> fitted = smallarea::fit(smallarea::nested_error{
      welfare, rows.x, rows.area, {.transformation = smallarea::log_transformation{}}});
};

inline void check_same_estimates(const smallarea::estimates<double>& a,
                                 const smallarea::estimates<double>& b, double relative) {
  REQUIRE(a.rows.size() == b.rows.size());
  for (std::size_t i = 0; i < a.rows.size(); ++i) {
    INFO(a.rows[i].area << ' ' << a.rows[i].indicator);
    CHECK(a.rows[i].area == b.rows[i].area);
    CHECK_THAT(a.rows[i].value, near(b.rows[i].value, relative));
    CHECK_THAT(a.rows[i].se.value_or(0), near(b.rows[i].se.value_or(0), relative));
  }
}
