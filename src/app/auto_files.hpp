#pragma once

#include <src/app/session.hpp>
#include <src/app/shells.hpp>
#include <src/report/content.hpp>

namespace smallarea::app {

/// The further tables that auto saves in the folder of steps as NAME.csv, for the script to start
/// from.
inline constexpr std::array prepared_tables{"cells", "psus", "lines"};

/// False if the estimates are a logistic model's alone.
inline bool models_welfare(const workflow::result& made) {
  return std::ranges::count(made.fit.value().settings, "poverty_rate",
                            [](const auto& own) { return own.first; }) > 0;
}

/// commands.sh, or on Windows commands.bat.
const char* script_name();

/// Writes a script of the commands that `auto` ran, and of a report. `made` is its result.
void write_script(std::ostream& out, const workflow::result& made, const session& state);

/// What the script of an earlier run, if a folder has one, writes there beside the estimates.
std::vector<std::filesystem::path> files_of_script(const std::filesystem::path& folder);

/// The sheets of `auto`'s workbook: one for each level, the model, what was tried, and notes.
/// `content` is that of its report, with the fit.
std::vector<named_sheet> sheets_of(const workflow::result& made, const report_content& content);

}  // namespace smallarea::app
