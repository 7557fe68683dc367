#pragma once

#include <algorithm>
#include <charconv>
#include <numeric>
#include <optional>
#include <smallarea/core/scalar.hpp>
#include <span>
#include <string>
#include <vector>

namespace smallarea::detail {

/// A number in the C locale's notation, whatever the program's locale is.
SMALLAREA_NOINLINE inline std::string format_number(double value, int digits = 6) {
  std::array<char, 40> buffer{};
  char* const first = buffer.data();
  return {
      first,
      std::to_chars(first, first + buffer.size(), value, std::chars_format::general, digits).ptr};
}

template <class Part>
concept message_part =
    std::convertible_to<const Part&, std::string_view> || std::integral<Part> || real_scalar<Part>;

/// Refers to one part of a message, whatever its type. All messages can then share the code that
/// joins them, which would otherwise be compiled again for each.
class message_piece {
 public:
  message_piece(const char* text) : value_{text}, append_{append_literal} {}
  template <message_part Part>
  message_piece(const Part& part) : value_{&part}, append_{append_part<Part>} {}

  SMALLAREA_NOINLINE static std::string joined(std::initializer_list<message_piece> pieces) {
    std::string text;
    for (const message_piece& piece : pieces) piece.append_(text, piece.value_);
    return text;
  }

 private:
  static void append_literal(std::string& text, const void* value) {
    text += static_cast<const char*>(value);
  }

  template <message_part Part>
  static void append_part(std::string& text, const void* value) {
    const Part& part = *static_cast<const Part*>(value);
    if constexpr (std::integral<Part> && !std::same_as<Part, char>) {
      text += std::to_string(part);
    } else if constexpr (real_scalar<Part>) {
      text += format_number(static_cast<double>(part), 7);
    } else {
      text += part;
    }
  }

  const void* value_;
  void (*append_)(std::string&, const void*);
};

/// Joins text and numbers into a message.
template <message_part... Parts>
std::string message(const Parts&... parts) {
  return message_piece::joined({parts...});
}

/// Quotes a user's text for a message: short, and with control characters made visible.
SMALLAREA_NOINLINE inline std::string in_quotes(std::string_view text) {
  constexpr std::size_t longest = 80;
  std::string result = "'";
  for (const char c : text.substr(0, longest)) {
    result += static_cast<unsigned char>(c) < ' ' ? '?' : c;
  }
  return result + (text.size() > longest ? "...'" : "'");
}

/// "a, b, c and 4 more".
inline std::string join(std::span<const std::string> items, std::size_t most = 10) {
  std::string text;
  for (std::size_t i = 0; i < std::min(items.size(), most); ++i) {
    text += (i > 0 ? ", " : "") + items[i];
  }
  return items.size() > most ? message(text, " and ", items.size() - most, " more") : text;
}

inline std::string join_quoted(std::span<const std::string> items, std::size_t most = 10) {
  std::vector<std::string> quoted(items.size());
  std::ranges::transform(items, quoted.begin(), in_quotes);
  return join(quoted, most);
}

/// "1 row", "2 rows".
inline std::string counted(index_t count, std::string_view noun) {
  return message(count, ' ', noun, count == 1 ? "" : "s");
}

constexpr bool is_digit(char c) { return c >= '0' && c <= '9'; }

constexpr std::string_view trim(std::string_view text) {
  while (!text.empty() && (text.front() == ' ' || text.front() == '\t')) text.remove_prefix(1);
  while (!text.empty() && (text.back() == ' ' || text.back() == '\t')) text.remove_suffix(1);
  return text;
}

inline std::string lower_case(std::string_view text) {
  std::string result{text};
  for (char& c : result) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
  }
  return result;
}

/// Orders runs of digits by their value, so that area 2 comes before area 10.
inline bool natural_less(std::string_view left, std::string_view right) {
  const auto take_digits = [](std::string_view& text) -> std::string_view {
    std::string_view digits = text.substr(0, text.find_first_not_of("0123456789"));
    text.remove_prefix(digits.size());
    digits.remove_prefix(std::min(digits.find_first_not_of('0'), digits.size()));
    return digits;
  };
  std::string_view a = left;
  std::string_view b = right;
  while (!a.empty() && !b.empty()) {
    if (is_digit(a[0]) && is_digit(b[0])) {
      const std::string_view x = take_digits(a);
      const std::string_view y = take_digits(b);
      if (x != y) return x.size() != y.size() ? x.size() < y.size() : x < y;
    } else if (a[0] != b[0]) {
      return static_cast<unsigned char>(a[0]) < static_cast<unsigned char>(b[0]);
    } else {
      a.remove_prefix(1);
      b.remove_prefix(1);
    }
  }
  return a.empty() && b.empty() ? left < right : a.empty();
}

inline void append(std::vector<std::string>& list, const std::vector<std::string>& more) {
  list.insert(list.end(), more.begin(), more.end());
}

/// Splits text at a separator that is outside brackets, and trims the pieces.
inline std::vector<std::string> split_outside_brackets(std::string_view text, char separator) {
  std::vector<std::string> pieces(1);
  int depth = 0;
  for (const char c : text) {
    depth += c == '(' ? 1 : c == ')' && depth > 0 ? -1 : 0;
    c == separator&& depth == 0 ? void(pieces.emplace_back()) : pieces.back().push_back(c);
  }
  for (std::string& piece : pieces) piece = std::string{trim(piece)};
  return pieces;
}

/// The positions of `names`, sorted so that the names are in natural order.
inline std::vector<int> natural_order(const std::vector<std::string>& names) {
  std::vector<int> order(names.size());
  std::iota(order.begin(), order.end(), 0);
  const auto before = [&](int a, int b) { return natural_less(names[a], names[b]); };
  if (!std::ranges::is_sorted(order, before)) std::sort(order.begin(), order.end(), before);
  return order;
}

/// Levenshtein's distance.
inline index_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<index_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    index_t diagonal = row[0]++;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      const index_t replaced = diagonal + (letter == b[j - 1] ? 0 : 1);
      diagonal = row[j];
      row[j] = std::min({replaced, row[j] + 1, row[j - 1] + 1});
    }
  }
  return row.back();
}

/// The candidate that `name` is most likely a slip for, if any is close.
inline std::optional<std::string> closest_name(std::string_view name,
                                               std::span<const std::string> candidates) {
  std::optional<std::string> best;
  index_t least = 2 + std::ssize(name) / 4;
  for (const std::string& candidate : candidates) {
    if (std::abs(std::ssize(candidate) - std::ssize(name)) >= least || name.size() > 100) continue;
    const index_t distance = edit_distance(lower_case(name), lower_case(candidate));
    if (distance < least && distance < std::ssize(name)) {
      least = distance;
      best = candidate;
    }
  }
  return best;
}

}  // namespace smallarea::detail
