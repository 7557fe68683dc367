#include <smallarea/results/normality.hpp>
