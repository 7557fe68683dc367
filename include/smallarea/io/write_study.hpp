#pragma once

#include <smallarea/io/detail/csv_writer.hpp>
#include <smallarea/study/validate.hpp>

namespace smallarea {

/// Writes a study as CSV: the averages, whose area is "average", and then the areas.
inline void write_study(std::ostream& out, const study_results& results) {
  detail::csv_writer csv{out};
  csv.row("method", "area", "indicator", "truth", "estimated", "bias", "absolute_error", "mse",
          "coverage", "mse_ratio", "rank_correlation");
  for (const std::vector<method_accuracy>* group : {&results.averages, &results.areas}) {
    for (const method_accuracy& row : *group) {
      csv.row(row.method, row.area.empty() ? "average" : row.area, row.indicator, row.truth,
              row.estimated, row.bias, row.absolute_error, row.mse, row.coverage, row.mse_ratio,
              row.rank_correlation);
    }
  }
}

}  // namespace smallarea
