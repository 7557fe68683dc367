#pragma once

#include <smallarea/io/input.hpp>

namespace smallarea::detail {

/// The first bytes of a stream, which then starts again from its beginning.
inline std::string peek(byte_stream& stream, std::size_t count) {
  std::string start(count, '\0');
  std::size_t size = 0;
  while (const std::size_t more = size < count ? stream.read(start.data() + size, count - size) : 0)
    size += more;
  start.resize(size);
  stream.read = [start, at = std::size_t{0}, rest = std::move(stream.read)](
                    char* buffer, std::size_t capacity) mutable {
    const std::size_t copied = start.copy(buffer, capacity, at);
    at += copied;
    return copied > 0 ? copied : rest(buffer, capacity);
  };
  return start;
}

/// Opens a file of UTF-8 text, and names the other kinds of file that get mistaken for one.
inline byte_stream open_text(const input& file) {
  using namespace std::string_view_literals;
  byte_stream stream = file.open();
  const std::string start = peek(stream, 256);
  if (start.starts_with("PK\x03\x04") || start.starts_with("\xD0\xCF\x11\xE0")) {
    reject(file.name(),
           " is an Excel workbook or a zip archive, and text is needed here. In Excel, choose Save "
           "As and then "
           "'CSV UTF-8'; or unpack the archive");
  }
  if (start.starts_with("II*\0"sv) || start.starts_with("MM\0*"sv) ||
      start.starts_with("II+\0"sv) || start.starts_with("MM\0+"sv))
    reject(file.name(),
           " is a raster (TIFF), and a table is needed here. Work out its mean in each area with a "
           "GIS, and give that table");
  const bool serialised = start.starts_with("X\n\0\0\0"sv) || start.starts_with("RDX") ||
                          start.starts_with("BZh91AY") ||
                          start.starts_with(
                              "\xFD"
                              "7zXZ");
  if (serialised || start.starts_with("PAR1\x15") || start.starts_with("ARROW1\0"sv)) {
    reject(file.name(), serialised
                            ? " is an R data file (.rds or .RData), or packed as those are. Use "
                              "smallarea's R package, or export it from R with write.csv()"
                            : " is a Parquet or Arrow file. Use smallarea's Python package, or "
                              "export it from Python with to_csv()");
  }

  return stream;
}

}  // namespace smallarea::detail
