#pragma once

#include <smallarea/core/per_row.hpp>
