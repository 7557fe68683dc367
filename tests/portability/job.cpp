// One EB job from text to text, for other compilers, standard libraries and processors.
#if defined(_WIN32)
#include <windows.h>
#endif

#include <iostream>
#include <smallarea/smallarea.hpp>
#include <smallarea/workflow/eb.hpp>

int main() {
  // Two areas that mirror each other about the line, so that exactly half of all are poor.
  const auto rows =
      smallarea::input::from_text("rows", "area,y\na,7.5\na,8\na,9\nb,11\nb,12\nb,12.5\n");
  smallarea::workflow::eb_request request;
  request.survey = rows;
  request.census = rows;
  request.formula = "y ~ 1";
  request.area = "area";
  request.transform = "none";
  request.line = 10.0;
  request.levels = "all";
  const smallarea::workflow::result made = request.run();
  write_csv(std::cout, made.table);
  const smallarea::estimate<double>& rate = made.estimates.at("all", "fgt0");
  return std::abs(rate.value - 0.5) < 1e-9 && rate.se > 0 ? 0 : 1;
}
