#pragma once

#include <smallarea/checks/area_calibration.hpp>
#include <smallarea/checks/area_checks.hpp>
#include <smallarea/checks/assess.hpp>
#include <smallarea/checks/assessment.hpp>
#include <smallarea/checks/comparison.hpp>
#include <smallarea/checks/describe.hpp>
#include <smallarea/checks/described_fit.hpp>
#include <smallarea/checks/drift.hpp>
#include <smallarea/checks/level_members.hpp>
