#pragma once

#include <iosfwd>
#include <nlohmann/json_fwd.hpp>
#include <smallarea/workflow/request.hpp>
#include <src/files/encoding.hpp>
#include <src/files/workbook/workbook.hpp>

namespace smallarea::app {

/// A finding as a fit file has it, with `text` for its message.
nlohmann::ordered_json finding_to_json(const finding& found, const std::string& text);

/// Writes the fit of a result that has one. `spell` rewrites the options that the findings name.
void write_fit(std::ostream& out, const std::string& command, const workflow::result& made,
               const std::function<std::string(std::string_view)>& spell);

/// Throws input_error if the format that a file's name ends in needs a library that is missing.
void require_table_format(const std::string& path);

/// Writes a workbook if the name ends in .xlsx, a Stata file if in .dta, and otherwise CSV.
void write_table_as(std::ostream& out, const table_source& table, const std::string& path);

// The formats that ReadStat reads and writes.

enum class statistical_format { stata, spss, sas, sas_transport };

std::optional<statistical_format> statistical_format_of(std::string_view start);

/// Throws input_error, which names the file, if the program was built without ReadStat.
void require_readstat(const std::string& path);

/// Streams a file's numbers, text and codes with labels.
table_source open_statistical_file(const std::string& path, statistical_format format,
                                   const workflow::table_reading& reading);

/// Writes the format of Stata 14. Names are changed where Stata would not allow them, and the
/// variables' labels keep them as they were. `name` stands for the file in messages.
void write_stata_file(std::ostream& out, const frame& table, const std::string& name);

/// Checks a file of SAS or SPSS that another reader has read, for what such readers pass over. It
/// gives the table any weight that the file declares.
void check_statistical_file(const std::string& path, workflow::opened_table& table);

struct opened_file {
  workflow::opened_table table;
  /// For a map: the file as a GeoJSON FeatureCollection, with a feature for each row.
  std::function<nlohmann::ordered_json()> geojson{};
};

/// Opens a file of any of the formats, which is known by its contents. "-" is standard input.
opened_file open_table(const std::string& path, const workflow::table_reading& reading);

/// A FeatureCollection's properties as text, and its polygons. A feature's `id` is a property too.
opened_file open_geojson_file(const input& file, const std::string& encoding_advice = {});

/// The features of another format's map.
nlohmann::ordered_json to_geojson(const frame& properties, const std::vector<outline>& outlines);

/// The files that go with a shapefile's .shp or .dbf, whether or not they are there. Any other file
/// has none.
std::vector<std::filesystem::path> parts_of_file(const std::filesystem::path& path);

}  // namespace smallarea::app
