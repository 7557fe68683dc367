#include <fcntl.h>
#include <sys/stat.h>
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

/// The file that a path leads to, through links whose target need not be there yet.
fs::path followed(fs::path path) {
  constexpr int most_links = 40;
  std::error_code ignored;
  for (int count = 0; count < most_links && fs::is_symlink(path, ignored); ++count)
    path = path.parent_path() / fs::read_symlink(path);
  return fs::weakly_canonical(fs::absolute(path), ignored);
}

/// In a sticky folder such as /tmp, only its owner may replace a file, whoever may write to it.
bool is_anothers([[maybe_unused]] const fs::path& file) {
#if defined(_WIN32)
  return false;
#else
  struct stat own {};
  struct stat folder {};
  return stat(file.c_str(), &own) == 0 && S_ISREG(own.st_mode) &&
         stat(file.parent_path().c_str(), &folder) == 0 && (folder.st_mode & S_ISVTX) != 0 &&
         geteuid() != 0 && own.st_uid != geteuid() && folder.st_uid != geteuid();
#endif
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
  const fs::path folder = followed(path).parent_path() / "";
  if (!is_descriptor(path) && is_anothers(followed(path)))
    reject("cannot write ", path.string(),
           ": it is another user's, in a folder where only its owner may replace it. Choose "
           "another name");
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
    file.destination = followed(path);  // Keeps a symbolic link pointing at the file.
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

void output_files::remove(const fs::path& path) {
  if (std::error_code ignored; fs::is_regular_file(path, ignored)) stale_.push_back(path);
}

/// Each earlier file is kept under a second name until all the new ones are in place.
void output_files::replace_all() {
  std::vector<std::pair<fs::path, fs::path>> replaced;  // A destination, and any such name.
  std::error_code failure;
  std::error_code ignored;
  for (auto file = files_.begin(); file != files_.end() && !failure; ++file) {
    if (file->temporary.empty()) continue;
    fs::path earlier = fs::exists(file->destination) ? file->temporary + ".old" : "";
    if (!earlier.empty()) fs::create_hard_link(file->destination, earlier, failure);
    if (failure) fs::rename(file->destination, earlier, failure);  // Not every disk has links.
    if (!failure)
      fs::rename(file->temporary, replaced.emplace_back(file->destination, earlier).first, failure);
  }
  for (const auto& [destination, earlier] : replaced) {
    if (failure)
      earlier.empty() ? void(fs::remove(destination, ignored))
                      : fs::rename(earlier, destination, ignored);
    if (!earlier.empty()) fs::remove(earlier, ignored);
  }
  if (failure)
    throw std::runtime_error{"putting the files in place failed: " + failure.message() +
                             ". No file was changed"};
  for (const fs::path& path : std::exchange(stale_, {})) fs::remove(path, ignored);
}

void output_files::commit() {
  for (pending& file : files_) {
    file.stream.close();
    if (file.stream && (file.temporary.empty() || synchronise(file.temporary))) continue;
    throw std::runtime_error{message("writing ", file.destination.string(),
                                     " failed: ", system_reason(), ". No file was changed")};
  }
  replace_all();
  std::ranges::fill(unfinished, nullptr);
  files_.clear();
}

}  // namespace smallarea::app
