#pragma once

#include <filesystem>
#include <string>
#include <string_view>

// The two languages in which `auto` can write its script.
namespace smallarea::app {

struct shell_language {
  const char* script;  ///< The file's name.
  const char* line_end;
  const char* continuation;  ///< Ends a line whose command goes on.
  const char* command_end;   ///< Stops the script if the command has failed.
  /// Any text as one word of a command.
  std::string (*word)(std::string_view text);
  /// A file in the folder that one of the script's variables names, as one word.
  std::string (*file_in)(std::string_view variable, std::string_view name);
  /// The first lines. They set the variables `out`, for the results; `steps`, for those on the way;
  /// and `prepared`, for the tables that `auto` has left. Then they go to the folder `start`, and
  /// add the folder `program` to the path unless it is empty.
  std::string (*opening)(const std::filesystem::path& start, const std::filesystem::path& program);
};

/// Beside the script, for the results of its steps.
inline constexpr const char* steps_folder = "smallarea-steps";

extern const shell_language posix_shell;
extern const shell_language windows_batch;

}  // namespace smallarea::app
