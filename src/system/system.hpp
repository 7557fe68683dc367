#pragma once

#include <cstdio>
#include <filesystem>
#include <string>
#include <vector>

// All that the application does differently from one operating system to another. posix.cpp and
// windows.cpp each define the whole of it. Text is UTF-8.
namespace smallarea::platform {

// The process.

/// Empty if it is not known.
std::filesystem::path program_path();
/// The words of the command line after the program's name. The arguments are those of main().
std::vector<std::string> command_line(int count, char** words);
/// Empty if it is not set.
std::string environment(const std::string& variable);
int process_number();

/// Lets the allocator keep freed memory for use again, which saves a tenth of the time of many
/// fits.
void keep_freed_memory();

/// Makes the standard streams pass bytes unchanged, and a console show them as UTF-8.
void prepare_streams();
bool errors_go_to_terminal();

/// `tidy` is called before an interrupt ends the process, from a signal handler or another thread.
/// A limit on the size of files becomes an ordinary failure to write.
void on_interrupt(void (*tidy)());

/// The language of the system's own scripts.
enum class shell { posix, batch };
shell own_shell();

// Files.

/// These stand for std::filesystem's absolute() and weakly_canonical(), which with MinGW spoil the
/// path of a network share.
std::filesystem::path absolute_path(const std::filesystem::path& path);
std::filesystem::path canonical_path(const std::filesystem::path& path);

/// Why a file could not be made or replaced, with the remedy. Empty if it could. `target` is where
/// any links from `path` lead.
std::string obstacle_to_writing(const std::filesystem::path& path,
                                const std::filesystem::path& target);

/// Opens a file to write, which can be removed while it is open. Null on failure, and errno then
/// says why.
std::FILE* create_file(const std::filesystem::path& path, bool append);
/// False if the system could not put the file on its disk.
bool synchronise(std::FILE* file);
/// A signal handler may call it.
void remove_file(const std::filesystem::path::value_type* name);

// Shared libraries.

/// The ending of their names.
const char* library_ending();
/// Null if it cannot be loaded. It stays loaded, and lends its symbols to no other library.
void* open_library(const std::filesystem::path& path);
/// Why the last library could not be loaded.
std::string library_error();
/// Null if the library has no such symbol.
void* find_symbol(void* library, const char* name);

/// Where GDAL 3 may be, in the order to try.
std::vector<std::filesystem::path> places_of_gdal();
/// How a user gets it.
const char* source_of_gdal();

}  // namespace smallarea::platform
