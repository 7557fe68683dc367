#pragma once

#include <smallarea/core/fit_summary.hpp>
#include <smallarea/io/delimited.hpp>
#include <smallarea/results/estimates.hpp>
#include <smallarea/workflow/settings.hpp>

#if !defined(SMALLAREA_COMPILED)
#pragma message("Link the CMake target smallarea::compiled, which has the workflows")
#endif

namespace smallarea::workflow {

/// What a front end gives a run. By default it uses threads, and nothing is shown.
struct context {
  /// Makes the executor for a number of threads, or for 0 the default.
  std::function<executor(int threads)> workers = [](int threads) -> executor {
    return thread_executor{threads};
  };
  progress_callback progress{};
  /// Is given text for people to read, such as the fit's summary, as soon as there is some.
  std::function<void(std::string_view)> show{};
  /// Is given each finding as it is made.
  std::function<void(const finding&)> tell{};
  /// Is called often, from any thread. An exception from it ends the run, and reaches the caller.
  std::function<void()> check{};
};

struct result {
  /// What the program writes: the estimates, or the decisions, the study or the chosen terms.
  frame table;
  smallarea::estimates<double> estimates{};  ///< The same estimates, row by row.
  /// Its findings are the warnings of the whole run.
  std::optional<fit_summary> fit{};
  std::vector<finding> findings{};
  /// The further tables that were asked for, under their options' names, such as "draws".
  std::map<std::string, table_source> tables{};
  /// From `select` and `auto`: an account of the search, and the formula that it ends in.
  std::string account{};
  std::string formula{};
};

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
  file_setting encoding{{.name = "encoding",
                         .hint = "NAME",
                         .help = "Of the files' text, such as WINDOWS-1252 (default: what a file "
                                 "declares, or UTF-8); census=NAME is for one option's file",
                         .repeats = true}};
  file_setting sheet{
      {.name = "sheet",
       .hint = "NAME",
       .help = "A workbook's sheet or a GeoPackage's layer; census=NAME is for one option's file",
       .repeats = true}};
};

using option_list = std::vector<option*>;

/// What a command is asked to do. Each command has a request of its own, whose members are its
/// options.
class request : public table_settings {
 public:
  virtual ~request() = default;

  /// The command's name, what it does, and whether its result has a fit.
  struct command_facts {
    std::string name;
    std::string summary;
    bool fits = true;
  };
  [[nodiscard]] command_facts command() const;

  /// All of the options, in the order of the help.
  [[nodiscard]] option_list options() {
    option_list all = own_options();
    all.insert(all.end(), {&join, &rename, &missing, &decimal, &value_codes, &encoding, &sheet});
    return all;
  }
  [[nodiscard]] std::vector<const option*> options() const {
    const option_list all = const_cast<request&>(*this).options();
    // The constructor from a range draws a false -Wfree-nonheap-object from GCC 12.
    std::vector<const option*> fixed(all.size());
    std::ranges::copy(all, fixed.begin());
    return fixed;
  }

  /// Throws input_error for options or data that cannot be used, and fit_error if no fit exists.
  [[nodiscard]] result run(const context& where = {}) const;

 protected:
  request() = default;
  request(const request&) = default;
  request& operator=(const request&) = default;

  static option_list listed(std::initializer_list<option_list> groups) {
    option_list all;
    for (const option_list& group : groups) all.insert(all.end(), group.begin(), group.end());
    return all;
  }

 private:
  virtual option_list own_options() = 0;
};

}  // namespace smallarea::workflow
