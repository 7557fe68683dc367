// Usage: workflow_from_files SURVEY CENSUS AREA FORMULA
#include <iostream>
#include <smallarea/workflow/eb.hpp>

#include "gzip_input.hpp"

int main(int count, char** words) {
  if (count != 5) return 2;
  smallarea::workflow::eb_request request;
  request.survey = words[1];
  request.census = gzip_input(words[2]);
  request.area = words[3];
  request.formula = words[4];
  request.line = "line";
  request.transform = "log-shift";
  request.bootstrap = 20;
  const smallarea::workflow::result result = request.run();
  for (const smallarea::finding& found : result.findings)
    std::cerr << found.code << ": " << found.message << '\n';
  write_csv(std::cout, result.table);
}
