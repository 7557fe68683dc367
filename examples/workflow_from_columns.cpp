// Usage: workflow_from_columns SURVEY CENSUS AREA FORMULA, for files of numbers and one column of
// labels.
#include <iostream>
#include <smallarea/io/csv_table.hpp>
#include <smallarea/workflow/eb.hpp>

#include "gzip_input.hpp"

using namespace smallarea;

/// Stands for wherever a program's vectors of numbers and of strings come from.
frame in_memory(const csv_table& file, const std::string& area) {
  std::vector<std::string> codes(file.rows());
  for (index_t row = 0; row < file.rows(); ++row) codes[row] = file.at(area).label(row);
  std::vector<named_column> columns{{area, codes}};
  for (const std::string& name : file.columns()) {
    if (name != area) columns.push_back({name, file.numbers(name)});
  }
  return {file.name(), columns};
}

int main(int count, char** words) {
  if (count != 5) return 2;
  workflow::eb_request request;
  request.survey = in_memory(csv_table{words[1]}, words[3]);
  request.census = in_memory(csv_table{gzip_input(words[2])}, words[3]);
  request.area = words[3];
  request.formula = words[4];
  request.line = "line";
  request.transform = workflow::welfare_scale::log_shift;
  request.bootstrap = 20;
  write_csv(std::cout, request.run().table);
}
