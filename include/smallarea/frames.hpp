#pragma once

#include <smallarea/frames/census_columns.hpp>
#include <smallarea/frames/column.hpp>
#include <smallarea/frames/count_tables.hpp>
#include <smallarea/frames/formula.hpp>
#include <smallarea/frames/frame.hpp>
#include <smallarea/frames/join.hpp>
#include <smallarea/frames/key_columns.hpp>
#include <smallarea/frames/key_matcher.hpp>
#include <smallarea/frames/key_set.hpp>
#include <smallarea/frames/model_columns.hpp>
#include <smallarea/frames/read_tables.hpp>
#include <smallarea/frames/result_frames.hpp>
#include <smallarea/frames/study_frame.hpp>
#include <smallarea/frames/table_census.hpp>
#include <smallarea/frames/table_source.hpp>
#include <smallarea/frames/value_labels.hpp>
