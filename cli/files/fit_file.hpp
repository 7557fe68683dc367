#pragma once

#include <iosfwd>
#include <smallarea/core/fit_summary.hpp>

namespace smallarea::cli {

/// Writes a fit file. `spell` rewrites the options that the findings name.
void write_fit(std::ostream& out, const std::string& command, const fit_summary& summary,
               const std::vector<finding>& findings,
               const std::function<std::string(std::string_view)>& spell);

}  // namespace smallarea::cli
