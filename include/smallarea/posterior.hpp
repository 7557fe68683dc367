#pragma once

#include <smallarea/posterior/benchmark.hpp>
#include <smallarea/posterior/bootstrap_estimates.hpp>
#include <smallarea/posterior/constrained.hpp>
#include <smallarea/posterior/decisions.hpp>
#include <smallarea/posterior/drawn_estimates.hpp>
#include <smallarea/posterior/estimates.hpp>
#include <smallarea/posterior/intervals.hpp>
#include <smallarea/posterior/normality.hpp>
#include <smallarea/posterior/predictive.hpp>
