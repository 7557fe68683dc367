#pragma once

#include <src/workflow/unit/unit_inputs.hpp>

// What a unit-level command does unasked, because of what its response is or counts.
namespace smallarea::detail::steps {

/// Estimates that count people are biased if welfare follows the households' size and the model
/// does not. So this adds such a term to a formula that has nothing to stand for it.
void add_size_term(session& run, unit_rows& survey);

/// Names and bounds the means of a response that is a rate. If it only lies in [0, 1], this warns
/// of any means that do not.
void describe_rates(session& run, const unit_survey& survey, estimates<double>& table);

}  // namespace smallarea::detail::steps
