#pragma once

#include <smallarea/area_level.hpp>
#include <smallarea/bootstrap.hpp>
#include <smallarea/census.hpp>
#include <smallarea/core.hpp>
#include <smallarea/frames.hpp>
#include <smallarea/indicators.hpp>
#include <smallarea/io.hpp>
#include <smallarea/mcmc.hpp>
#include <smallarea/posterior.hpp>
#include <smallarea/results.hpp>
#include <smallarea/selection.hpp>
#include <smallarea/study.hpp>
#include <smallarea/survey.hpp>
#include <smallarea/tables.hpp>
#include <smallarea/unit_level.hpp>
#include <smallarea/version.hpp>
