#include <algorithm>
#include <src/app/messages.hpp>
#include <src/app/shells.hpp>

namespace smallarea::app {
namespace {

/// True of text that has only letters, digits and the given marks.
bool is_plain_word(std::string_view text, std::string_view marks) {
  return !text.empty() && std::ranges::all_of(text, [&](char c) {
    return (c > 0 && std::isalnum(c) != 0) || marks.find(c) != std::string::npos;
  });
}

std::string script_remarks(std::string_view start) {
  std::string text;
  for (const char* const line :
       {"Repeats the result of `smallarea auto` with ordinary commands, which you may edit.",
        "It writes to the folder that is given as its argument, or else to its own.",
        "The results of the steps on the way go to a folder inside that one.",
        "Save any table that was given as a data frame under the name that it has below."})
    text += message(start, line, '\n');
  return text;
}

std::string posix_word(std::string_view text) {
  if (is_plain_word(text, "_./,:=-")) return std::string{text};
  std::string word = "'";
  for (const char c : text) c == '\'' ? word += "'\\''" : word += c;
  return word + '\'';
}

std::string posix_file(std::string_view variable, std::string_view name) {
  return message("\"$", variable, "\"/", posix_word(name));
}

std::string posix_opening(const std::filesystem::path& start,
                          const std::filesystem::path& program) {
  return message("#!/bin/sh\n", script_remarks("# "), "set -eu\n",
                 "own=$(CDPATH= cd -- \"$(dirname -- \"$0\")\" && pwd)\n",
                 "mkdir -p -- \"${1:-$own}\"/", steps_folder, "\n",
                 "out=$(CDPATH= cd -- \"${1:-$own}\" && pwd)\n", "steps=$out/", steps_folder, "\n",
                 "prepared=$own/", steps_folder, "\n", "cd ", posix_word(start.string()), '\n',
                 program.empty() ? "" : "PATH=$PATH:" + posix_word(program.string()) + '\n');
}

/// Text to stand between quotation marks. The command processor reads it first, and expands what
/// lies between per cent signs. The program then takes \" for a quotation mark, and halves the
/// backslashes before one.
std::string batch_quoted(std::string_view text) {
  std::string word;
  std::size_t backslashes = 0;
  bool quoted = true;  // As the command processor sees it, which knows nothing of backslashes.
  for (const char c : text) {
    if (c == '"') {
      word.append(backslashes + 1, '\\');
      quoted = !quoted;
    }
    if (c == '%') word += '%';
    if (!quoted && std::string_view{"^&|<>()"}.find(c) != std::string::npos) word += '^';
    word += c == '\n' || c == '\r' ? ' ' : c;
    backslashes = c == '\\' ? backslashes + 1 : 0;
  }
  // The closing mark must not open a quotation instead.
  return word.append(backslashes, '\\') + (quoted ? "" : "^");
}

std::string batch_word(std::string_view text) {
  return is_plain_word(text, "_./,:=-\\") ? std::string{text}
                                          : message('"', batch_quoted(text), '"');
}

std::string batch_file(std::string_view variable, std::string_view name) {
  return message("\"%", variable, "%\\", batch_quoted(name), '"');
}

/// The script is UTF-8, which the command processor reads only in the code page 65001. The user's
/// own is put back at the end.
std::string batch_opening(const std::filesystem::path& start,
                          const std::filesystem::path& program) {
  return message(
      "@echo off\n", script_remarks("rem "), "setlocal DisableDelayedExpansion\n",
      "set \"prepared=%~dp0", steps_folder, "\"\n", "set \"out=%~dp0.\"\n",
      "if not \"%~1\"==\"\" set \"out=%~f1\"\n", "set \"steps=%out%\\", steps_folder, "\"\n",
      "if not exist \"%steps%\" mkdir \"%steps%\"\n",
      "for /f \"tokens=2 delims=:.\" %%p in ('chcp') do set \"page=%%p\"\n",
      "chcp 65001 >nul\ncall :steps\nset \"status=%errorlevel%\"\n",
      "popd\nchcp %page% >nul\nexit /b %status%\n\n:steps\n", "pushd \"",
      batch_quoted(start.string()), "\"\nif errorlevel 1 exit /b 1\n",
      program.empty() ? "" : "set \"PATH=%PATH%;" + batch_quoted(program.string()) + "\"\n");
}

}  // namespace

const shell_language posix_shell{"commands.sh", "\n",       " \\",        "",
                                 posix_word,    posix_file, posix_opening};
const shell_language windows_batch{
    "commands.bat", "\r\n",     " ^",         "\nif %errorlevel% neq 0 exit /b %errorlevel%",
    batch_word,     batch_file, batch_opening};

}  // namespace smallarea::app
