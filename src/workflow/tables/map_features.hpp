#pragma once

#include <smallarea/frames/outlines.hpp>
#include <src/workflow/tables/keys.hpp>

namespace smallarea::detail::steps {

/// Features that share a label are one area, such as a district and its islands. This refuses those
/// of the `wanted` areas that are rather two places of one name.
void reject_namesakes(const frame& features, std::span<const outline> outlines,
                      const std::string& key, const key_matcher& wanted);

}  // namespace smallarea::detail::steps
