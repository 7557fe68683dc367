#pragma once

#include <string>
#include <string_view>
#include <utility>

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

/// The small form of a Latin, Greek or Cyrillic capital, and the ordinary form of a full-width
/// character.
constexpr char32_t folded_letter(char32_t c) {
  if (c >= 0xFF01 && c <= 0xFF5E) c -= 0xFEE0;
  const auto in = [c](char32_t first, char32_t last) { return c >= first && c <= last; };
  if (in('A', 'Z') || (in(0xC0, 0xDE) && c != 0xD7) || in(0x391, 0x3AB) || in(0x410, 0x42F))
    return c + 32;
  if (in(0x400, 0x40F)) return c + 80;
  if (in(0x139, 0x148) || in(0x179, 0x17E) || in(0x1AF, 0x1B0)) return c + c % 2;
  if (in(0x100, 0x12F) || in(0x14A, 0x177) || in(0x1A0, 0x1A1) || in(0x218, 0x21B) ||
      in(0x48A, 0x4BF) || in(0x4D0, 0x52F) || in(0x1E00, 0x1E95) || in(0x1EA0, 0x1EFF))
    return c | 1U;
  return c == 0x3000 ? ' ' : c == 0x130 ? 'i' : c == 0x3C2 ? 0x3C3 : c;
}

inline std::string fold_letters(std::string_view text) {
  std::string folded;
  while (!text.empty()) {
    const auto [code, length] = first_character(text);
    length == 0 ? folded.push_back(text[0]) : append_utf8(folded, folded_letter(code));
    text.remove_prefix(length == 0 ? 1 : length);
  }
  return folded;
}

}  // namespace smallarea::detail
