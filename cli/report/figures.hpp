#pragma once

#include <cli/report/content.hpp>
#include <cli/report/markup.hpp>

namespace smallarea::cli {

figure draw_ranking(const indicator_view& view);

/// Box plots of the estimates in each of the map's regions, if it has a few.
std::optional<figure> draw_regions(const indicator_view& view);

/// Q-Q plots and histograms, and trace and autocorrelation plots, from a fit file's `plots`.
std::vector<figure> draw_fit_plots(const phrasebook& say, const json_value& plots);

}  // namespace smallarea::cli
