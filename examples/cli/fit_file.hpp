#pragma once

#include <iosfwd>
#include <smallarea/core/fit_summary.hpp>

namespace smallarea::cli {

/// Writes the JSON of --fit.
void write_fit(std::ostream& out, const std::string& command, const fit_summary& summary);

}  // namespace smallarea::cli
