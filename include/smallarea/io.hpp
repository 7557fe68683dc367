#pragma once

#include <smallarea/io/byte_stream.hpp>
#include <smallarea/io/csv_census.hpp>
#include <smallarea/io/csv_census_options.hpp>
#include <smallarea/io/csv_table.hpp>
#include <smallarea/io/draws_file.hpp>
#include <smallarea/io/formula.hpp>
#include <smallarea/io/input.hpp>
#include <smallarea/io/model_columns.hpp>
#include <smallarea/io/print_selection.hpp>
#include <smallarea/io/print_summary.hpp>
#include <smallarea/io/read_estimates.hpp>
#include <smallarea/io/table_files.hpp>
#include <smallarea/io/write_estimates.hpp>
#include <smallarea/io/write_pseudo_census.hpp>
#include <smallarea/io/write_study.hpp>
