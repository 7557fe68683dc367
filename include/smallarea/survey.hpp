#pragma once

#include <smallarea/survey/candidates.hpp>
#include <smallarea/survey/direct.hpp>
#include <smallarea/survey/direct_options.hpp>
#include <smallarea/survey/lasso.hpp>
#include <smallarea/survey/replicate_schemes.hpp>
#include <smallarea/survey/replicate_weights.hpp>
#include <smallarea/survey/stepwise.hpp>
#include <smallarea/survey/survey_design.hpp>
#include <smallarea/survey/survey_design_options.hpp>
#include <smallarea/survey/survey_regression.hpp>
#include <smallarea/survey/synthetic.hpp>
