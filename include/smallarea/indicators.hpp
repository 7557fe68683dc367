#pragma once

#include <smallarea/indicators/fgt.hpp>
#include <smallarea/indicators/indicator.hpp>
#include <smallarea/indicators/observed.hpp>
#include <smallarea/indicators/transformation.hpp>
