#pragma once

#include <bindings/common/background.hpp>
#include <nlohmann/json.hpp>
#include <src/app/session.hpp>

// The program's commands, as R and Python call them.
namespace smallarea::bindings {

enum class language { r, python };

struct outcome {
  /// An object with `findings`; `shown`, the text for people to read; and from a command that has
  /// them, `fit_file`, `formula` and the estimates' first `level`. After a failure, `error` is a
  /// finding with a `kind`: input, fit, memory or system.
  nlohmann::ordered_json about = nlohmann::ordered_json::object();
  /// "estimates", and those that options such as `draws` asked for.
  std::map<std::string, frame> tables{};
  std::optional<fit_summary> fit{};
};

/// Runs a command, or "map". Messages spell the options in the caller's language. It throws only
/// what the watcher does.
outcome call(const std::string& command, app::arguments given, language caller,
             const watcher& interpreter);

}  // namespace smallarea::bindings
