#pragma once

#include <smallarea/io/detail/decoding.hpp>

// For those who write an `input` of their own, such as one that unpacks or converts a file.
namespace smallarea {

/// peek(stream, count) gives a stream's first bytes, and starts it again from its beginning.
using detail::peek;
/// filtered(stream, convert) passes it through convert(in, out, last), which moves what it can from
/// the string `in` to the string `out`.
using detail::filtered;

/// The whole of a text file, as UTF-8 with composed accents.
inline std::string read_text(const input& file) {
  std::string text;
  const byte_stream stream = detail::decoded(file);
  std::vector<char> buffer(65536);
  for (std::size_t count = 1; count > 0; text.append(buffer.data(), count))
    count = stream.read(buffer.data(), buffer.size());
  detail::normalise_text(text, file.name(), 1);
  return text;
}

}  // namespace smallarea
