#include <atomic>
#include <src/app/messages.hpp>
#include <src/files/output_files.hpp>
#include <src/system/system.hpp>

namespace smallarea::app {
namespace {

namespace fs = std::filesystem;

std::string system_reason() { return std::generic_category().message(errno != 0 ? errno : EIO); }

/// The temporary files' names, where a signal handler can reach them.
std::array<std::atomic<const fs::path::value_type*>, 256> unfinished{};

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
  return platform::canonical_path(path);
}

}  // namespace

bool output_files::file_buffer::open(const fs::path& path, bool append) {
  file_ = platform::create_file(path, append);
  setp(bytes_.data(), bytes_.data() + bytes_.size());
  return file_ != nullptr;
}

int output_files::file_buffer::overflow(int next) {
  const auto count = static_cast<std::size_t>(pptr() - pbase());
  setp(pbase(), epptr());
  if (std::fwrite(pbase(), 1, count, file_) != count) return traits_type::eof();
  return next == traits_type::eof() ? 0 : sputc(static_cast<char>(next));
}

bool output_files::file_buffer::close(bool to_disk) {
  if (file_ == nullptr) return false;
  const bool stored = overflow(traits_type::eof()) == 0 && std::fflush(file_) == 0 &&
                      (!to_disk || platform::synchronise(file_));
  return std::fclose(std::exchange(file_, nullptr)) == 0 && stored;
}

output_files::~output_files() {
  for (pending& file : files_) {
    file.buffer.close(false);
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
  if (is_descriptor(path) && fs::exists(path, ignored)) return;
  if (const std::string obstacle = platform::obstacle_to_writing(path, followed(path));
      !obstacle.empty())
    reject("cannot write ", path.string(), ": ", obstacle);
}

void output_files::make_folder(const fs::path& path) {
  std::error_code failure;
  fs::create_directories(path, failure);
  if (failure) reject("cannot make the folder ", path.string(), ": ", failure.message());
}

void output_files::remove_unfinished() {
  for (const std::atomic<const fs::path::value_type*>& entry : unfinished) {
    if (const fs::path::value_type* const name = entry) platform::remove_file(name);
  }
}

std::ostream& output_files::open(const fs::path& path) {
  check_writable(path);
  pending& file = files_.emplace_back();
  file.destination = path;
  if (!is_descriptor(path) && (!fs::exists(path) || fs::is_regular_file(path))) {
    file.destination = followed(path);  // Keeps a symbolic link pointing at the file.
    file.temporary =
        message(file.destination.string(), '.', platform::process_number(), ".partial");
    unfinished[files_.size() % unfinished.size()] = file.temporary.c_str();
  }
  if (!file.buffer.open(file.temporary.empty() ? path : file.temporary, file.temporary.empty()))
    reject("cannot write ", path.string(), ": ", system_reason());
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
    fs::path earlier = fs::exists(file->destination) ? file->temporary.string() + ".old" : "";
    if (!earlier.empty()) fs::create_hard_link(file->destination, earlier, failure);
    if (failure) fs::rename(file->destination, earlier, failure);  // Not every disk has links.
    if (!failure)
      fs::rename(file->temporary, replaced.emplace_back(file->destination, earlier).first, failure);
  }
  std::string kept;
  for (const auto& [destination, earlier] : replaced) {
    std::error_code lost;
    if (failure && earlier.empty()) fs::remove(destination, ignored);
    if (failure && !earlier.empty()) fs::rename(earlier, destination, lost);
    if (lost)
      kept += message("The earlier ", destination.string(), " is kept as ", earlier.string(), ". ");
    if (!lost && !earlier.empty()) fs::remove(earlier, ignored);
  }
  if (failure)
    throw std::runtime_error{message("putting the files in place failed: ", failure.message(), ". ",
                                     kept, kept.empty() ? "No" : "No other", " file was changed")};
  for (const fs::path& path : std::exchange(stale_, {})) fs::remove(path, ignored);
}

void output_files::commit() {
  for (pending& file : files_) {
    if (file.buffer.close(!file.temporary.empty()) && file.stream) continue;
    throw std::runtime_error{message("writing ", file.destination.string(),
                                     " failed: ", system_reason(), ". No file was changed")};
  }
  replace_all();
  std::ranges::fill(unfinished, nullptr);
  files_.clear();
}

}  // namespace smallarea::app
