#include <src/app/messages.hpp>
#include <src/files/formats.hpp>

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
  return {{delimited_table(
      text, {.decimal = reading.decimal, .encoding_advice = encoding_advice(reading)})}};
}

}  // namespace

opened_file open_table(const std::string& path, const workflow::table_reading& reading) {
  const input raw = open_bytes(path);
  const input bytes = unpacked(raw, reading.tell);
  const std::string start = start_of(bytes);
  const std::optional<statistical_format> statistical = statistical_format_of(start);
  const std::optional<layered_format> layered = layered_format_of(start, path);
  if ((statistical || layered) && (is_pipe(path) || start != start_of(raw)))
    reject(raw.name(), statistical ? " is a Stata, SPSS or SAS file" : " is a workbook or a map",
           ", which must be unpacked and on disk");
  if (statistical) return {{open_statistical_file(path, *statistical, reading)}};
  if (layered) return open_layered_file(path, *layered, reading);
  return open_text_table(bytes, reading);
}

void require_table_format(const std::string& path) {
  if (detail::lower_case(path).ends_with(".xlsx")) gdal::load(path + " is an Excel workbook");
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
