#pragma once

#include <cli/report/content.hpp>
#include <cli/session.hpp>

// What a report shows, from the results of the workflows.
namespace smallarea::cli {

/// Above this coefficient of variation an estimate is flagged, by default.
inline constexpr double usual_highest_cv = 0.3;

inline workflow::text_setting title_setting() {
  return workflow::text_setting{{"title", "TEXT", "The heading"}, "Small area estimates"};
}

/// `matched` is the result of a map_request for a report, and `map` the file that it was given, or
/// null. The title is the usual one.
report_content content_from(const workflow::result& matched, const opened_file* map,
                            const session& state);

/// Adds a fit file, with its warnings.
void add_fit(json_value fit, report_content& content);

}  // namespace smallarea::cli
