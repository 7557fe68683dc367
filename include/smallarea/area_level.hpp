#pragma once

#include <smallarea/area_level/area_effects.hpp>
#include <smallarea/area_level/area_selection.hpp>
#include <smallarea/area_level/bootstrap_eblup.hpp>
#include <smallarea/area_level/calibrated_eblup.hpp>
#include <smallarea/area_level/constrained_eblup.hpp>
#include <smallarea/area_level/fay_herriot.hpp>
#include <smallarea/area_level/fay_herriot_checks.hpp>
#include <smallarea/area_level/fay_herriot_model.hpp>
#include <smallarea/area_level/fay_herriot_options.hpp>
#include <smallarea/area_level/fay_herriot_prior.hpp>
#include <smallarea/area_level/hb_fay_herriot.hpp>
#include <smallarea/area_level/hb_share_model.hpp>
#include <smallarea/area_level/hb_sparse_fay_herriot.hpp>
#include <smallarea/area_level/share_model.hpp>
#include <smallarea/area_level/smooth_variances.hpp>
#include <smallarea/area_level/spatial_fay_herriot.hpp>
