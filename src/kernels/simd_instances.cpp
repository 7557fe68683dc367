#include <smallarea/instances.hpp>

namespace smallarea {
SMALLAREA_SIMD_INSTANCES(SMALLAREA_DEFINE_NAMED, SMALLAREA_DEFINE_EXACT)
}  // namespace smallarea
