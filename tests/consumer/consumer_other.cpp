// A second translation unit with every header: a definition that is not inline would fail to link.
#include <smallarea/smallarea.hpp>

double observed_rate(const std::vector<double>& welfare, double line) {
  return smallarea::fgt(welfare, line, 0);
}
