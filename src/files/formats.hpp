#pragma once

#include <iosfwd>
#include <nlohmann/json_fwd.hpp>
#include <smallarea/workflow/request.hpp>
#include <src/files/encoding.hpp>
#include <src/files/gdal.hpp>

namespace smallarea::app {

/// A finding as a fit file has it, with `text` for its message.
nlohmann::ordered_json finding_to_json(const finding& found, const std::string& text);

/// Writes the fit of a result that has one. `spell` rewrites the options that the findings name.
void write_fit(std::ostream& out, const std::string& command, const workflow::result& made,
               const std::function<std::string(std::string_view)>& spell);

// Sheets of Excel workbooks.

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

/// A layer's attributes and, if it has geometry, its polygons: as they are, or `in_degrees`.
/// GDAL must have left its text unconverted.
workflow::opened_table read_map_layer(const gdal& api, gdal::handle layer, const std::string& name,
                                      const cell_decoder& decode, bool in_degrees);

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

// The formats that GDAL reads: each has sheets or layers.

enum class layered_format {
  archive,  ///< A workbook, or a zipped shapefile.
  shapefile,
  geopackage,
};

std::optional<layered_format> layered_format_of(std::string_view start, const std::string& path);

opened_file open_layered_file(const std::string& path, layered_format format,
                              const workflow::table_reading& reading);

}  // namespace smallarea::app
