#include <fcntl.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <src/app/messages.hpp>
#include <src/files/output_files.hpp>

namespace smallarea::app {
namespace {

namespace fs = std::filesystem;

std::string system_reason() { return std::generic_category().message(errno != 0 ? errno : EIO); }

/// The temporary files' names, where a signal handler can reach them.
std::array<std::atomic<const char*>, 256> unfinished{};

void remove_unfinished(int number) {
  for (const std::atomic<const char*>& entry : unfinished) {
    if (const char* const name = entry) unlink(name);
  }
  std::signal(number, SIG_DFL);
  std::raise(number);
}

/// True of a name for a file that is open already, such as /dev/stderr, which must be added to.
bool is_descriptor(const fs::path& path) {
  const std::string name = path.lexically_normal().string();
  return name.starts_with("/dev/std") || name.starts_with("/dev/fd/") ||
         name.starts_with("/proc/self/fd/");
}

/// False if the system could not put the file on its disk.
bool synchronise(const fs::path& path) {
  const int descriptor = ::open(path.string().c_str(), O_WRONLY);
#if defined(_WIN32)
  const auto fsync = _commit;
#endif
  if (descriptor < 0) return false;
  const bool stored = fsync(descriptor) == 0;
  return close(descriptor) == 0 && stored;
}

}  // namespace

output_files::~output_files() {
  for (const pending& file : files_) {
    std::error_code ignored;
    if (!file.temporary.empty()) fs::remove(file.temporary, ignored);
  }
  std::ranges::fill(unfinished, nullptr);
}

void output_files::check_writable(const fs::path& path) {
  std::error_code ignored;
  if (fs::is_directory(path, ignored)) {
    reject("cannot write ", path.string(), ": it is a folder. Name a file");
  }
  const bool exists = fs::exists(path, ignored);
  const fs::path folder = fs::weakly_canonical(fs::absolute(path), ignored).parent_path() / "";
  if ((exists && access(path.string().c_str(), W_OK) != 0) ||
      ((!exists || fs::is_regular_file(path, ignored)) &&
       access(folder.string().c_str(), W_OK) != 0)) {
    reject("cannot write ", path.string(), ": ", system_reason(),
           ". Check that its folder exists and can be written to");
  }
}

void output_files::make_folder(const fs::path& path) {
  std::error_code failure;
  fs::create_directories(path, failure);
  if (failure) reject("cannot make the folder ", path.string(), ": ", failure.message());
}

void output_files::guard_against_signals() {
#if defined(_WIN32)
  constexpr std::array endings{SIGINT, SIGTERM};
#else
  constexpr std::array endings{SIGINT, SIGTERM, SIGHUP, SIGPIPE};
  std::signal(SIGXFSZ, SIG_IGN);
#endif
  for (const int number : endings) {
    if (std::signal(number, remove_unfinished) == SIG_IGN) std::signal(number, SIG_IGN);
  }
}

std::ostream& output_files::open(const fs::path& path) {
  check_writable(path);
  pending& file = files_.emplace_back();
  file.destination = path;
  if (!is_descriptor(path) && (!fs::exists(path) || fs::is_regular_file(path))) {
    file.destination = fs::weakly_canonical(path);  // Keeps a symbolic link pointing at the file.
    file.temporary = message(file.destination.string(), '.', getpid(), ".partial");
    unfinished[files_.size() % unfinished.size()] = file.temporary.c_str();
  }
  file.stream.open(file.temporary.empty() ? path : fs::path{file.temporary},
                   std::ios::binary | (file.temporary.empty() ? std::ios::app : std::ios::trunc));
  if (!file.stream) reject("cannot write ", path.string(), ": ", system_reason());
  if (!file.temporary.empty() && fs::is_regular_file(path))
    fs::permissions(file.temporary, fs::status(path).permissions());
  return file.stream;
}

void output_files::commit() {
  for (pending& file : files_) {
    file.stream.close();
    if (file.stream && (file.temporary.empty() || synchronise(file.temporary))) continue;
    throw std::runtime_error{message("writing ", file.destination.string(),
                                     " failed: ", system_reason(), ". No file was changed")};
  }
  for (const pending& file : files_) {
    if (!file.temporary.empty()) fs::rename(file.temporary, file.destination);
  }
  std::ranges::fill(unfinished, nullptr);
  files_.clear();
}

}  // namespace smallarea::app
