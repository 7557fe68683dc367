#pragma once

#include <ostream>
#include <smallarea/frames/table_source.hpp>

// The formats that ReadStat reads and writes.
namespace smallarea::cli {

enum class statistical_format { stata, spss, sas, sas_transport };

std::optional<statistical_format> statistical_format_of(std::string_view start);

/// Throws input_error, which names the file, if the program was built without ReadStat.
void require_readstat(const std::string& path);

/// Streams a file's numbers, text and codes with labels. `encoding` is for a file that declares
/// none.
table_source open_statistical_file(const std::string& path, statistical_format format,
                                   const std::string& encoding, bool value_codes);

/// Writes the format of Stata 14. Names are changed where Stata would not allow them, and the
/// variables' labels keep them as they were. `name` stands for the file in messages.
void write_stata_file(std::ostream& out, const frame& table, const std::string& name);

}  // namespace smallarea::cli
