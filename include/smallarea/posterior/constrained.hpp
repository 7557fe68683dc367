#include <smallarea/results/constrained.hpp>
