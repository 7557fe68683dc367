#pragma once

#include <smallarea/frames/model_columns.hpp>
#include <smallarea/io/csv_table.hpp>
