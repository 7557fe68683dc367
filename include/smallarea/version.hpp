#pragma once

// The library's version. CMakeLists.txt reads it from here.
#define SMALLAREA_VERSION_MAJOR 2
#define SMALLAREA_VERSION_MINOR 0
#define SMALLAREA_VERSION_PATCH 0
#define SMALLAREA_VERSION_STRING "2.0.0"

/// One number to compare with: 10100 for 1.1.0.
#define SMALLAREA_VERSION_NUMBER \
  (SMALLAREA_VERSION_MAJOR * 10000 + SMALLAREA_VERSION_MINOR * 100 + SMALLAREA_VERSION_PATCH)
