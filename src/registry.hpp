#pragma once

#include <smallarea/workflow/request.hpp>
#include <typeinfo>

namespace smallarea::detail::steps {

class session;

/// Does a command's work. Each command's source file specialises it.
template <std::derived_from<workflow::request> Request>
void perform(session& run, const Request& asked);

}  // namespace smallarea::detail::steps

namespace smallarea::app {

class command;

/// What a command models, as far as `validate` must know.
enum class modelled {
  nothing,  ///< It is no method that a study can try.
  sample_alone,
  direct_estimates,
  welfare,               ///< On the scale that the study is given.
  welfare_on_any_scale,  ///< It chooses the scale itself.
  rate,
};

enum class weights_taken { never, on_request, always };

struct study_facts {
  modelled models = modelled::nothing;
  weights_taken weights = weights_taken::never;
  bool links_sample = false;  ///< It can use the sampled households' own welfare.
  bool needs_psus = false;
};

/// A command of the program, of R and of Python, and what it can do.
struct command_entry {
  const char* name;
  const char* summary;
  /// Makes the command, with the options and the writing of its files.
  std::unique_ptr<command> (*make)(const command_entry&);
  const std::type_info* request_type = nullptr;
  void (*perform)(detail::steps::session&, const workflow::request&) = nullptr;
  /// Makes its request. It is null unless the command is one of workflow::commands().
  std::unique_ptr<workflow::request> (*blank)() = nullptr;
  bool fits = false;  ///< Its result has a fit.
  study_facts study{};
};

/// All of them, in the order of the help.
std::span<const command_entry> registry();
/// Null if there is none of that name.
const command_entry* find_command(std::string_view name);
const command_entry& entry_of(const workflow::request& asked);
/// The names of those that a study can try, in words.
std::string study_methods();

}  // namespace smallarea::app
