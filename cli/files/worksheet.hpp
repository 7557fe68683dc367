#pragma once

#include <cli/files/gdal.hpp>
#include <ostream>
#include <smallarea/frames/frame.hpp>

// Sheets of Excel workbooks.
namespace smallarea::cli {

/// The table on a sheet that GDAL has opened as text without a header. A title above the names and
/// empty rows are passed over, and rows keep the sheet's numbers.
frame read_worksheet(const gdal& api, gdal::handle sheet, const std::string& name);

struct named_sheet {
  std::string name;  ///< It is changed as far as Excel needs.
  frame rows;
};

/// Writes a workbook. Text is stored as text, so it is never taken for a formula or a
/// number. `name` stands for the file in messages.
void write_workbook(std::ostream& out, const std::vector<named_sheet>& sheets,
                    const std::string& name);

}  // namespace smallarea::cli
