#pragma once

#include <src/workflow/unit/unit_inputs.hpp>

// A census whose rows count people, as a grid's cells do. Each row becomes a whole number of
// households, with a size that gives its people exactly.

namespace smallarea::detail::steps {

/// The census's columns of households' numbers and sizes: the user's, or those that it gains.
std::string count_column(const census_request& asked);
std::string size_column(const census_request& asked);

/// True if the rows are whole areas of unknown populations.
bool lacks_populations(const census_request& asked, const frame& census);

/// The census has no households' sizes for a model to use. So that the fit is that of people, this
/// weights the survey by them instead.
frame weighted_by_size(session& run, const census_request& asked, frame survey,
                       unit_columns& names);

/// Adds the two columns. Unknown populations are estimated from the survey's weights.
void count_people(const census_request& asked, const unit_rows& survey,
                  std::vector<table_source>& census);

}  // namespace smallarea::detail::steps
