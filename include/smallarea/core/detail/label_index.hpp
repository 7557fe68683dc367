#pragma once

#include <cstdint>
#include <smallarea/core/detail/utf8.hpp>

namespace smallarea::detail {

/// FNV-1a. Random streams are keyed by it, so it must be the same on every platform.
constexpr std::uint64_t hash_text(std::string_view text) {
  std::uint64_t hash = 0xcbf29ce484222325;
  for (const char c : text) hash = (hash ^ static_cast<unsigned char>(c)) * 0x100000001b3;
  return hash;
}

/// Adds a number to a key made of several, seven bits to a byte, so that most keys stay short.
inline void append_code(std::string& key, int code) {
  for (; code >= 128; code /= 128) key += static_cast<char>(128 + code % 128);
  key += static_cast<char>(code);
}

/// Numbers distinct labels in order of first appearance. Look-ups allocate nothing, and may run
/// in parallel while nothing is added.
class label_index {
 public:
  static constexpr int absent = -1;

  [[nodiscard]] int find(std::string_view label) const { return slots_[slot_of(label)]; }

  int add(std::string_view label) {
    const std::size_t slot = slot_of(label);
    if (slots_[slot] != absent) return slots_[slot];
    const int code = size();
    slots_[slot] = code;
    names_.emplace_back(label);
    if (2 * names_.size() > slots_.size()) {
      slots_.assign(4 * slots_.size(), absent);
      for (int known = 0; known < size(); ++known) slots_[slot_of(names_[known])] = known;
    }
    return code;
  }

  [[nodiscard]] int size() const { return static_cast<int>(names_.size()); }
  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }

 private:
  [[nodiscard]] std::size_t slot_of(std::string_view label) const {
    const std::size_t mask = slots_.size() - 1;
    std::size_t slot = (hash_text(label) * 0x9e3779b97f4a7c15 >> 32) & mask;
    while (slots_[slot] != absent && names_[slots_[slot]] != label) slot = (slot + 1) & mask;
    return slot;
  }

  std::vector<std::string> names_;
  std::vector<int> slots_ = std::vector<int>(16, absent);
};

/// The digits of a whole number that R or a spreadsheet wrote as 1e+05 or 1.2E+03, or nothing.
inline std::string written_out(std::string_view text) {
  const std::size_t mark = std::min(text.find("e+"), text.find("E+"));
  if (mark == std::string_view::npos || !is_digit(text[0]) || (mark > 1 && text[1] != '.'))
    return {};
  std::size_t exponent = 0;
  const char* const end = text.data() + text.size();
  const std::from_chars_result read = std::from_chars(text.data() + mark + 2, end, exponent);
  std::string digits = text[0] + std::string{mark > 1 ? text.substr(2, mark - 2) : ""};
  if (read.ec != std::errc{} || read.ptr != end || exponent > 30 || digits.size() > exponent + 1 ||
      !std::ranges::all_of(digits, is_digit))
    return {};
  digits.resize(exponent + 1, '0');
  return digits;
}

/// A label without what software changes in passing, in each of its parts: letter case and width,
/// leading zeros, a trailing ".0", and scientific notation.
inline std::string fold_label(std::string_view label) {
  const std::string letters = fold_letters(label);
  std::string folded;
  for (std::size_t first = 0; first <= letters.size();) {
    const std::size_t end = std::min(letters.find(':', first), letters.size());
    std::string_view part = trim(std::string_view{letters}.substr(first, end - first));
    if (part.size() > 2 && part.ends_with(".0")) part.remove_suffix(2);
    while (part.size() > 1 && part[0] == '0') part.remove_prefix(1);
    const std::string digits = written_out(part);
    folded.append(first > 0 ? ":" : "").append(digits.empty() ? part : digits);
    first = end + 1;
  }
  return folded;
}

/// The labels in `from` that `in` lacks.
inline std::vector<std::string> labels_missing(std::span<const std::string> from,
                                               std::span<const std::string> in) {
  label_index known;
  for (const std::string& label : in) known.add(label);
  std::vector<std::string> missing;
  for (const std::string& label : from) {
    if (known.find(label) == label_index::absent) missing.push_back(label);
  }
  return missing;
}

/// Stops where two sources have unmatched labels that are all but equal, because treating them as
/// different areas would silently throw those areas' samples away.
inline void reject_near_matches(std::span<const std::string> first, std::string_view first_source,
                                std::span<const std::string> second,
                                std::string_view second_source) {
  label_index folded;
  std::vector<std::string> originals;
  for (const std::string& label : labels_missing(second, first)) {
    if (folded.add(fold_label(label)) == std::ssize(originals)) originals.push_back(label);
  }
  std::vector<std::string> pairs;
  for (const std::string& label : labels_missing(first, second)) {
    if (const int twin = folded.find(fold_label(label)); twin != label_index::absent) {
      pairs.push_back(in_quotes(label) + " and " + in_quotes(originals[twin]));
    }
  }
  if (pairs.empty()) return;
  reject("labels in ", first_source, " and in ", second_source,
         " differ only in letter case or in zeros: ", join(pairs),
         ". Labels are matched as text; spell them the same way in both");
}

template <warned_result Result>
void warn_of_areas(Result& result, const char* code, const label_index& areas,
                   std::string_view what) {
  if (areas.size() > 0)
    warn(result,
         {code, message(what, ": ", join_quoted(areas.names())), {{"count", areas.size()}}});
}

/// Matches a survey's areas with those of the population, and returns the warnings.
inline std::vector<finding> match_areas(std::span<const std::string> sampled,
                                        std::span<const std::string> population,
                                        std::string_view population_source) {
  reject_near_matches(sampled, "the survey", population, population_source);
  const std::vector<std::string> lost = labels_missing(sampled, population);
  if (lost.empty()) return {};
  if (lost.size() == sampled.size()) {
    return {
        {"no-area-matches",
         message("no area of the survey (", join_quoted(sampled, 3), ") is in ", population_source,
                 " (", join_quoted(population, 3),
                 "), so every estimate is synthetic; check that both use the same area codes")}};
  }
  return {{"survey-areas-unmatched",
           message("survey areas that are not in ", population_source,
                   " inform the fit but get no estimate: ", join_quoted(lost)),
           {{"count", lost.size()}}}};
}

}  // namespace smallarea::detail
