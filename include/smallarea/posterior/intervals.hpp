#include <smallarea/results/intervals.hpp>
