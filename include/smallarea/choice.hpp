#pragma once

#include <smallarea/choice/contest.hpp>
#include <smallarea/choice/merged_rates.hpp>
#include <smallarea/choice/model_choice.hpp>
#include <smallarea/choice/terms.hpp>
