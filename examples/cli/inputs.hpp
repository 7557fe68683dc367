#pragma once

#include <cli/session.hpp>
#include <smallarea/bootstrap/kernels.hpp>
#include <smallarea/indicators/indicator.hpp>
#include <smallarea/indicators/transformation.hpp>
#include <smallarea/io/csv_census_options.hpp>
#include <smallarea/io/csv_table.hpp>
#include <smallarea/io/model_columns.hpp>

// The options and files that many commands read in the same way.
namespace smallarea::cli {

/// --line, as a number if it is one and otherwise as a column's name.
poverty_line line_option(const session& run);

/// The same, where there may be several.
std::vector<poverty_line> line_options(const session& run);

/// --indicators, or the defaults that go with --line.
std::vector<indicator> indicator_option(const session& run);

/// --kernel, for a bootstrap.
std::variant<parametric_kernel, residual_kernel, wild_kernel> kernel_option(const session& run);

/// How to read the survey, and how to read a file that --rename applies to.
csv_options survey_reading(const session& run);
csv_options side_reading(const session& run);

/// The file that an option names.
input input_of(session& run, const std::string& option);
std::vector<input> inputs_of(session& run, const std::string& option);

/// Refuses a --rename of a column that the file does not have.
void check_renames(const session& run, const detail::header& file);

/// A file that --rename applies to.
csv_table read_side_file(session& run, const std::string& option);

/// The rows with a value in every used column. Any others are an error, unless --drop-missing.
csv_table complete_rows(session& run, const csv_table& data, const std::vector<std::string>& used);

/// Leaves out the rows in which a weight or a size is zero, since they count for nothing.
csv_table without_zeros(session& run, const csv_table& data, const std::string& column);

/// The formula's left side, once it is known to be in the transformation's domain.
vector<double> checked_welfare(const csv_table& rows, const model_columns& columns,
                               const transformation<double>& scale);

/// A column of labels that must not repeat.
labels unique_labels(const csv_table& data, const std::string& column);

}  // namespace smallarea::cli
