#pragma once

#include <smallarea/frames/count_tables.hpp>
#include <smallarea/io/csv_table.hpp>

namespace smallarea {

/// Streams a file with a row for each cell; see counts_in().
inline contingency_table read_contingency_table(const input& file,
                                                const std::string& count = "count",
                                                const csv_options& options = {}) {
  return counts_in(detail::read_once(file, options), count);
}

/// Writes the seed's stored cells, with their counts before and after the fit.
inline void write_fitted_cells(std::ostream& out, const table_fit& fitted) {
  write_csv(out, fitted_cells(fitted));
}

}  // namespace smallarea
