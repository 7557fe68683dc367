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

}  // namespace smallarea
