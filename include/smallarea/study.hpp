#pragma once

#include <smallarea/study/methods.hpp>
#include <smallarea/study/sampling.hpp>
#include <smallarea/study/study_results.hpp>
#include <smallarea/study/validate.hpp>
