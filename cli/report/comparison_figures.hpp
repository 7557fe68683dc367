#pragma once

#include <cli/report/content.hpp>
#include <cli/report/markup.hpp>

// Figures that set one table's estimates beside another's, or beside the truth.
namespace smallarea::cli {

/// The model's estimates and the direct ones: against each other, their z-scores, and their values
/// and standard errors in the order of the sampling variance. There are none without direct ones.
std::vector<figure> draw_against_direct(const indicator_view& view);

/// From the table of `compare`, for each indicator at each level of several areas.
std::vector<figure> draw_comparison(const frame& pairs);

/// From the table of `validate`: each method's mean estimates against the truth.
std::vector<figure> draw_study(const frame& study);

}  // namespace smallarea::cli
