#pragma once

#include <smallarea/core/random.hpp>
#include <smallarea/workflow/result.hpp>
#include <smallarea/workflow/table_settings.hpp>

// The CMake target smallarea::compiled defines SMALLAREA_COMPILED, and holds the runs' code. The
// headers then give the requests alone.
#if defined(SMALLAREA_COMPILED)
#define SMALLAREA_WORKFLOW
#else
#define SMALLAREA_WORKFLOW inline
#define SMALLAREA_DEFINES_RUNS
#endif

namespace smallarea::detail::steps {
class session;
}

namespace smallarea::workflow {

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
  [[nodiscard]] virtual command_facts command() const = 0;

  /// All of the options, in the order of the help.
  [[nodiscard]] option_list options() {
    option_list all = own_options();
    all.insert(all.end(), {&join, &rename, &missing, &decimal, &value_codes});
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
  [[nodiscard]] SMALLAREA_WORKFLOW result run(const context& where = {}) const;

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
  virtual void perform(detail::steps::session& run) const = 0;
};

}  // namespace smallarea::workflow

#if defined(SMALLAREA_DEFINES_RUNS)
#include <smallarea/core/ranks.hpp>
#include <smallarea/workflow/detail/session.hpp>

SMALLAREA_WORKFLOW smallarea::workflow::result smallarea::workflow::request::run(
    const context& where) const {
  const detail::check_scope scope{&where.check};
  detail::steps::session state{command().name, *this, options(), where};
  run_on_all_ranks(state.workers(), [&] { state.carry_out([&] { perform(state); }); });
  return std::move(state).finish();
}
#endif
