#pragma once

#include <smallarea/census/census_results.hpp>
#include <smallarea/census/ell.hpp>
#include <smallarea/census/empirical_best.hpp>
#include <smallarea/census/gb2_census.hpp>
#include <smallarea/census/hb_census.hpp>
#include <smallarea/census/hb_three_level.hpp>
#include <smallarea/census/household_law.hpp>
#include <smallarea/census/level_members.hpp>
#include <smallarea/census/logistic_census.hpp>
#include <smallarea/census/matrix_census.hpp>
#include <smallarea/census/prediction_options.hpp>
#include <smallarea/census/source.hpp>
