#pragma once

#include <smallarea/frames/detail/unicode.hpp>
#include <smallarea/io/input.hpp>

// From a file's bytes to text.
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

/// Passes a stream through convert(in, out, last), which moves what it can from `in` to `out`.
inline byte_stream filtered(
    byte_stream stream, std::function<void(std::string& in, std::string& out, bool last)> convert) {
  stream.read = [source = std::move(stream.read), convert = std::move(convert), in = std::string{},
                 out = std::string{}, at = std::size_t{0},
                 last = false](char* buffer, std::size_t capacity) mutable {
    while (at == out.size() && !last) {
      out.clear();
      at = 0;
      const std::size_t kept = in.size();
      in.resize(kept + 16384);
      in.resize(kept + source(in.data() + kept, 16384));
      last = in.size() == kept;
      convert(in, out, last);
    }
    const std::size_t copied = out.copy(buffer, capacity, at);
    at += copied;
    return copied;
  };
  return stream;
}

inline byte_stream from_utf16(byte_stream stream, bool big_endian, const std::string& file) {
  return filtered(std::move(stream), [=](std::string& in, std::string& out, bool last) {
    const auto unit = [&](std::size_t at) -> char32_t {
      return static_cast<unsigned char>(in[at + (big_endian ? 0 : 1)]) * 256U +
             static_cast<unsigned char>(in[at + (big_endian ? 1 : 0)]);
    };
    std::size_t at = 0;
    for (; at + 2 <= in.size(); at += 2) {
      char32_t code = unit(at);
      if (code >> 10U == 0x36) {
        if (at + 4 > in.size()) break;
        code = 0x10000 + ((code & 0x3FFU) << 10U | (unit(at += 2) & 0x3FFU));
      }
      append_utf8(out, code);
    }
    in.erase(0, at);
    if (last && !in.empty())
      reject(file, " ends in the middle of a UTF-16 character. Copy it again");
  });
}

/// Opens a text file, converting UTF-16, and names the other kinds of file that get mistaken for
/// one.
inline byte_stream decoded(const input& file) {
  using namespace std::string_view_literals;
  byte_stream stream = file.open();
  const std::string start = peek(stream, 256);
  if (start.starts_with("PK\x03\x04") || start.starts_with("\xD0\xCF\x11\xE0")) {
    reject(file.name(),
           " is an Excel workbook or a zip archive, and text is needed here. In Excel, choose Save "
           "As and then "
           "'CSV UTF-8'; or unpack the archive");
  }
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
  if (start.starts_with("\xFF\xFE\0\0"sv) || start.starts_with("\0\0\xFE\xFF"sv))
    reject(file.name(), " is in UTF-32. Save it as UTF-8, or give {encoding = UTF-32}");
  if (start.starts_with("\xFF\xFE") || start.starts_with("\xFE\xFF"))
    return from_utf16(std::move(stream), start[0] == '\xFE', file.name());
  std::array<std::size_t, 2> zeros{};
  for (std::size_t at = 0; at < start.size(); ++at) zeros[at % 2] += start[at] == '\0' ? 1 : 0;
  if (std::min(zeros[0], zeros[1]) == 0 && 4 * (zeros[0] + zeros[1]) > start.size())
    return from_utf16(std::move(stream), zeros[0] > 0, file.name());
  return stream;
}

}  // namespace smallarea::detail
