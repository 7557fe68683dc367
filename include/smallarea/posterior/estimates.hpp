#include <smallarea/results/estimates.hpp>
