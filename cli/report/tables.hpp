#pragma once

#include <cli/report/content.hpp>
#include <ostream>

namespace smallarea::cli {

/// A table of the indicator for each level.
void write_estimate_tables(std::ostream& out, const indicator_view& view);

/// The coefficients and parameters, and the diagnostics.
void write_fit_tables(std::ostream& out, const phrasebook& say, const json_value& fit);

}  // namespace smallarea::cli
