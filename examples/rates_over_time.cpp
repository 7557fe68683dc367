// Estimates for each area and year, with the changes between years. panel.csv has the columns area,
// year, x, y and v, the variance of y. pairs.csv has from and to, for each pair of neighbours.
#include <iostream>
#include <smallarea/area_level/spatial_fay_herriot.hpp>
#include <smallarea/io.hpp>

int main() {
  using namespace smallarea;
  const csv_table panel{"panel.csv"};
  const csv_table pairs{"pairs.csv"};
  const model_columns columns{"y ~ x", panel};
  const fay_herriot model{columns.response(panel),
                          panel.numbers("v"),
                          columns.covariates(panel),
                          {.areas = panel.labels("area"), .periods = panel.labels("year")}};
  const area_effects<double> effects{neighbours<double>{pairs.labels("from"), pairs.labels("to")}};
  write_estimates(std::cout, eblup(fit(model, effects)));
}
