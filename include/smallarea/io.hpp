#pragma once

#include <smallarea/io/csv_census.hpp>
#include <smallarea/io/csv_table.hpp>
#include <smallarea/io/delimited.hpp>
#include <smallarea/io/input.hpp>
#include <smallarea/io/print_selection.hpp>
#include <smallarea/io/print_summary.hpp>
#include <smallarea/io/read_estimates.hpp>
#include <smallarea/io/table_files.hpp>
#include <smallarea/io/write_decisions.hpp>
#include <smallarea/io/write_estimates.hpp>
