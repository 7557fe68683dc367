#include <smallarea/selection/stepwise.hpp>
