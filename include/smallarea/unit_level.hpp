#pragma once

#include <smallarea/unit_level/area_means.hpp>
#include <smallarea/unit_level/eblup.hpp>
#include <smallarea/unit_level/gb2_checks.hpp>
#include <smallarea/unit_level/gb2_distribution.hpp>
#include <smallarea/unit_level/gb2_options.hpp>
#include <smallarea/unit_level/gb2_parameters.hpp>
#include <smallarea/unit_level/gb2_target.hpp>
#include <smallarea/unit_level/hb_nested_error.hpp>
#include <smallarea/unit_level/nested_error.hpp>
#include <smallarea/unit_level/nested_error_fit.hpp>
#include <smallarea/unit_level/nested_error_method.hpp>
#include <smallarea/unit_level/nested_error_options.hpp>
#include <smallarea/unit_level/nested_error_summary.hpp>
#include <smallarea/unit_level/nested_error_target.hpp>
#include <smallarea/unit_level/three_level_options.hpp>
#include <smallarea/unit_level/three_level_target.hpp>
