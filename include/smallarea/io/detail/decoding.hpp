#pragma once

#include <cstring>
#include <smallarea/io/detail/compositions.hpp>
#include <smallarea/io/input.hpp>

// From a file's bytes to UTF-8 in which a letter has one spelling.
namespace smallarea::detail {

inline void append_utf8(std::string& text, char32_t code) {
  const int more = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  text += static_cast<char>(more == 0 ? code : 0xFF80U >> more | code >> 6 * more);
  for (int k = more - 1; k >= 0; --k) text += static_cast<char>(0x80U | (code >> 6 * k & 0x3FU));
}

/// The character at the start of some text and its length in bytes, which is 0 if it is not UTF-8.
inline std::pair<char32_t, std::size_t> first_character(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text[0]);
  const std::size_t length = lead < 0x80                  ? 1
                             : lead < 0xC2 || lead > 0xF4 ? 0
                             : lead < 0xE0                ? 2
                             : lead < 0xF0                ? 3
                                                          : 4;
  if (length <= 1 || length > text.size()) return {lead, length == 1 ? 1 : 0};
  char32_t code = lead & 0x7FU >> length;
  for (const char c : text.substr(1, length - 1)) {
    if ((static_cast<unsigned char>(c) & 0xC0U) != 0x80) return {lead, 0};
    code = code << 6U | (static_cast<unsigned char>(c) & 0x3FU);
  }
  const bool valid = code >= (length == 4   ? 0x10000
                              : length == 3 ? 0x800
                                            : 0x80) &&
                     code <= 0x10FFFF && (code < 0xD800 || code > 0xDFFF);
  return valid ? std::pair{code, length} : std::pair<char32_t, std::size_t>{lead, 0};
}

/// The one character that a letter and a following mark make, or 0.
inline char32_t composed(char32_t letter, char32_t mark) {
  if (letter - 0x1100 < 19 && mark - 0x1161 < 21)
    return 0xAC00 + ((letter - 0x1100) * 21 + mark - 0x1161) * 28;  // Hangul.
  if (letter - 0xAC00 < 11172 && (letter - 0xAC00) % 28 == 0 && mark - 0x11A8 < 27)
    return letter + mark - 0x11A7;
  const auto pair_at = [](std::size_t k) {
    return std::pair<char32_t, char32_t>{compositions[3 * k], compositions[3 * k + 1]};
  };
  std::size_t low = 0;
  for (std::size_t high = compositions.size() / 3 - 1; low < high;) {
    const std::size_t middle = (low + high) / 2;
    pair_at(middle) < std::pair{letter, mark} ? low = middle + 1 : high = middle;
  }
  return pair_at(low) == std::pair{letter, mark} ? compositions[3 * low + 2] : 0;
}

inline bool is_ascii(std::string_view text) {
  std::uint64_t all = 0;
  std::size_t at = 0;
  for (std::uint64_t word = 0; at + 8 <= text.size(); at += 8, all |= word)
    std::memcpy(&word, text.data() + at, 8);
  for (; at < text.size(); ++at) all |= static_cast<unsigned char>(text[at]);
  return (all & 0x8080808080808080U) == 0;
}

/// Reads bytes that are not UTF-8 as Windows-1252, composes accents, makes no-break spaces plain
/// and drops byte-order marks. No Western word has four accented letters in a row, so that is
/// refused.
inline void normalise_text(std::string& text, std::string_view file, index_t line) {
  constexpr std::u16string_view windows =
      u"\x20ac\x81\x201a\x192\x201e\x2026\x2020\x2021\x2c6\x2030\x160\x2039\x152\x8d\x17d\x8f"
      u"\x90\x2018\x2019\x201c\x201d\x2022\x2013\x2014\x2dc\x2122\x161\x203a\x153\x9d\x17e\x178";
  if (is_ascii(text)) return;
  std::string result;
  result.reserve(text.size() + text.size() / 8);
  char32_t previous = 0;
  std::size_t previous_at = 0;
  int run = 0;  // Of characters beyond ASCII, and whether one of them was not UTF-8.
  bool foreign = false;
  for (std::size_t at = 0; at < text.size();) {
    auto [code, length] = first_character(std::string_view{text}.substr(at));
    at += std::max<std::size_t>(length, 1);
    run = code < 0x80 || code == 0xA0 ? 0 : run + 1;
    foreign = run > 0 && (foreign || length == 0);
    line += code == '\n' ? 1 : 0;
    if (foreign && run >= 4)
      reject(file, ", line ", line,
             ": the text is neither UTF-8 nor Western European. Name its encoding, as in "
             "{encoding = TIS-620}, or save it as UTF-8");
    if (length == 0 && code < 0xA0) code = windows[code - 0x80];
    if (code == 0xFEFF) continue;
    if (code == 0xA0 || code == 0x202F || code == 0x2009) code = ' ';
    if (const char32_t both = code >= 0x300 ? composed(previous, code) : 0; both != 0) {
      result.resize(previous_at);
      code = both;
    }
    previous = code;
    previous_at = result.size();
    append_utf8(result, code);
  }
  text = std::move(result);
}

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
           " is an Excel workbook or a zip archive. In Excel, choose Save As and then 'CSV UTF-8'; "
           "or unpack the archive");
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
