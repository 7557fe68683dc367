#include <utf8proc.h>

#include <smallarea/core/detail/utf8.hpp>

namespace smallarea::detail {
namespace {

/// Appends text in normal form C. Text that is not UTF-8 is appended as it is.
void append_composed(std::string& out, std::string_view text, int further_options = 0,
                     utf8proc_custom_func change = nullptr) {
  constexpr std::size_t longest_decomposition = 4;
  thread_local std::vector<utf8proc_int32_t> codes;
  codes.resize(std::max(codes.size(), longest_decomposition * text.size() + 1));
  const auto options =
      static_cast<utf8proc_option_t>(UTF8PROC_STABLE | UTF8PROC_COMPOSE | further_options);
  utf8proc_ssize_t length = utf8proc_decompose_custom(
      reinterpret_cast<const utf8proc_uint8_t*>(text.data()), std::ssize(text), codes.data(),
      std::ssize(codes), options, change, nullptr);
  if (length >= 0) length = utf8proc_reencode(codes.data(), length, options);
  out += length < 0 ? text : std::string_view(reinterpret_cast<const char*>(codes.data()), length);
}

/// Folds what Unicode's case folding keeps: full width, and the dot of the Turkish capital I.
utf8proc_int32_t plain_form(utf8proc_int32_t code, void* /*unused*/) {
  if (code >= 0xFF01 && code <= 0xFF5E) return code - 0xFF01 + '!';
  return code == 0x3000 ? ' ' : code == 0x130 ? 'i' : code;
}

}  // namespace

// Most of a table is digits, so only the runs beyond ASCII are looked at, each with the letter
// before it.
std::string compose_accents(std::string_view text) {
  const auto ascii = [](char c) { return static_cast<unsigned char>(c) < 0x80; };
  std::string result;
  result.reserve(text.size());
  while (!text.empty()) {
    const std::string_view::iterator run = std::ranges::find_if_not(text, ascii);
    const std::size_t first = std::max<std::ptrdiff_t>(run - text.begin() - 1, 0);
    const std::size_t end = std::find_if(run, text.end(), ascii) - text.begin();
    append_composed(result.append(text, 0, first), text.substr(first, end - first));
    text.remove_prefix(end);
  }
  return result;
}

std::string fold_letters(std::string_view text) {
  if (is_ascii(text)) return lower_case(text);
  std::string folded;
  append_composed(folded, text, UTF8PROC_CASEFOLD, plain_form);
  return folded;
}

}  // namespace smallarea::detail
