#include <src/app/messages.hpp>
#include <src/files/file_flaws.hpp>
#include <src/files/formats.hpp>
#include <src/files/maps/map_files.hpp>

namespace smallarea::app {
namespace {

std::string start_of(const input& file) {
  byte_stream stream = file.open();
  return detail::peek(stream, 64);
}

bool is_json_object(std::string_view start) {
  const std::size_t brace = start.find_first_not_of("\xEF\xBB\xBF \t\r\n");
  const std::size_t quote = start.find_first_not_of(" \t\r\n", brace + 1);
  return brace != std::string_view::npos && quote != std::string_view::npos &&
         start[brace] == '{' && start[quote] == '"';
}

opened_file open_text_table(const input& bytes, const workflow::table_reading& reading) {
  const input text = recoded(bytes, reading.encoding, encoding_advice(reading));
  if (reading.is_map || is_json_object(start_of(text)))
    return open_geojson_file(text, encoding_advice(reading));
  return {{delimited_table(text, {{}, reading.decimal, encoding_advice(reading), reading.is_key})}};
}

opened_file open_archive(const std::string& path, const workflow::table_reading& reading) {
  const archive zipped{path};
  const auto parts = [&](const std::string& part,
                         const std::function<void(std::string_view)>& consume) {
    if (const std::optional<std::string> member = zipped.find(part)) zipped.read(*member, consume);
  };
  if (zipped.find("xl/workbook.xml")) return {read_workbook(path, parts, reading)};
  if (std::optional<opened_file> map = open_zipped_shapefile(zipped, reading))
    return std::move(*map);
  reject(path,
         " is a zip archive, but no Excel workbook or shapefile can be read from it. Unpack it, or "
         "in Excel choose Save As and then 'CSV UTF-8'");
}

using file_opener = opened_file (*)(const std::string&, const workflow::table_reading&);

/// Null unless the file is a workbook or a map.
file_opener opener_of(std::string_view start, const std::string& path) {
  using namespace std::string_view_literals;
  if (start.starts_with("PK\x03\x04")) return open_archive;
  if (start.starts_with("SQLite format 3\0"sv)) return open_geopackage_file;
  const bool attributes =
      detail::lower_case(path).ends_with(".dbf") && start.find('\0') != std::string_view::npos;
  return attributes || start.starts_with("\0\0\x27\x0A"sv) ? open_shapefile : nullptr;
}

/// Refuses a flawed transport file, and returns the column that weights an SPSS file, or nothing.
std::string checked_weight(const std::string& path, statistical_format format, const frame& head) {
  std::ifstream file{std::filesystem::path{path}, std::ios::binary};
  if (format == statistical_format::sas_transport) check_transport_file(file, path);
  std::string start = format == statistical_format::spss ? spss_weight(file) : "";
  if (start.empty()) return start;
  if (head.has(start)) return head.columns()[head.position(start)];
  for (const std::string& name : head.columns()) {
    if (detail::loose_name(name).starts_with(detail::loose_name(start))) return name;
  }
  return start;
}

}  // namespace

opened_file open_table(const std::string& path, const workflow::table_reading& reading) {
  const input raw = open_bytes(path);
  const input bytes = unpacked(raw, reading.tell);
  const std::string start = start_of(bytes);
  const std::optional<statistical_format> statistical = statistical_format_of(start);
  const file_opener open = opener_of(start, path);
  if ((statistical || open != nullptr) && (is_pipe(path) || start != start_of(raw)))
    reject(raw.name(), statistical ? " is a Stata, SPSS or SAS file" : " is a workbook or a map",
           ", which must be unpacked and on disk");
  if (!statistical) return open != nullptr ? open(path, reading) : open_text_table(bytes, reading);
  const table_source rows = open_statistical_file(path, *statistical, reading);
  return {{.rows = rows, .weight = checked_weight(path, *statistical, rows.head())}};
}

void check_statistical_file(const std::string& path, workflow::opened_table& table) {
  if (std::error_code ignored; !std::filesystem::is_regular_file(path, ignored)) return;
  const std::optional<statistical_format> format = statistical_format_of(start_of(path));
  if (!format) return;
  table.weight = checked_weight(path, *format, table.rows.head());
  if (std::ifstream file{std::filesystem::path{path}, std::ios::binary};
      format == statistical_format::sas && !find_sas_deletions(file, path).mends.empty())
    reject(path,
           " has deleted rows, which this reader may count. Use smallarea's program or its Python "
           "package, or copy the data set in SAS with a DATA step, which drops them");
}

void require_table_format(const std::string& path) {
  if (detail::lower_case(path).ends_with(".dta")) require_readstat(path);
}

void write_table_as(std::ostream& out, const table_source& table, const std::string& path) {
  if (detail::lower_case(path).ends_with(".xlsx"))
    return write_workbook(
        out, {{table.name().starts_with("the ") ? table.name().substr(4) : "table", table.read()}},
        path);
  if (detail::lower_case(path).ends_with(".dta")) return write_stata_file(out, table.read(), path);
  write_csv(out, table);
}

}  // namespace smallarea::app

smallarea::workflow::table_input smallarea::workflow::table_input::of_file(const input& file) {
  const std::string path = file.path().string();
  const auto open = [=](const table_reading& reading) {
    return path.empty() ? app::open_text_table(file, reading).table
                        : app::open_table(path, reading).table;
  };
  return table_input{open, app::is_pipe(path), path};
}
