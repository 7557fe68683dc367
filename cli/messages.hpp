#pragma once

#include <smallarea/core/error.hpp>
#include <smallarea/core/text.hpp>

namespace smallarea::cli {

using text::format_number;
using text::in_quotes;
using text::join_quoted;
using text::message;

inline constexpr const char* out_of_memory =
    "out of memory. Ask for fewer replicates, levels or indicators";

template <class... Parts>
[[noreturn]] void reject(const Parts&... parts) requires requires {
  message(parts...);
}
{ throw input_error{message(parts...)}; }

/// An option's name as it is typed: --drop-missing for drop_missing.
inline std::string flag_of(std::string name) {
  std::ranges::replace(name, '_', '-');
  return "--" + name;
}

}  // namespace smallarea::cli
