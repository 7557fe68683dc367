#pragma once

#include <smallarea/frames/table_source.hpp>
#include <src/workflow/tables/keys.hpp>

namespace smallarea::detail::steps {

/// Gives the keys of a census's parts the same value labels, so that a code is one value in all of
/// them. A part that has text there may give either codes or labels.
void share_labels(std::vector<table_source>& parts, const std::vector<std::string>& names,
                  const teller& tell);

}  // namespace smallarea::detail::steps
