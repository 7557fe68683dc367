#pragma once

#include <cli/files/open_table.hpp>

// The formats that GDAL reads: each has sheets or layers.
namespace smallarea::cli {

enum class layered_format {
  archive,  ///< A workbook, or a zipped shapefile.
  shapefile,
  geopackage,
};

std::optional<layered_format> layered_format_of(std::string_view start, const std::string& path);

opened_file open_layered_file(const std::string& path, layered_format format, const file_form& form,
                              const std::function<void(const finding&)>& tell);

}  // namespace smallarea::cli
