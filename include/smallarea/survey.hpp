#pragma once

#include <smallarea/selection.hpp>
#include <smallarea/survey/direct.hpp>
#include <smallarea/survey/direct_options.hpp>
#include <smallarea/survey/direct_shares.hpp>
#include <smallarea/survey/replicate_schemes.hpp>
#include <smallarea/survey/replicate_weights.hpp>
#include <smallarea/survey/survey_design.hpp>
#include <smallarea/survey/survey_regression.hpp>
#include <smallarea/survey/synthetic.hpp>
