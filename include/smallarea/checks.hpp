#pragma once

#include <smallarea/area_level/calibrated_eblup.hpp>
#include <smallarea/checks/area_checks.hpp>
#include <smallarea/checks/assess.hpp>
#include <smallarea/checks/assessment.hpp>
#include <smallarea/checks/comparison.hpp>
