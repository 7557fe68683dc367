#pragma once

#include <cli/session.hpp>

#include "r_api.hpp"

namespace smallarea::bindings::r {

/// The arguments that R/arguments.R has made. Their tables refer to R's vectors, which must outlive
/// them, and can be read from any thread.
cli::arguments arguments_of(SEXP list);

}  // namespace smallarea::bindings::r
