#pragma once

#include <zip.h>

#include <support/sheet.hpp>

#if __has_include(<readstat.h>)
#include <readstat.h>

/// The value labels of some columns.
using label_sets = std::map<std::string, std::map<int, std::string>>;

/// Is given each variable before the file is written.
using variable_hook = std::function<void(readstat_writer_t*, readstat_variable_t*)>;

/// Saves cells in the format that the name ends in: .dta, .sav, .sas7bdat or .xpt. A column is text
/// if any of its cells is.
inline void save_typed(const sheet& cells, const std::string& path, const label_sets& labels = {},
                       int version = 0, const variable_hook& adjust = {}) {
  std::ofstream out{path, std::ios::binary};
  readstat_writer_t* const writer = readstat_writer_init();
  readstat_set_data_writer(
      writer, [](const void* bytes, std::size_t count, void* stream) -> ssize_t {
        static_cast<std::ostream*>(stream)->write(static_cast<const char*>(bytes), count);
        return count;
      });
  if (version > 0) readstat_writer_set_file_format_version(writer, version);
  readstat_writer_set_table_name(writer, "DATA");
  std::vector<readstat_variable_t*> variables;
  for (const std::string& name : cells.names) {
    const bool text = std::ranges::any_of(cells.rows, [&](const sheet::row& row) {
      return !row[variables.size()].empty() &&
             !smallarea::detail::parse_number(row[variables.size()]);
    });
    const bool coded = labels.contains(name);
    variables.push_back(readstat_add_variable(writer, name.c_str(),
                                              text    ? READSTAT_TYPE_STRING
                                              : coded ? READSTAT_TYPE_INT32
                                                      : READSTAT_TYPE_DOUBLE,
                                              text ? 24 : 8));
    if (adjust) adjust(writer, variables.back());
    if (!coded) continue;
    readstat_label_set_t* const set =
        readstat_add_label_set(writer, READSTAT_TYPE_INT32, name.c_str());
    for (const auto& [code, label] : labels.at(name))
      readstat_label_int32_value(set, code, label.c_str());
    readstat_variable_set_label_set(variables.back(), set);
  }
  REQUIRE((path.ends_with(".dta")   ? readstat_begin_writing_dta
           : path.ends_with(".sav") ? readstat_begin_writing_sav
           : path.ends_with(".xpt")
               ? readstat_begin_writing_xport
               : readstat_begin_writing_sas7bdat)(writer, &out, cells.rows.size()) == READSTAT_OK);
  for (const sheet::row& row : cells.rows) {
    readstat_begin_row(writer);
    for (std::size_t j = 0; j < row.size(); ++j) {
      const readstat_type_t type = readstat_variable_get_type(variables[j]);
      type == READSTAT_TYPE_STRING
          ? readstat_insert_string_value(writer, variables[j], row[j].c_str())
      : row[j].empty() ? readstat_insert_missing_value(writer, variables[j])
      : type == READSTAT_TYPE_FLOAT
          ? readstat_insert_float_value(writer, variables[j], std::stof(row[j]))
      : type == READSTAT_TYPE_INT32
          ? readstat_insert_int32_value(writer, variables[j], std::stoi(row[j]))
          : readstat_insert_double_value(writer, variables[j], std::stod(row[j]));
    }
    readstat_end_row(writer);
  }
  readstat_end_writing(writer);
  readstat_writer_free(writer);
}
#endif

/// Saves pairs of a member's name and its bytes.
inline void save_zip(const std::string& path, const std::map<std::string, std::string>& members) {
  zip_t* const archive = zip_open(path.c_str(), ZIP_CREATE | ZIP_TRUNCATE, nullptr);
  for (const auto& [name, bytes] : members)
    zip_file_add(archive, name.c_str(), zip_source_buffer(archive, bytes.data(), bytes.size(), 0),
                 0);
  REQUIRE(zip_close(archive) == 0);
}

/// True if GDAL's programs are there, and so its library.
inline bool finds_gdal() { return std::system("command -v ogr2ogr >/dev/null") == 0; }

#define NEEDS_GDAL() SKIP_UNLESS(finds_gdal(), "GDAL is not installed")

/// Converts a file with GDAL's own program.
inline void convert(const std::string& from, const std::string& to,
                    const std::string& options = "") {
  REQUIRE(std::system(("ogr2ogr " + options + ' ' + to + ' ' + from + " 2>/dev/null").c_str()) ==
          0);
}
