#pragma once

#include <cli/files/json_file.hpp>
#include <cli/report/area_map.hpp>
#include <cli/report/markup.hpp>
#include <smallarea/results/estimates.hpp>

namespace smallarea::cli {

/// One indicator's estimates at one level.
using estimate_rows = std::vector<const estimate<double>*>;

/// An area's label, estimate and interval, as text.
std::string describe_estimate(const estimate<double>& row);

/// A choropleth in quantile classes, of the estimates or of their standard errors.
figure draw_map(const area_map& map, const estimate_rows& rows, bool of_errors);

figure draw_ranking(estimate_rows rows);

/// The estimates against the direct ones of the same areas; nothing if they share none.
std::optional<figure> draw_against_direct(const estimate_rows& rows,
                                          const estimates<double>& direct);

/// Q-Q, trace and autocorrelation plots, from a fit file's `plots`.
std::vector<figure> draw_fit_plots(const json_value& plots);

}  // namespace smallarea::cli
