#pragma once

#include <smallarea/results/benchmark.hpp>
#include <smallarea/results/benchmark_options.hpp>
#include <smallarea/results/constrained.hpp>
#include <smallarea/results/estimates.hpp>
#include <smallarea/results/intervals.hpp>
#include <smallarea/results/normality.hpp>
#include <smallarea/results/test_result.hpp>
