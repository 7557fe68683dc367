#pragma once

#include <cli/files/worksheet.hpp>
#include <cli/report/content.hpp>
#include <smallarea/workflow/result.hpp>

namespace smallarea::cli {

/// The sheets of `auto`'s workbook: one for each level, the model, what was tried, and notes.
/// `content` is that of its report, with the fit.
std::vector<named_sheet> sheets_of(const workflow::result& made, const report_content& content);

}  // namespace smallarea::cli
