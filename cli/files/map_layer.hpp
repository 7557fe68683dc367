#pragma once

#include <cli/files/gdal.hpp>
#include <smallarea/workflow/table_input.hpp>

namespace smallarea::cli {

/// A layer's attributes and, if it has geometry, its polygons: as they are, or `in_degrees`.
/// `encoding` is for text that is not UTF-8 once GDAL has read it, as that of a shapefile is which
/// names no code page.
workflow::opened_table read_map_layer(const gdal& api, gdal::handle layer, const std::string& name,
                                      const std::string& encoding, bool in_degrees);

}  // namespace smallarea::cli
