#include <src/system/system.hpp>

#if defined(_WIN32)

#include <fcntl.h>
#include <io.h>
#include <windows.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <sstream>

// The C library's own reading of the command line, which no header declares. CommandLineToArgvW
// would load Windows's whole graphical shell.
// NOLINTNEXTLINE(bugprone-reserved-identifier, readability-identifier-naming)
extern "C" int __wgetmainargs(int*, wchar_t***, wchar_t***, int, int*);

namespace smallarea::platform {
namespace {

namespace fs = std::filesystem;

void (*before_ending)() = nullptr;
UINT console_code_page = 0;

std::string utf8_of(std::wstring_view text) {
  std::string bytes(3 * text.size(), '\0');
  bytes.resize(WideCharToMultiByte(CP_UTF8, 0, text.data(), static_cast<int>(text.size()),
                                   bytes.data(), static_cast<int>(bytes.size()), nullptr, nullptr));
  return bytes;
}

std::string reason_for(DWORD code) {
  std::array<wchar_t, 512> text{};
  FormatMessageW(FORMAT_MESSAGE_FROM_SYSTEM | FORMAT_MESSAGE_IGNORE_INSERTS, nullptr, code, 0,
                 text.data(), static_cast<DWORD>(text.size()), nullptr);
  const std::string reason = utf8_of(text.data());
  return reason.substr(0, reason.find_last_not_of(". \r\n") + 1);
}

/// The code page belongs to the console, which outlives the program.
void restore_console() {
  if (console_code_page != 0) SetConsoleOutputCP(console_code_page);
}

BOOL WINAPI end_by_interrupt(DWORD /*event*/) {
  before_ending();
  restore_console();
  return TerminateProcess(GetCurrentProcess(), STATUS_CONTROL_C_EXIT);
}

/// The system's code for why a file cannot be opened to write and remove it, or 0.
DWORD failure_to_open(const fs::path& path, DWORD disposition, DWORD flags) {
  HANDLE file = CreateFileW(path.c_str(), GENERIC_WRITE | DELETE,
                            FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE, nullptr,
                            disposition, flags, nullptr);
  if (file == INVALID_HANDLE_VALUE) return GetLastError();
  CloseHandle(file);
  return 0;
}

/// A folder's entries whose names begin so, the latest version first.
std::vector<fs::path> entries_of(const fs::path& folder, std::string_view start) {
  std::vector<fs::path> found;
  std::error_code failure;
  for (fs::directory_iterator entry{folder, failure}; !failure && entry != end(entry);
       entry.increment(failure)) {
    if (utf8_of(entry->path().filename().native()).starts_with(start))
      found.push_back(entry->path());
  }
  std::ranges::sort(found, std::greater{});
  return found;
}

}  // namespace

fs::path program_path() {
  std::wstring name(UNICODE_STRING_MAX_CHARS, L'\0');
  name.resize(GetModuleFileNameW(nullptr, name.data(), static_cast<DWORD>(name.size())));
  return name;
}

/// main() is given the words in the system's code page, which lacks most letters.
std::vector<std::string> command_line(int /*count*/, char** /*words*/) {
  int count = 0;
  wchar_t** wide = nullptr;
  wchar_t** variables = nullptr;
  int mode = 0;
  __wgetmainargs(&count, &wide, &variables, 0, &mode);
  std::vector<std::string> words;
  for (int k = 1; k < count; ++k) words.push_back(utf8_of(wide[k]));

  return words;
}

std::string environment(const std::string& variable) {
  const wchar_t* const value = _wgetenv(std::wstring{variable.begin(), variable.end()}.c_str());
  return value == nullptr ? "" : utf8_of(value);
}

int process_number() { return static_cast<int>(GetCurrentProcessId()); }

void keep_freed_memory() {}

void prepare_streams() {
  for (std::FILE* const stream : {stdin, stdout, stderr}) _setmode(_fileno(stream), _O_BINARY);
  console_code_page = GetConsoleOutputCP();
  SetConsoleOutputCP(CP_UTF8);
  std::atexit(restore_console);
}

bool errors_go_to_terminal() {
  DWORD mode = 0;
  return GetConsoleMode(GetStdHandle(STD_ERROR_HANDLE), &mode) != 0;
}

void on_interrupt(void (*tidy)()) {
  before_ending = tidy;
  SetConsoleCtrlHandler(end_by_interrupt, TRUE);
}

shell own_shell() { return shell::batch; }

fs::path absolute_path(const fs::path& path) {
  std::wstring name(UNICODE_STRING_MAX_CHARS, L'\0');
  name.resize(
      GetFullPathNameW(path.c_str(), static_cast<DWORD>(name.size()), name.data(), nullptr));
  return name.empty() ? path : fs::path{name};
}

fs::path canonical_path(const fs::path& path) { return absolute_path(path); }

std::string obstacle_to_writing(const fs::path& path, const fs::path& target) {
  std::error_code ignored;
  if (fs::is_other(path, ignored)) return {};
  // The trial's name is as long as that of any temporary file, since paths have a limit.
  DWORD failure = failure_to_open(fs::path{target} += ".0000000.partial.old", CREATE_NEW,
                                  FILE_FLAG_DELETE_ON_CLOSE);
  if (failure == 0 && fs::exists(path, ignored))
    failure = failure_to_open(path, OPEN_EXISTING, FILE_ATTRIBUTE_NORMAL);
  if (failure == 0 || failure == ERROR_FILE_EXISTS) return {};
  if (failure == ERROR_SHARING_VIOLATION)
    return "another program, such as Excel, has it open. Close it there, or choose another name";
  return reason_for(failure) +
         ". Check that its folder exists and can be written to, and that its whole path has under "
         "240 characters";
}

std::FILE* create_file(const fs::path& path, bool append) {
  HANDLE file =
      CreateFileW(path.c_str(), GENERIC_WRITE, FILE_SHARE_READ | FILE_SHARE_DELETE, nullptr,
                  append ? OPEN_EXISTING : CREATE_ALWAYS, FILE_ATTRIBUTE_NORMAL, nullptr);
  if (file != INVALID_HANDLE_VALUE)
    return _fdopen(_open_osfhandle(reinterpret_cast<std::intptr_t>(file), _O_BINARY), "wb");
  errno = GetLastError() == ERROR_PATH_NOT_FOUND ? ENOENT : EACCES;
  return nullptr;
}

bool synchronise(std::FILE* file) { return _commit(_fileno(file)) == 0; }

void remove_file(const wchar_t* name) { DeleteFileW(name); }

const char* library_ending() { return ".dll"; }

/// The libraries that it needs in turn are looked for in its own folder first.
void* open_library(const fs::path& path) {
  return LoadLibraryExW(absolute_path(path).c_str(), nullptr, LOAD_WITH_ALTERED_SEARCH_PATH);
}

std::string library_error() { return reason_for(GetLastError()); }

void* find_symbol(void* library, const char* name) {
  return reinterpret_cast<void*>(GetProcAddress(static_cast<HMODULE>(library), name));
}

/// Its name has the version, as in gdal311.dll. OSGeo4W and QGIS do not put their folders on the
/// path.
std::vector<fs::path> places_of_gdal() {
  std::vector<fs::path> folders;
  std::istringstream listed{environment("PATH")};
  for (std::string folder; std::getline(listed, folder, ';');) folders.emplace_back(folder);
  for (const fs::path& qgis : entries_of(environment("ProgramFiles"), "QGIS"))
    folders.push_back(qgis / "bin");
  folders.emplace_back(environment("SystemDrive") + "/OSGeo4W/bin");
  folders.emplace_back(environment("LOCALAPPDATA") + "/Programs/OSGeo4W/bin");
  std::vector<fs::path> places;
  for (const fs::path& folder : folders) {
    if (!folder.has_root_directory()) continue;
    std::ranges::copy_if(entries_of(folder, "gdal"), std::back_inserter(places),
                         [](const fs::path& file) { return file.extension() == ".dll"; });
  }
  return places;
}

const char* source_of_gdal() { return "QGIS and OSGeo4W come with it"; }

}  // namespace smallarea::platform

#endif
