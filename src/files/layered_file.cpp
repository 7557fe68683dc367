#include <sys/stat.h>

#include <nlohmann/json.hpp>
#include <src/app/messages.hpp>
#include <src/files/formats.hpp>

namespace smallarea::app {
namespace {

/// What GDAL is to open, with the one driver that may do so.
struct gdal_source {
  std::string path;
  const char* driver;
};

constexpr std::string_view workbook_driver = "XLSX";
constexpr std::string_view shapefile_driver = "ESRI Shapefile";

/// The choice among a file's sheets, layers or shapefiles, which must not be empty.
class part_choice {
 public:
  part_choice(const std::string& file, const std::string& wanted,
              const std::function<void(const finding&)>& tell)
      : file_{file}, wanted_{wanted}, tell_{tell} {}

  std::size_t among(const std::vector<std::string>& names, std::string_view noun) {
    if (names.empty()) reject(file_, " has no ", noun, " with data. Check the file");
    auto found = std::ranges::find(names, wanted_);
    if (found == names.end())
      found = std::ranges::find(names, detail::lower_case(wanted_), detail::lower_case);
    named_ = named_ || found != names.end();
    if (found != names.end()) return found - names.begin();
    if (names.size() == 1) return 0;
    if (!wanted_.empty())
      reject(file_, " has no ", noun, ' ', in_quotes(wanted_), "; it has ", join_quoted(names, 30),
             ". Give one as {sheet}");
    tell_({"sheet-assumed",
           message(file_, " has the ", noun, "s ", join_quoted(names, 30),
                   ", and the first is read. Name the one that is meant with {sheet}"),
           {},
           {file_}});
    return 0;
  }

  /// True if the one that was asked for was there.
  [[nodiscard]] bool named() const { return named_; }

 private:
  const std::string& file_;
  const std::string& wanted_;
  const std::function<void(const finding&)>& tell_;
  bool named_ = false;
};

gdal_source find_in_archive(const gdal& api, const std::string& name, const std::string& path,
                            part_choice& choice) {
  constexpr double most_bytes = 1e9;
  constexpr std::size_t most_members = 10'000;
  const gdal::scope quiet{api};
  const std::string root = "/vsizip/{" + path + "}/";
  const std::unique_ptr<char*, void (*)(char**)> listed{
      api.list_files(root.substr(0, root.size() - 1).c_str()), api.free_list};
  std::vector<std::string> members;
  for (char** member = listed.get(); member != nullptr && *member != nullptr; ++member)
    members.emplace_back(*member);
  if (members.size() > most_members)
    reject(name, " has over ", most_members, " files in it. Unpack the one that is needed");
  double bytes = 0;
  std::vector<std::string> shapefiles;
  std::vector<std::string> stems;
  for (const std::string& member : members) {
    if (struct stat status{}; api.file_status((root + member).c_str(), &status) == 0)
      bytes += static_cast<double>(status.st_size);
    if (!detail::lower_case(member).ends_with(".shp") || member.starts_with("__MACOSX")) continue;
    shapefiles.push_back(root + member);
    stems.push_back(std::filesystem::path{member}.stem().string());
  }
  if (bytes > most_bytes)
    reject(name, " holds ", format_number(bytes / 1e9, 3),
           " GB, and the limit is 1 GB. Save a table as CSV, or simplify a map");
  if (std::ranges::count(members, "xl/workbook.xml") > 0)
    return {"XLSX:" + path, workbook_driver.data()};
  if (shapefiles.empty())
    reject(name,
           " is a zip archive, but no Excel workbook or shapefile can be read from it. Unpack it, "
           "or in Excel choose Save As and then 'CSV UTF-8'");
  return {shapefiles[choice.among(stems, "shapefile")], shapefile_driver.data()};
}

/// What a shapefile's .cpg or else its language byte declares, or nothing. The byte 87 stands for
/// the code page of whichever computer wrote the file, and so declares none.
std::string declared_encoding(const gdal& api, gdal::handle layer) {
  const auto item = [&](const char* name) -> std::string {
    const char* const value = api.metadata(layer, name, "SHAPEFILE");
    return value == nullptr ? "" : value;
  };
  if (!item("ENCODING_FROM_CPG").empty()) return item("ENCODING_FROM_CPG");
  return item("LDID_VALUE") == "87" ? "" : item("ENCODING_FROM_LDID");
}

gdal_owner open_dataset(const gdal& api, const gdal_source& source, const std::string& name,
                        const gdal::scope& errors) {
  const std::array<const char*, 2> drivers{source.driver, nullptr};
  const std::array<const char*, 2> unconverted{
      source.driver == shapefile_driver ? "ENCODING=" : nullptr, nullptr};
  gdal_owner dataset{
      api.open(source.path.c_str(), gdal::vector_data, drivers.data(), unconverted.data(), nullptr),
      api.close};
  if (!dataset) {
    reject("cannot read ", name, errors.error().empty() ? "" : " (" + errors.error() + ')',
           source.driver == shapefile_driver ? ". Keep a shapefile's .shp, .shx and .dbf together"
                                             : ". Save it again");
  }
  return dataset;
}

}  // namespace

std::optional<layered_format> layered_format_of(std::string_view start, const std::string& path) {
  using namespace std::string_view_literals;
  if (start.starts_with("PK\x03\x04")) return layered_format::archive;
  if (start.starts_with("SQLite format 3\0"sv)) return layered_format::geopackage;
  const bool attributes =
      detail::lower_case(path).ends_with(".dbf") && start.find('\0') != std::string_view::npos;
  return attributes || start.starts_with("\0\0\x27\x0A"sv)
             ? std::optional{layered_format::shapefile}
             : std::nullopt;
}

opened_file open_layered_file(const std::string& path, layered_format format,
                              const workflow::table_reading& reading) {
  const gdal& api = gdal::load(path + (format == layered_format::archive
                                           ? " is an Excel workbook or a zip archive"
                                       : format == layered_format::shapefile ? " is a shapefile"
                                                                             : " is a GeoPackage"));
  const std::string whole_path = std::filesystem::absolute(path).string();
  part_choice choice{path, reading.sheet, reading.tell};
  const gdal_source source =
      format == layered_format::archive
          ? find_in_archive(api, path, whole_path, choice)
          : gdal_source{whole_path,
                        format == layered_format::shapefile ? shapefile_driver.data() : "GPKG"};
  const bool workbook = source.driver == workbook_driver;
  const gdal::scope errors{api,
                           {{"OGR_XLSX_HEADERS", "DISABLE"}, {"OGR_XLSX_FIELD_TYPES", "STRING"}}};
  const gdal_owner dataset = open_dataset(api, source, path, errors);

  // Where a map is wanted, a GeoPackage's plain tables are no candidates.
  std::vector<int> layers;
  std::vector<std::string> names;
  for (int k = 0; k < api.layer_count(dataset.get()); ++k) {
    const gdal::handle layer = api.layer(dataset.get(), k);
    if (reading.is_map && !workbook && api.layer_geometry(layer) == gdal::no_geometry) continue;
    layers.push_back(k);
    names.emplace_back(api.layer_name(layer));
  }
  const int chosen = layers[choice.among(names, workbook ? "sheet" : "layer")];
  const gdal::handle layer = api.layer(dataset.get(), chosen);
  const cell_decoder decode{
      path, reading.encoding.empty() ? declared_encoding(api, layer) : reading.encoding,
      encoding_advice(reading)};
  opened_file file{workbook ? workflow::opened_table{read_worksheet(api, layer, path)}
                            : read_map_layer(api, layer, path, decode, false)};
  file.table.has_sheet = choice.named();
  if (!errors.error().empty())
    reject("cannot read all of ", path, " (", errors.error(), "). Save it again");
  if (!file.table.outlines) return file;
  file.geojson = [&api, source, path, chosen, decode] {
    const gdal::scope again{api};
    const workflow::opened_table map = read_map_layer(
        api, api.layer(open_dataset(api, source, path, again).get(), chosen), path, decode, true);
    return to_geojson(map.rows.read(), *map.outlines);
  };
  return file;
}

}  // namespace smallarea::app
