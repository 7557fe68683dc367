#pragma once

#include <smallarea/workflow/auto.hpp>
#include <smallarea/workflow/benchmark.hpp>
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
#include <smallarea/workflow/multilevel.hpp>
#include <smallarea/workflow/select.hpp>
#include <smallarea/workflow/spree.hpp>
#include <smallarea/workflow/stability.hpp>
#include <smallarea/workflow/validate.hpp>
#include <smallarea/workflow/zonal.hpp>

namespace smallarea::workflow {

/// A blank request of each command, from which a front end makes its own functions.
std::vector<std::unique_ptr<request>> commands();

}  // namespace smallarea::workflow
