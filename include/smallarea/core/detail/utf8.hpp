#pragma once

#include <cstring>
#include <smallarea/core/error.hpp>

// The library's text is UTF-8. Unicode's tables are in smallarea::compiled, so with the headers
// alone accents stay as they are given, and only ASCII letters have a case.
namespace smallarea::detail {

#if defined(SMALLAREA_COMPILED)
/// The text in Unicode's normal form C, in which a letter and its accent are one character.
std::string compose_accents(std::string_view text);
/// The text without differences of letter case or width.
std::string fold_letters(std::string_view text);
#else
inline namespace ascii_only {
inline std::string compose_accents(std::string_view text) { return std::string{text}; }
inline std::string fold_letters(std::string_view text) { return lower_case(text); }
}  // namespace ascii_only
#endif

inline bool is_ascii(std::string_view text) {
  constexpr std::size_t run = 256;  // A fixed length lets the compiler vectorise the inner loop.
  unsigned char all = 0;
  for (; text.size() >= run; text.remove_prefix(run)) {
    const char* const first = text.data();
    for (std::size_t i = 0; i < run; ++i) all |= static_cast<unsigned char>(first[i]);
  }
  for (const char c : text) all |= static_cast<unsigned char>(c);
  return all < 0x80;
}

/// The character at the start of some text and its length in bytes, which is 0 if it is not UTF-8.
inline std::pair<char32_t, std::size_t> first_character(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text[0]);
  if (lead < 0x80) return {lead, 1};
  const std::size_t length = lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : 4;
  if (lead < 0xC2 || lead > 0xF4 || length > text.size()) return {};
  char32_t code = lead & 0x7FU >> length;
  for (const char c : text.substr(1, length - 1)) {
    if ((static_cast<unsigned char>(c) & 0xC0U) != 0x80) return {};
    code = code << 6U | (static_cast<unsigned char>(c) & 0x3FU);
  }
  const char32_t least = length == 4 ? 0x10000 : length == 3 ? 0x800 : 0x80;
  const bool valid = code >= least && code <= 0x10FFFF && (code < 0xD800 || code > 0xDFFF);
  return {code, valid ? length : 0};
}

/// Composes accents, makes no-break and thin spaces plain, and drops byte-order marks. If the text
/// is not UTF-8, it is left as it is, and the result is the position of the first wrong byte.
inline std::optional<std::size_t> normalise_text(std::string& text) {
  constexpr char32_t first_accent = 0x300;
  if (is_ascii(text)) return std::nullopt;
  std::string result;
  std::size_t copied = 0;
  bool composed = true;
  for (std::size_t at = 0; at < text.size();) {
    const auto [code, length] = first_character(std::string_view{text}.substr(at));
    if (length == 0) return at;
    if (code == 0xA0 || code == 0x202F || code == 0x2009 || code == 0xFEFF) {
      result.append(text, copied, at - copied).append(code == 0xFEFF ? "" : " ");
      copied = at + length;
    }
    composed = composed && code < first_accent;
    at += length;
  }
  if (copied > 0) text = std::move(result.append(text, copied));
  if (!composed) text = compose_accents(text);
  return std::nullopt;
}

/// The same for a file's text, which begins on `first_line`. `advice` says what to do if it is not
/// UTF-8.
inline void normalise_lines(std::string& text, std::string_view file, index_t first_line,
                            std::string_view advice) {
  const std::optional<std::size_t> fault = normalise_text(text);
  if (!fault) return;
  const index_t line = first_line + std::ranges::count(text.substr(0, *fault), '\n');
  throw input_error{finding{"wrong-encoding",
                            message(file, ", line ", line, ": the text is not UTF-8. ", advice),
                            {},
                            {std::string{file}, line}}};
}

}  // namespace smallarea::detail
