#pragma once

#include <iosfwd>
#include <src/files/workbook/xml_reader.hpp>

// Excel's workbooks, in the format .xlsx.
namespace smallarea::app {

/// The table on the sheet that is named, or else on the first. `file` stands for it in messages.
workflow::opened_table read_workbook(const std::string& file, const part_reader& parts,
                                     const workflow::table_reading& reading);

struct named_sheet {
  std::string name;  ///< It is changed as far as Excel needs.
  frame rows;
};

/// Text is stored as text, so it is never taken for a formula or a number. `name` stands for the
/// file in messages.
void write_workbook(std::ostream& out, const std::vector<named_sheet>& sheets,
                    const std::string& name);

}  // namespace smallarea::app
