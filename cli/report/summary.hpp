#pragma once

#include <cli/report/content.hpp>

// The report's first screen, as HTML.
namespace smallarea::cli {

/// The figure for the whole population, and how it compares with the survey's own.
std::string overall_card(const indicator_view& view);

/// The poorest areas.
std::string extremes_card(const indicator_view& view);

/// The estimates' precision, and the number of warnings.
std::string trust_card(const indicator_view& view);

}  // namespace smallarea::cli
