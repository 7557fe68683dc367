#pragma once

#include <nlohmann/json.hpp>
#include <smallarea/core/detail/utf8.hpp>
#include <smallarea/io/detail/open_text.hpp>
#include <src/app/messages.hpp>

namespace smallarea::app {

using json_value = nlohmann::ordered_json;

/// Throws input_error if the file is not JSON, or nests more than 100 deep.
inline json_value read_json_file(const input& file, const std::string& encoding_advice) {
  std::string text;
  const byte_stream stream = detail::open_text(file);
  std::vector<char> buffer(65536);
  while (const std::size_t count = stream.read(buffer.data(), buffer.size()))
    text.append(buffer.data(), count);
  detail::normalise_lines(text, file.name(), 1, encoding_advice);
  int depth = 0;
  bool quoted = false;
  for (std::size_t i = 0; i < text.size(); i += quoted && text[i] == '\\' ? 2 : 1) {
    quoted = quoted != (text[i] == '"');
    depth += quoted                             ? 0
             : text[i] == '[' || text[i] == '{' ? 1
             : text[i] == ']' || text[i] == '}' ? -1
                                                : 0;
    if (depth > 100)
      reject(file.name(),
             " nests more than 100 deep, which no map or fit file does. Check the file");
  }
  try {
    return json_value::parse(text);
  } catch (const json_value::exception& failure) {
    reject(file.name(), " is not valid JSON: ", std::string_view{failure.what()}.substr(0, 200),
           ". A map must be GeoJSON");
  }
}

}  // namespace smallarea::app
