#pragma once

#include <smallarea/core/detail/label_index.hpp>
#include <smallarea/core/error.hpp>
#include <span>
#include <string>
#include <vector>

namespace smallarea::detail {

/// A label without what software changes in passing: case, leading zeros and a trailing ".0".
inline std::string fold_label(std::string_view label) {
  if (label.size() > 2 && label.ends_with(".0")) label.remove_suffix(2);
  while (label.size() > 1 && label[0] == '0') label.remove_prefix(1);
  std::string folded = lower_case(label);
  // In UTF-8 the Latin-1 capitals are C3 80 to C3 9E, and their small letters come 32 later.
  for (std::size_t i = 1; i < folded.size(); ++i) {
    const auto byte = static_cast<unsigned char>(folded[i]);
    if (folded[i - 1] == '\xC3' && byte >= 0x80 && byte <= 0x9E && byte != 0x97) {
      folded[i] = static_cast<char>(byte + 0x20);
    }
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
