#pragma once

#include <smallarea/workflow/settings.hpp>

namespace smallarea::workflow {

enum class decimal_mark { automatic, point, comma };

/// How any of a request's tables is read.
struct table_settings {
  table_setting join{
      {.name = "join",
       .hint = "FILE[=KEY]",
       .help = "Add this table's columns to each input that has the key (default: the area)",
       .role = option_role::join,
       .repeats = true}};
  list_setting rename{{.name = "rename",
                       .hint = "LIST",
                       .help = "OLD=NEW,...: rename columns of the census or a side file",
                       .repeats = true}};
  list_setting missing{
      {.name = "missing",
       .hint = "LIST",
       .help = "The spellings and codes that mean missing; COL=CODE is for one column",
       .repeats = true}};
  choice_setting<decimal_mark> decimal{{"decimal", "NAME", "The decimal mark"},
                                       {{"automatic", decimal_mark::automatic},
                                        {"point", decimal_mark::point},
                                        {"comma", decimal_mark::comma}}};
  flag_setting value_codes{{"value_codes", "", "Use codes instead of their value labels"}};
};

}  // namespace smallarea::workflow
