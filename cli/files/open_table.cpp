#include <cli/files/byte_filters.hpp>
#include <cli/files/geojson_file.hpp>
#include <cli/files/layered_file.hpp>
#include <cli/files/open_table.hpp>
#include <cli/files/statistical_file.hpp>
#include <cli/messages.hpp>
#include <smallarea/io/streams.hpp>

namespace smallarea::cli {
namespace {

std::string start_of(const input& file) {
  byte_stream stream = file.open();
  return peek(stream, 64);
}

bool is_json_object(std::string_view start) {
  const std::size_t brace = start.find_first_not_of("\xEF\xBB\xBF \t\r\n");
  const std::size_t quote = start.find_first_not_of(" \t\r\n", brace + 1);
  return brace != std::string_view::npos && quote != std::string_view::npos &&
         start[brace] == '{' && start[quote] == '"';
}

}  // namespace

opened_file open_table(const std::string& path, const file_form& form,
                       const workflow::table_reading& reading) {
  const input raw = open_bytes(path);
  const input bytes = unpacked(raw, reading.tell);
  const std::string start = start_of(bytes);
  const std::optional<statistical_format> statistical = statistical_format_of(start);
  const std::optional<layered_format> layered = layered_format_of(start, path);
  if ((statistical || layered) && (is_pipe(path) || start != start_of(raw)))
    reject(raw.name(), statistical ? " is a Stata, SPSS or SAS file" : " is a workbook or a map",
           ", which must be unpacked and on disk");
  if (statistical)
    return {{open_statistical_file(path, *statistical, form.encoding, reading.value_codes)}};
  if (layered) return open_layered_file(path, *layered, form, reading.tell);
  const input text = form.encoding.empty() ? bytes : recoded(bytes, form.encoding);
  if (form.is_map || is_json_object(start)) return open_geojson_file(text);
  return {{delimited_table(text, {.decimal = reading.decimal})}};
}

}  // namespace smallarea::cli
