#pragma once

#include <smallarea/checks/area_checks.hpp>
#include <smallarea/checks/assess.hpp>
#include <smallarea/checks/assessment.hpp>
#include <smallarea/checks/comparison.hpp>
