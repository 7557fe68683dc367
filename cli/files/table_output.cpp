#include <cli/files/statistical_file.hpp>
#include <cli/files/table_output.hpp>
#include <cli/files/worksheet.hpp>
#include <cli/messages.hpp>
#include <smallarea/io/delimited.hpp>

namespace smallarea::cli {

void require_table_format(const std::string& path) {
  if (text::lower_case(path).ends_with(".xlsx")) gdal::load(path + " is an Excel workbook");
  if (text::lower_case(path).ends_with(".dta")) require_readstat(path);
}

void write_table_as(std::ostream& out, const table_source& table, const std::string& path) {
  if (text::lower_case(path).ends_with(".xlsx"))
    return write_workbook(
        out, {{table.name().starts_with("the ") ? table.name().substr(4) : "table", table.read()}},
        path);
  if (text::lower_case(path).ends_with(".dta")) return write_stata_file(out, table.read(), path);
  write_csv(out, table);
}

}  // namespace smallarea::cli
