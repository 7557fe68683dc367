#pragma once

#include <cli/report/content.hpp>
#include <cli/report/markup.hpp>

namespace smallarea::cli {

/// Writes one HTML file that needs nothing else.
void write_report(std::ostream& out, const report_content& content);

/// Each of its maps and plots by itself.
std::vector<figure> report_figures(const report_content& content);

}  // namespace smallarea::cli
