#pragma once

#include <smallarea/selection/candidates.hpp>
#include <smallarea/selection/lasso.hpp>
#include <smallarea/selection/stepwise.hpp>
#include <smallarea/selection/stepwise_options.hpp>
