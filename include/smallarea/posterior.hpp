#pragma once

#include <smallarea/posterior/decisions.hpp>
#include <smallarea/posterior/drawn_estimates.hpp>
#include <smallarea/posterior/predictive.hpp>
#include <smallarea/results.hpp>
