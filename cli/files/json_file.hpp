#pragma once

#include <cli/messages.hpp>
#include <nlohmann/json.hpp>
#include <smallarea/io/streams.hpp>

namespace smallarea::cli {

using json_value = nlohmann::ordered_json;

/// Throws input_error if the file is not JSON, or nests more than 100 deep.
inline json_value read_json_file(const input& file) {
  const std::string text = read_text(file);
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

}  // namespace smallarea::cli
