#pragma once

#include <smallarea/unit_level/area_means.hpp>
#include <smallarea/unit_level/eblup.hpp>
#include <smallarea/unit_level/nested_error.hpp>
#include <smallarea/unit_level/nested_error_fit.hpp>
#include <smallarea/unit_level/nested_method.hpp>
