#pragma once

#include <smallarea/core/detail/spelling.hpp>
#include <smallarea/core/detail/text.hpp>

// For front ends and readers of other formats, so that their messages read as the library's do.
namespace smallarea::text {

/// message(parts...) joins text and numbers, whatever the locale.
using detail::message;
/// format_number(value, digits) has at most that many significant digits.
using detail::format_number;
/// in_quotes(text) is a user's text, cut short and with control characters made visible.
using detail::in_quotes;
/// join(items, most) is "a, b, c and 4 more", and join_quoted() quotes each.
using detail::join;
using detail::join_quoted;
/// closest_name(name, candidates) is the one that the name is most likely a slip for, if any.
using detail::closest_name;
/// lower_case(text) changes ASCII letters alone.
using detail::lower_case;

}  // namespace smallarea::text
