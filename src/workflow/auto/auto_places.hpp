#pragma once

#include <src/workflow/auto/auto_job.hpp>

namespace smallarea::detail::steps {

/// What stands for a census, and what the survey's coordinates say of its PSUs.
struct place_tables {
  /// A row for each area, or for each cell or small place in one.
  frame cells;
  std::string people;  ///< Its column of them, or "unknown".
  /// What '.' stands for: the rasters' columns, or without any those of the table's numbers that
  /// have no role.
  std::vector<std::string> offered{};
  /// A row for each value of the key `psu_key`, with its area and the rasters' columns.
  std::optional<frame> psus{};
  std::string psu_key{};
  /// The column of areas. If the coordinates mend some of the survey's own, it has another name
  /// than theirs.
  std::string area{};
};

place_tables read_places(session& run, const auto_request& asked, const command_chain& chain,
                         const frame& survey);

}  // namespace smallarea::detail::steps
