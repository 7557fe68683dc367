#pragma once

#include <src/app/session.hpp>
#include <src/report/content.hpp>

namespace smallarea::app {

inline workflow::text_setting figures_setting() {
  return workflow::text_setting{{"figures", "DIR", "Also save each figure here, as SVG"}};
}

inline void save_figures(session& state, const std::filesystem::path& folder,
                         const std::vector<figure>& figures) {
  output_files::make_folder(folder);
  std::map<std::string, int> used;
  for (const figure& own : figures) {
    std::string name = own.name.substr(0, 100);
    std::ranges::replace_if(
        name, [](unsigned char c) { return std::isalnum(c) == 0 && c != '-'; }, '_');
    if (const int count = ++used[name]; count > 1) name += '.' + std::to_string(count);
    state.output_file(folder / (name + ".svg")) << own.svg();
  }
}

// What a report shows, from the results of the workflows.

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

}  // namespace smallarea::app
