#pragma once

#include <smallarea/tables/contingency_table.hpp>
#include <smallarea/tables/drift.hpp>
#include <smallarea/tables/espree.hpp>
#include <smallarea/tables/espree_options.hpp>
#include <smallarea/tables/glsm.hpp>
#include <smallarea/tables/spree.hpp>
#include <smallarea/tables/table_fit.hpp>
#include <smallarea/tables/table_fit_options.hpp>
