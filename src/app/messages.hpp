#pragma once

#include <smallarea/core/error.hpp>

namespace smallarea::app {

using detail::closest_name;
using detail::format_number;
using detail::in_quotes;
using detail::join;
using detail::join_quoted;
using detail::message;
using detail::reject;

inline constexpr const char* out_of_memory =
    "out of memory. Ask for fewer replicates, levels or indicators";

/// An option's name as it is typed: --drop-missing for drop_missing.
inline std::string flag_of(std::string name) {
  std::ranges::replace(name, '_', '-');
  return "--" + name;
}

}  // namespace smallarea::app
