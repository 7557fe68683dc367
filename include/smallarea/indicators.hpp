#pragma once

#include <smallarea/indicators/categories.hpp>
#include <smallarea/indicators/facts.hpp>
#include <smallarea/indicators/fgt.hpp>
#include <smallarea/indicators/indicator.hpp>
#include <smallarea/indicators/observed.hpp>
#include <smallarea/indicators/transformation.hpp>
