#pragma once

#include <ostream>
#include <src/report/content.hpp>

// The report's first screen, as HTML.
namespace smallarea::app {

/// The figure for the whole population, and how it compares with the survey's own.
std::string overall_card(const indicator_view& view);

/// The poorest areas.
std::string extremes_card(const indicator_view& view);

/// The estimates' precision, and the number of warnings.
std::string trust_card(const indicator_view& view);

/// The figures, the maps' classes and the phrases that the page's script needs.
json_value page_data(const report_content& content, const std::vector<indicator_view>& views);

/// What the page calls a level.
std::string level_heading(const phrasebook& say, const std::string& level);

/// What the warnings mean for a reader, each with the run's own messages folded beneath it.
void write_notices(std::ostream& out, const report_content& content);

/// The same for how the estimates were made.
void write_account(std::ostream& out, const report_content& content);

/// The coefficients and parameters, and the diagnostics.
void write_fit_tables(std::ostream& out, const phrasebook& say, const json_value& fit);

// Figures that set one table's estimates beside another's, or beside the truth.

/// The model's estimates and the direct ones: against each other, their z-scores, and their values
/// and standard errors in the order of the sampling variance. There are none without direct ones.
std::vector<figure> draw_against_direct(const indicator_view& view);

/// From the table of `compare`, for each indicator at each level of several areas.
std::vector<figure> draw_comparison(const frame& pairs);

/// From the table of `validate`: each method's mean estimates against the truth.
std::vector<figure> draw_study(const frame& study);

figure draw_ranking(const indicator_view& view);

/// Box plots of the estimates in each of the map's regions, if it has a few.
std::optional<figure> draw_regions(const indicator_view& view);

/// Q-Q plots and histograms, and trace and autocorrelation plots, from a fit file's `plots`.
std::vector<figure> draw_fit_plots(const phrasebook& say, const json_value& plots);

/// Writes one HTML file that needs nothing else.
void write_report(std::ostream& out, const report_content& content);

/// Each of its maps and plots by itself.
std::vector<figure> report_figures(const report_content& content);

}  // namespace smallarea::app
