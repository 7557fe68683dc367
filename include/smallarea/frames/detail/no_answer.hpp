#pragma once

#include <map>
#include <smallarea/core/detail/usual_range.hpp>
#include <smallarea/core/detail/utf8.hpp>
#include <smallarea/frames/detail/numbers.hpp>

namespace smallarea::detail {

/// True of a label such as "Don't know", in English, Spanish, French or Portuguese.
inline bool says_no_answer(std::string_view label) {
  std::string letters = fold_letters(label);
  std::erase_if(letters, [](char c) { return c < 'a' || c > 'z'; });  // Accented letters go too.
  const auto starts = [&](std::string_view words) { return letters.starts_with(words); };
  return letters == "dk" || letters == "nsnr" || letters == "nsp" || letters == "missing" ||
         letters == "refus" || letters == "niu" ||
         std::ranges::any_of(
             std::array{
                 "dontknow",     "donotknow",   "doesntknow",    "doesnotknow",   "unknown",
                 "refused",      "refusal",     "notapplicable", "notinuniverse", "noaplica",
                 "noanswer",     "noresponse",  "nonresponse",   "notstated",     "notreported",
                 "missingvalue", "missingdata", "flagged",       "inconsistent",  "nosabe",
                 "noresponde",   "noinforma",   "sininformaci",  "sindato",       "noespecificad",
                 "ignorado",     "nesaitpas",   "nondclar",      "manquant"},
             starts);
}

/// True of a label such as "97+" or "Nine or more".
inline bool is_top_code(std::string_view label) {
  const std::string text = fold_letters(label);
  const auto has = [&](std::string_view words) { return text.find(words) != std::string::npos; };
  return text.find_first_of("0123456789+") != std::string::npos ||
         std::ranges::any_of(
             std::array{"more", "older", "over", "above", "plus", "m\xC3\xA1s", "mais"}, has);
}

/// True if a labelled code is no amount: by its label, or because it is one such as 9, 98 or 9999
/// that stands apart from the others.
inline bool is_no_answer(double code, const std::map<double, std::string>& labels) {
  constexpr std::size_t most_labels = 12;  // More are a list of places or the like.
  const auto shaped = [](double own) {
    const std::string digits = number_label(own);
    return looks_like_no_answer(own) ||
           (digits.size() > 2 && digits[0] > '6' &&
            digits.find_first_not_of(digits[0]) >= std::min<std::size_t>(digits.size(), 3));
  };
  const std::string& label = labels.at(code);
  if (says_no_answer(label)) return true;
  if (labels.size() > most_labels || !shaped(code) || is_top_code(label) || labels.contains(-code))
    return false;
  double next = code;
  while (labels.contains(next) && shaped(next) && abs(next) < 1e15) next += code < 0 ? 1 : -1;
  if (labels.contains(next)) return false;
  // A scale from 1 to 9 may have only its ends labelled, and among categories 96 means "other".
  if (code > 0 && code < 10) return !labels.contains(1) || labels.contains(0) || labels.contains(2);
  const bool categories =
      std::ranges::count_if(labels, [&](const auto& own) { return !shaped(own.first); }) > 1;
  return !categories || code < 0 || std::fmod(code, 10) >= 8;
}

}  // namespace smallarea::detail
