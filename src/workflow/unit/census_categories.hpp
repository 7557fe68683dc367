#pragma once

#include <smallarea/frames/model_columns.hpp>
#include <src/workflow/unit/census_pass.hpp>

// The categories of a census's covariates, against the survey's.
namespace smallarea::detail::steps {

/// Gives the census's labelled covariates the survey's codes, so that a category is the same in
/// both even where a formula names it by its code.
void share_codes(std::vector<table_source>& census, const frame& survey,
                 const std::vector<formula>& models, const teller& tell);

/// Throws input_error, with all of them, if the census has categories that a model lacks. It looks
/// at the rows that have every `used` column, in the `whole` census or else at its start.
void require_known_categories(const std::vector<table_source>& census,
                              const census_columns& columns, const model_columns& model,
                              const executor& workers, bool whole);

}  // namespace smallarea::detail::steps
