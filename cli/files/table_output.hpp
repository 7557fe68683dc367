#pragma once

#include <ostream>
#include <smallarea/frames/table_source.hpp>

namespace smallarea::cli {

/// Throws input_error if the format that a file's name ends in needs a library that is missing.
void require_table_format(const std::string& path);

/// Writes a workbook if the name ends in .xlsx, a Stata file if in .dta, and otherwise CSV.
void write_table_as(std::ostream& out, const table_source& table, const std::string& path);

}  // namespace smallarea::cli
