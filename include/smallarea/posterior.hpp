#pragma once

#include <smallarea/posterior/bootstrap_estimates.hpp>
#include <smallarea/posterior/estimates.hpp>
