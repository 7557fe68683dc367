#include <smallarea/selection/candidates.hpp>
