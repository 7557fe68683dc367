#pragma once

#include <iosfwd>
#include <nlohmann/json_fwd.hpp>
#include <smallarea/core/fit_summary.hpp>

namespace smallarea::cli {

/// A finding as a fit file has it, with `text` for its message.
nlohmann::ordered_json finding_to_json(const finding& found, const std::string& text);

/// Writes a fit file. `spell` rewrites the options that the findings name.
void write_fit(std::ostream& out, const std::string& command, const fit_summary& summary,
               const std::vector<finding>& findings,
               const std::function<std::string(std::string_view)>& spell);

}  // namespace smallarea::cli
