#pragma once

#include <smallarea/core/error.hpp>
#include <smallarea/core/executor.hpp>
#include <smallarea/core/finding.hpp>
#include <smallarea/core/fit_summary.hpp>
#include <smallarea/core/labels.hpp>
#include <smallarea/core/matrix.hpp>
#include <smallarea/core/per_row.hpp>
#include <smallarea/core/random.hpp>
#include <smallarea/core/ranks.hpp>
#include <smallarea/core/scalar.hpp>
#include <smallarea/core/vectors.hpp>
