#pragma once

// Every command. smallarea.hpp leaves these out, since they instantiate all of the estimators:
// include only the one that you need, or link smallarea::compiled.
#include <smallarea/workflow/auto.hpp>
#include <smallarea/workflow/benchmark.hpp>
#include <smallarea/workflow/commands.hpp>
#include <smallarea/workflow/compare.hpp>
#include <smallarea/workflow/decide.hpp>
#include <smallarea/workflow/direct.hpp>
#include <smallarea/workflow/eb.hpp>
#include <smallarea/workflow/eblup.hpp>
#include <smallarea/workflow/ell.hpp>
#include <smallarea/workflow/espree.hpp>
#include <smallarea/workflow/fh.hpp>
#include <smallarea/workflow/gb2.hpp>
#include <smallarea/workflow/hb.hpp>
#include <smallarea/workflow/hb_fh.hpp>
#include <smallarea/workflow/hb_logit.hpp>
#include <smallarea/workflow/logit.hpp>
#include <smallarea/workflow/map.hpp>
#include <smallarea/workflow/model_requests.hpp>
#include <smallarea/workflow/multilevel.hpp>
#include <smallarea/workflow/option.hpp>
#include <smallarea/workflow/request.hpp>
#include <smallarea/workflow/result.hpp>
#include <smallarea/workflow/select.hpp>
#include <smallarea/workflow/settings.hpp>
#include <smallarea/workflow/shared_settings.hpp>
#include <smallarea/workflow/spree.hpp>
#include <smallarea/workflow/stability.hpp>
#include <smallarea/workflow/table_input.hpp>
#include <smallarea/workflow/table_settings.hpp>
#include <smallarea/workflow/validate.hpp>
