#pragma once

#include <smallarea/core/finding.hpp>

namespace smallarea::app {

/// A finding without any record's place or value, and without the folders of its own table and of
/// the other `paths`.
finding publishable(finding found, std::vector<std::string> paths);

}  // namespace smallarea::app
