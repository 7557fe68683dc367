#include <src/system/system.hpp>

#if !defined(_WIN32)

#include <dlfcn.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstdlib>
#if defined(__GLIBC__)
#include <malloc.h>
#endif

namespace smallarea::platform {
namespace {

void (*before_ending)() = nullptr;

void end_by_signal(int number) {
  before_ending();
  std::signal(number, SIG_DFL);
  std::raise(number);
}

/// In a sticky folder such as /tmp, only its owner may replace a file, whoever may write to it.
bool is_anothers(const std::filesystem::path& file) {
  struct stat own {};
  struct stat folder {};
  return stat(file.c_str(), &own) == 0 && S_ISREG(own.st_mode) &&
         stat(file.parent_path().c_str(), &folder) == 0 && (folder.st_mode & S_ISVTX) != 0 &&
         geteuid() != 0 && own.st_uid != geteuid() && folder.st_uid != geteuid();
}

}  // namespace

std::filesystem::path program_path() {
  std::error_code unknown;
  return std::filesystem::read_symlink("/proc/self/exe", unknown);
}

std::vector<std::string> command_line(int count, char** words) {
  return {words + 1, words + count};
}

std::string environment(const std::string& variable) {
  const char* const value = std::getenv(variable.c_str());
  return value == nullptr ? "" : value;
}

int process_number() { return getpid(); }

void keep_freed_memory() {
#if defined(__GLIBC__)
  mallopt(M_MMAP_THRESHOLD, 32 << 20);  // The most that it allows.
  mallopt(M_TRIM_THRESHOLD, 128 << 20);
#endif
}

void prepare_streams() {}

bool errors_go_to_terminal() { return isatty(STDERR_FILENO) != 0; }

void on_interrupt(void (*tidy)()) {
  before_ending = tidy;
  std::signal(SIGXFSZ, SIG_IGN);
  for (const int number : {SIGINT, SIGTERM, SIGHUP, SIGPIPE}) {
    if (std::signal(number, end_by_signal) == SIG_IGN) std::signal(number, SIG_IGN);
  }
}

shell own_shell() { return shell::posix; }

std::filesystem::path absolute_path(const std::filesystem::path& path) {
  return std::filesystem::absolute(path);
}

std::filesystem::path canonical_path(const std::filesystem::path& path) {
  std::error_code ignored;
  return std::filesystem::weakly_canonical(absolute_path(path), ignored);
}

std::string obstacle_to_writing(const std::filesystem::path& path,
                                const std::filesystem::path& target) {
  if (is_anothers(target))
    return "it is another user's, in a folder where only its owner may replace it. Choose another "
           "name";
  std::error_code ignored;
  const bool exists = std::filesystem::exists(path, ignored);
  const bool is_replaced = !exists || std::filesystem::is_regular_file(path, ignored);
  if ((exists && access(path.c_str(), W_OK) != 0) ||
      (is_replaced && access((target.parent_path() / "").c_str(), W_OK) != 0))
    return std::generic_category().message(errno) +
           ". Check that its folder exists and can be written to";
  return {};
}

std::FILE* create_file(const std::filesystem::path& path, bool append) {
  return std::fopen(path.c_str(), append ? "ab" : "wb");
}

bool synchronise(std::FILE* file) { return fsync(fileno(file)) == 0; }

void remove_file(const char* name) { unlink(name); }

const char* library_ending() { return ".so"; }

void* open_library(const std::filesystem::path& path) {
  return dlopen(path.c_str(), RTLD_LAZY | RTLD_LOCAL);
}

std::string library_error() {
  const char* const text = dlerror();
  return text == nullptr ? "" : text;
}

void* find_symbol(void* library, const char* name) { return dlsym(library, name); }

std::vector<std::filesystem::path> places_of_gdal() {
  // GDAL 3.0 has the number 26, and each later version the next.
  constexpr int oldest = 26;
  constexpr int newest = 50;
  std::vector<std::filesystem::path> places{"libgdal.so", "libgdal.dylib"};
  for (int number = newest; number >= oldest; --number)
    places.emplace_back("libgdal.so." + std::to_string(number));
  if (const std::string conda = environment("CONDA_PREFIX"); !conda.empty())
    places.emplace_back(conda + "/lib/libgdal.so");
  return places;
}

const char* source_of_gdal() { return "on Debian, the package gdal-bin has it"; }

}  // namespace smallarea::platform

#endif
