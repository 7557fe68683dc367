#pragma once

#include <cstring>
#include <smallarea/core/detail/utf8.hpp>
#include <smallarea/core/error.hpp>
#include <smallarea/frames/detail/compositions.hpp>

// UTF-8 in which a letter has one spelling.
namespace smallarea::detail {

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
inline void normalise_text(std::string& text, std::string_view file, index_t line,
                           std::string_view noun = "line") {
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
      reject(file, ", ", noun, ' ', line,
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

}  // namespace smallarea::detail
