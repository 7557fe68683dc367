#pragma once

#include <bindings/common/background.hpp>
#include <src/app/session.hpp>

#include "r_api.hpp"

namespace smallarea::bindings::r {

/// The arguments that R/arguments.R has made. Their tables refer to R's vectors, which must outlive
/// them, and can be read from any thread.
app::arguments arguments_of(SEXP list, const std::shared_ptr<errands>& in_r);

}  // namespace smallarea::bindings::r
