#include <smallarea/selection/lasso.hpp>
