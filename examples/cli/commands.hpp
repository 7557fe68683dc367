#pragma once

#include <cli/command.hpp>

namespace smallarea::cli {

command benchmark_command();
command decide_command();
command direct_command();
command eb_command();
command eblup_command();
command ell_command();
command espree_command();
command fh_command();
command gb2_command();
command hb_command();
command hb_fh_command();
command multilevel_command();
command report_command();
command select_command();
command simulate_command();
command spree_command();
command validate_command();

}  // namespace smallarea::cli
