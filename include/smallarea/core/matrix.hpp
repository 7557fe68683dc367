#pragma once

#include <smallarea/core/per_row.hpp>
#include <smallarea/core/vectors.hpp>
