#pragma once

#include <smallarea/frames/detail/row_table.hpp>
#include <smallarea/study/study_results.hpp>

namespace smallarea {

/// The averages, whose area is "average"; the areas; and then the further averages, whose area is
/// such as "average:region" or "average:unsampled".
inline frame to_frame(const study_results& results) {
  detail::row_table table{"the study",
                          {"method", "area", "indicator", "truth", "estimated", "bias",
                           "absolute_error", "mse", "coverage", "mse_ratio", "rank_correlation",
                           "width", "coverage_poorest", "mse_mcse", "coverage_mcse"},
                          3};
  for (const std::vector<method_accuracy>* group :
       {&results.averages, &results.areas, &results.further}) {
    for (const method_accuracy& row : *group) {
      table.add(row.method,
                !row.area.empty()   ? row.area
                : row.level.empty() ? "average"
                                    : "average:" + row.level,
                row.indicator, row.truth, row.estimated, row.bias, row.absolute_error, row.mse,
                row.coverage, row.mse_ratio, row.rank_correlation, row.width, row.coverage_poorest,
                row.mse_mcse, row.coverage_mcse);
    }
  }
  return std::move(table).finish();
}

}  // namespace smallarea
