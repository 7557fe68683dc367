#include <smallarea/frames/formula.hpp>
