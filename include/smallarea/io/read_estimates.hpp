#pragma once

#include <smallarea/frames/read_tables.hpp>
#include <smallarea/io/csv_table.hpp>
