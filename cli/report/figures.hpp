#pragma once

#include <cli/report/content.hpp>
#include <cli/report/markup.hpp>

namespace smallarea::cli {

figure draw_ranking(const indicator_view& view);

/// The estimates against the direct ones of the same areas; nothing if they share none.
std::optional<figure> draw_against_direct(const indicator_view& view);

/// Q-Q, trace and autocorrelation plots, from a fit file's `plots`.
std::vector<figure> draw_fit_plots(const phrasebook& say, const json_value& plots);

}  // namespace smallarea::cli
