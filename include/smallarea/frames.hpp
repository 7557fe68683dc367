#pragma once

#include <smallarea/frames/adjacency.hpp>
#include <smallarea/frames/census_columns.hpp>
#include <smallarea/frames/column.hpp>
#include <smallarea/frames/count_tables.hpp>
#include <smallarea/frames/formula.hpp>
#include <smallarea/frames/frame.hpp>
#include <smallarea/frames/key_matcher.hpp>
#include <smallarea/frames/model_columns.hpp>
#include <smallarea/frames/outlines.hpp>
#include <smallarea/frames/pseudo_census_frames.hpp>
#include <smallarea/frames/read_tables.hpp>
#include <smallarea/frames/result_frames.hpp>
#include <smallarea/frames/study_frame.hpp>
#include <smallarea/frames/table_census.hpp>
#include <smallarea/frames/table_source.hpp>
