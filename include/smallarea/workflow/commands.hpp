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
#include <smallarea/workflow/multilevel.hpp>
#include <smallarea/workflow/select.hpp>
#include <smallarea/workflow/spree.hpp>
#include <smallarea/workflow/stability.hpp>
#include <smallarea/workflow/validate.hpp>

namespace smallarea::workflow {

/// A blank request of each command, from which a front end makes its own functions.
inline std::vector<std::unique_ptr<request>> commands() {
  std::vector<std::unique_ptr<request>> all;
  const auto add = [&]<std::derived_from<request>... Request>(
      std::type_identity<std::tuple<Request...>> /*list*/) {
    (all.push_back(std::make_unique<Request>()), ...);
  };
  add(std::type_identity<
      std::tuple<auto_request, direct_request, fh_request, hb_fh_request, eblup_request, eb_request,
                 ell_request, hb_request, multilevel_request, gb2_request, logit_request,
                 hb_logit_request, spree_request, espree_request, select_request, benchmark_request,
                 decide_request, compare_request, stability_request, validate_request>>{});
  return all;
}

}  // namespace smallarea::workflow
