#pragma once

#include <cctype>
#include <set>
#include <src/app/messages.hpp>

namespace smallarea::app {

/// The label of a data set whose variables are labelled with their names from before `stata_name`.
inline constexpr const char* own_stata_label = "Written by smallarea";

/// At most 32 letters, digits and underscores, not beginning with a digit, and not yet `taken`.
inline std::string stata_name(std::string name, std::set<std::string>& taken) {
  std::ranges::replace_if(
      name, [](unsigned char c) { return c >= 128 || std::isalnum(c) == 0; }, '_');
  constexpr std::array reserved{"_all",  "_b",  "byte",  "_coef", "_cons", "double", "float",
                                "if",    "in",  "int",   "long",  "_n",    "_N",     "_pi",
                                "_pred", "_rc", "_skip", "using", "with"};
  if (name.empty() || std::isdigit(name[0]) != 0 || name.starts_with("str") ||
      std::ranges::count(reserved, name) > 0)
    name.insert(0, "v_");
  std::string unique = name.substr(0, 32);
  for (int copy = 2; !taken.insert(unique).second; ++copy)
    unique = message(name.substr(0, 26), '_', copy);
  return unique;
}

}  // namespace smallarea::app
