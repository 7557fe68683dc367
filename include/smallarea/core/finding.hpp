#pragma once

#include <functional>
#include <optional>
#include <smallarea/core/scalar.hpp>
#include <string>
#include <utility>
#include <vector>

namespace smallarea {

enum class severity { note, warning, error };

constexpr std::string_view to_string(severity level) {
  return level == severity::note ? "note" : level == severity::warning ? "warning" : "error";
}

/// Where in a table something is. What is not known is empty or 0.
struct data_place {
  std::string table{};
  index_t position = 0;  ///< The line of a text file, or else the row, from 1.
  std::string column{};
};

/// Rewrites the options that a message names. Messages write them in braces, as {drop_missing} or
/// {transform = log-shift}, and each front end spells them its own way. The value is empty if there
/// is none, and `spell` returns nothing for a name that is no option.
inline std::string spell_options(
    std::string_view text,
    const std::function<std::optional<std::string>(std::string_view name, std::string_view value)>&
        spell) {
  std::string result;
  for (std::size_t open = text.find('{'); open != std::string_view::npos; open = text.find('{')) {
    result += text.substr(0, open);
    text.remove_prefix(open);
    const std::size_t close = text.find('}');
    const std::string_view inside = text.substr(1, close == std::string_view::npos ? 0 : close - 1);
    const std::string_view name = inside.substr(0, inside.find(" = "));
    const bool plain = !name.empty() && name.find_first_not_of("abcdefghijklmnopqrstuvwxyz_") ==
                                            std::string_view::npos;
    const std::optional<std::string> spelt =
        plain ? spell(name, name == inside ? "" : inside.substr(name.size() + 3)) : std::nullopt;
    result += spelt.value_or("{");
    text.remove_prefix(spelt ? close + 1 : 1);
  }
  return result += text;
}

/// Something that a run has to tell its user. docs/findings.md lists the codes.
struct finding {
  std::string code;  ///< Such as "area-variance-zero". It stays the same when the wording changes.
  std::string message;
  std::vector<std::pair<std::string, double>> figures{};
  data_place place{};
  severity level = severity::warning;
  std::string indicator{};  ///< The one that it is about, if it is about just one.
  /// If the message gives a record's place or value: the same without them, which may be published.
  std::string summary{};

  /// The first option that the message names, which is the one that would mend it, or nothing.
  [[nodiscard]] std::string option() const {
    std::string first;
    spell_options(message, [&](std::string_view name, std::string_view /*value*/) {
      if (first.empty()) first = name;
      return std::nullopt;
    });
    return first;
  }
};

namespace detail {

/// A result that has findings.
template <class Result>
concept warned_result = requires(Result& result) {
  result.findings;
};

inline finding with_summary(finding found, std::string summary) {
  found.summary = std::move(summary);
  return found;
}

template <warned_result Result>
void warn(Result& result, finding found) {
  result.findings.push_back(std::move(found));
}

template <warned_result Result>
void warn_all(Result& result, const std::vector<finding>& findings) {
  for (const finding& found : findings) warn(result, found);
}

inline std::vector<std::string> messages_of(const std::vector<finding>& findings) {
  std::vector<std::string> messages;
  messages.reserve(findings.size());
  for (const finding& found : findings) messages.push_back(found.message);
  return messages;
}

}  // namespace detail
}  // namespace smallarea
