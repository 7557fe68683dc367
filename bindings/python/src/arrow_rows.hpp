#pragma once

#include <bindings/common/lent_table.hpp>

namespace smallarea::bindings {

/// Takes over a record batch in Arrow's C data interface, given its ArrowSchema and ArrowArray.
/// Its columns are of integers, floats, booleans or strings, or are dictionaries of strings.
lent_rows rows_of_batch(const void* schema, void* array);

}  // namespace smallarea::bindings
