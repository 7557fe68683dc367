#pragma once

#include <iosfwd>
#include <nlohmann/json_fwd.hpp>
#include <smallarea/workflow/result.hpp>

namespace smallarea::cli {

/// A finding as a fit file has it, with `text` for its message.
nlohmann::ordered_json finding_to_json(const finding& found, const std::string& text);

/// Writes the fit of a result that has one. `spell` rewrites the options that the findings name.
void write_fit(std::ostream& out, const std::string& command, const workflow::result& made,
               const std::function<std::string(std::string_view)>& spell);

}  // namespace smallarea::cli
