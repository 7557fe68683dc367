#include <smallarea/results/benchmark.hpp>
