#pragma once

#include <smallarea/tables/census_variance.hpp>
#include <smallarea/tables/contingency_table.hpp>
#include <smallarea/tables/espree.hpp>
#include <smallarea/tables/espree_options.hpp>
#include <smallarea/tables/glsm.hpp>
#include <smallarea/tables/pseudo_census_table.hpp>
#include <smallarea/tables/share_options.hpp>
#include <smallarea/tables/spree.hpp>
#include <smallarea/tables/table_fit.hpp>
#include <smallarea/tables/table_fit_options.hpp>
