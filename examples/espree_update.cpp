// Updates a pseudo-census with a later survey, and scores the new map and the stale one against the
// truth. update_map.sh makes its files.
#include <iostream>
#include <smallarea/io/read_estimates.hpp>
#include <smallarea/io/table_files.hpp>
#include <smallarea/io/write_estimates.hpp>
#include <smallarea/tables/espree.hpp>

int main() {
  using namespace smallarea;
  const auto poor_in = [](const csv_table& rows) -> Eigen::VectorXi {
    return (rows.numbers("welfare").array() < rows.numbers("line").array()).cast<int>();
  };
  const csv_table later{"later_survey.csv"};
  const survey_design<double> design{later.rows(),
                                     {.weight = later.numbers("weight"),
                                      .strata = later.labels("stratum"),
                                      .psu = later.labels("cluster"),
                                      .lonely_psu = lonely_psu::adjust}};
  const espree_results updated =
      espree(read_contingency_table("pseudo.csv"),
             {design,
              {{"poor", poor_in(later)},
               {"region", later.labels("region")},
               {"x3", later.labels("x3")},
               {"x4", later.labels("x4")}}},
             {.report = {.area = "area", .outcome = "poor"},
              .margins = {{"poor", "region"}, {"poor", "x3"}, {"poor", "x4"}},
              .fit = {.empty = {0.0001}, .nested = {{"area", "region"}}}});
  write_estimates(std::cout, updated);

  const csv_table everyone{"later_population.csv"};
  const estimates<double> truth = direct(survey_design<double>{everyone.rows()},
                                         poor_in(everyone).cast<double>(), everyone.labels("area"));
  const estimates<double> stale = read_estimates(csv_table{"estimates.csv"});
  Eigen::Array3d sums = Eigen::Array3d::Zero();
  for (const estimate<double>& real : truth.rows) {
    const estimate<double>& now = updated.at(real.area, "1");
    sums += Eigen::Array3d{std::pow(stale.at(real.area, "fgt0").value - real.value, 2),
                           std::pow(now.value - real.value, 2),
                           now.lower <= real.value && real.value <= now.upper ? 1.0 : 0.0};
  }
  sums /= static_cast<double>(truth.rows.size());
  std::cerr << "RMSE of the stale map " << std::sqrt(sums[0]) << ", of the updated map "
            << std::sqrt(sums[1]) << "; coverage of its 95% intervals " << sums[2] << '\n';
}
