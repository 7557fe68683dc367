#pragma once

#include <smallarea/census/empirical_best.hpp>
#include <smallarea/census/matrix_census.hpp>
#include <smallarea/census/prediction_options.hpp>
#include <smallarea/census/source.hpp>
