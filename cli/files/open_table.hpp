#pragma once

#include <nlohmann/json_fwd.hpp>
#include <smallarea/workflow/table_input.hpp>

namespace smallarea::cli {

struct file_form {
  std::string encoding{};  ///< As iconv names it.
  std::string sheet{};
  bool is_map = false;  ///< So text is taken for GeoJSON.
};

struct opened_file {
  workflow::opened_table table;
  /// For a map: the file as a GeoJSON FeatureCollection, with a feature for each row.
  std::function<nlohmann::ordered_json()> geojson{};
  bool has_sheet = false;  ///< It has the sheet or layer that was named.
};

/// Opens a file of any of the formats, which is known by its contents. "-" is standard input.
opened_file open_table(const std::string& path, const file_form& form,
                       const workflow::table_reading& reading);

}  // namespace smallarea::cli
