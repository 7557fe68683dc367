#include <shapefil.h>

#include <fstream>
#include <smallarea/core/detail/scratch_file.hpp>
#include <smallarea/frames/adjacency.hpp>
#include <src/app/messages.hpp>
#include <src/files/maps/map_files.hpp>

namespace smallarea::app {
namespace {

constexpr std::array shapefile_endings{".shp", ".shx", ".dbf", ".prj", ".cpg"};

/// Shapelib's usual ways with files, but without its messages on standard error.
SAHooks quiet_hooks() {
  SAHooks hooks{};
#if defined(SHPAPI_UTF8_HOOKS)
  SASetupUtf8Hooks(&hooks);
#else
  SASetupDefaultHooks(&hooks);
#endif
  hooks.Error = [](const char* /*text*/) {};
  return hooks;
}

/// The code page of a .dbf's language byte. The byte 87 stands for that of whichever computer wrote
/// the file, and so declares none.
std::string language_encoding(int language) {
  static const std::map<int, std::vector<int>> languages{
      {437, {1, 9, 11, 13, 15, 17, 21, 24, 25, 27}},
      {737, {106}},
      {850, {2, 10, 14, 16, 18, 20, 22, 26, 29, 37, 55}},
      {852, {31, 34, 35, 64, 100, 135}},
      {857, {107, 136}},
      {860, {36}},
      {861, {103}},
      {863, {28, 108}},
      {865, {8, 23, 102}},
      {866, {38, 101}},
      {874, {80, 124}},
      {932, {19, 123}},
      {936, {77, 122}},
      {949, {78, 121}},
      {950, {79, 120}},
      {1250, {200}},
      {1251, {201}},
      {1252, {3, 88, 89}},
      {1253, {203}},
      {1254, {202}},
      {1255, {125}},
      {1256, {126}},
      {1257, {204}}};
  for (const auto& [page, bytes] : languages) {
    if (std::ranges::count(bytes, language) > 0) return message("CP", page);
  }
  return {};
}

/// As iconv names what a .cpg file, or else the language byte, declares; or nothing.
std::string declared_encoding(DBFHandle table) {
  const char* const text = DBFGetCodePage(table);
  const std::string_view page = detail::trim(text == nullptr ? "" : text);
  if (page.starts_with("LDID/")) return language_encoding(std::stoi(std::string{page.substr(5)}));
  const std::string_view number = page.substr(page.rfind(' ') + 1);  // As in "ANSI 1251".
  if (number == "65001" || detail::lower_case(page) == "system") return {};
  if (number.starts_with("8859"))
    return message("ISO-8859-", number.substr(number.starts_with("8859-") ? 5 : 4));
  return detail::parse_number(number) ? message("CP", number) : std::string{page};
}

/// Outer rings run clockwise, and a hole belongs to the one that it lies in.
outline outline_of(const SHPObject& shape) {
  outline parts;
  std::vector<ring> holes;
  for (int k = 0; k < shape.nParts; ++k) {
    ring corners;
    double turning = 0;
    const int first = shape.panPartStart[k];
    for (int i = first; i < (k + 1 < shape.nParts ? shape.panPartStart[k + 1] : shape.nVertices);
         ++i) {
      corners.push_back({shape.padfX[i], shape.padfY[i]});
      if (i > first)
        turning += (shape.padfX[i] - shape.padfX[i - 1]) *
                   (shape.padfY[i] + shape.padfY[i - 1] - 2 * shape.padfY[first]);
    }
    if (corners.empty()) continue;
    turning < 0 ? holes.push_back(std::move(corners)) : parts.push_back({std::move(corners)});
  }
  for (ring& hole : holes) {
    const auto around = std::ranges::find_if(parts, [&](const polygon& part) {
      return detail::encloses(part[0], hole[0]) || detail::encloses(part[0], hole[hole.size() / 2]);
    });
    around == parts.end() ? parts.push_back({std::move(hole)}) : around->push_back(std::move(hole));
  }
  return parts;
}

/// `file` is where the parts are, and `name` stands for them in messages.
opened_file read_shapefile(const std::string& file, const std::string& name,
                           const workflow::table_reading& reading) {
  SAHooks hooks = quiet_hooks();
  const std::unique_ptr<DBFInfo, void (*)(DBFHandle)> table{DBFOpenLL(file.c_str(), "rb", &hooks),
                                                            DBFClose};
  const std::unique_ptr<SHPInfo, void (*)(SHPHandle)> shapes{SHPOpenLL(file.c_str(), "rb", &hooks),
                                                             SHPClose};
  if (!table || (!shapes && !detail::lower_case(file).ends_with(".dbf")))
    reject("cannot read ", name, ". Keep a shapefile's .shp, .shx and .dbf together");
  const int rows = DBFGetRecordCount(table.get());
  const int width = DBFGetFieldCount(table.get());
  const auto require_whole = [&](bool whole) {
    if (!whole) reject(name, " is damaged, or its parts are of different maps. Export it again");
  };
  require_whole(!shapes || shapes->nRecords == rows);
  if (1.0 * rows * width > most_map_cells)
    reject(name, " has over 50 million cells. Save its table as CSV");
  const cell_decoder decode{
      name, reading.encoding.empty() ? declared_encoding(table.get()) : reading.encoding,
      encoding_advice(reading)};

  // Text that fills its place may have been cut inside a character.
  constexpr std::size_t longest_name = 10;
  map_layer layer{name, shapes != nullptr};
  std::vector<int> lengths(width);
  for (int j = 0; j < width; ++j) {
    std::array<char, 16> title{};
    DBFGetFieldInfo(table.get(), j, title.data(), &lengths[j], nullptr);
    const char type = DBFGetNativeFieldType(table.get(), j);
    layer.fields.push_back({decode.whole(title.data(), longest_name), type == 'N' || type == 'F'});
  }
  std::size_t corners = 0;
  for (int row = 0; row < rows; ++row) {
    require_whole(DBFReadTuple(table.get(), row) != nullptr);
    if (DBFIsRecordDeleted(table.get(), row) != 0) continue;
    for (int j = 0; j < width; ++j) {
      std::string cell = DBFIsAttributeNULL(table.get(), row, j) != 0
                             ? ""
                             : DBFReadStringAttribute(table.get(), row, j);
      if (DBFGetNativeFieldType(table.get(), j) == 'D' && cell.size() == 8)
        cell.insert(6, 1, '-').insert(4, 1, '-');
      layer.fields[j].cells.push_back(decode.whole(std::move(cell), lengths[j]));
    }
    if (!shapes) continue;
    const std::unique_ptr<SHPObject, void (*)(SHPObject*)> shape{SHPReadObject(shapes.get(), row),
                                                                 SHPDestroyObject};
    require_whole(shape != nullptr);
    if ((corners += shape->nVertices) > most_map_corners)
      reject(name, " has over 50 million corners. Simplify the map");
    layer.outlines.push_back(shape->nSHPType % 10 == SHPT_POLYGON ? outline_of(*shape) : outline{});
  }
  for (const std::filesystem::path& part : parts_of_file(file)) {
    if (detail::lower_case(part.extension().string()) == ".prj")
      std::getline(std::ifstream{part}, layer.projection, '\0');
  }
  return opened_layer(name, std::move(layer), decode);
}

}  // namespace

std::vector<std::filesystem::path> parts_of_file(const std::filesystem::path& path) {
  std::vector<std::filesystem::path> parts;
  const std::string own = detail::lower_case(path.extension().string());
  if (own != ".shp" && own != ".dbf") return parts;
  for (std::string ending : shapefile_endings) {
    std::filesystem::path part = std::filesystem::path{path}.replace_extension(ending);
    for (char& c : ending) c = static_cast<char>(std::toupper(c));
    if (std::error_code ignored; !std::filesystem::exists(part, ignored))
      part.replace_extension(ending);
    parts.push_back(std::move(part));
  }
  return parts;
}

opened_file open_shapefile(const std::string& path, const workflow::table_reading& reading) {
  return read_shapefile(path, path, reading);
}

std::optional<opened_file> open_zipped_shapefile(const archive& zipped,
                                                 const workflow::table_reading& reading) {
  std::vector<std::string> stems;  // With their folders.
  std::vector<std::string> names;
  for (const std::string& member : zipped.members()) {
    if (!detail::lower_case(member).ends_with(".shp") || member.starts_with("__MACOSX")) continue;
    const std::string& stem = stems.emplace_back(member.substr(0, member.size() - 4));
    names.push_back(stem.substr(stem.find_last_of("/\\") + 1));
  }
  if (stems.empty()) return std::nullopt;
  const bool by_folder = std::set(names.begin(), names.end()).size() < names.size() ||
                         reading.sheet.find('/') != std::string::npos;
  const chosen_part chosen{zipped.path(), by_folder ? stems : names, "shapefile", reading};
  const detail::private_folder scratch;
  for (const std::string ending : shapefile_endings) {
    const std::optional<std::string> member = zipped.find(stems[chosen.position] + ending);
    if (!member) continue;
    std::ofstream part{scratch.path() / ("map" + ending), std::ios::binary};
    zipped.read(*member, [&](std::string_view bytes) { part << bytes; });
    if (!part.flush())
      throw std::runtime_error{"cannot unpack " + zipped.path() + ". Set " +
                               detail::temporary_variable + " to a folder with room"};
  }
  opened_file file = read_shapefile((scratch.path() / "map.shp").string(), zipped.path(), reading);
  file.table.has_sheet = chosen.named;
  return file;
}

}  // namespace smallarea::app
