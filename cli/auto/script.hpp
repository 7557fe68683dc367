#pragma once

#include <cli/session.hpp>

namespace smallarea::cli {

/// Writes a shell script of the commands that `auto` ran, and of a report. `made` is its result.
void write_script(std::ostream& out, const workflow::result& made, const session& state);

}  // namespace smallarea::cli
