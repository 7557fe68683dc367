#pragma once

#include <readstat.h>

#include <filesystem>
#include <fstream>
#include <map>
#include <vector>

namespace smallarea::app {

/// Gives a ReadStat parser a buffer. Its own input asks the system for each row, and where it is.
class buffered_file {
 public:
  /// `mends` are bytes to read in the place of the file's own.
  buffered_file(readstat_parser_t* parser, const std::map<std::streamoff, char>& mends)
      : mends_{mends} {
    file_.pubsetbuf(buffer_.data(), std::ssize(buffer_));
    readstat_set_io_ctx(parser, this);
    readstat_set_open_handler(parser, [](const char* path, void* file) {
      return of(file).open(std::filesystem::path{path}, std::ios::in | std::ios::binary) == nullptr
                 ? -1
                 : 0;
    });
    readstat_set_close_handler(parser, [](void* /*file*/) { return 0; });
    readstat_set_seek_handler(
        parser, [](readstat_off_t offset, readstat_io_flags_t from, void* file) -> readstat_off_t {
          return of(file).pubseekoff(offset, from == READSTAT_SEEK_SET   ? std::ios::beg
                                             : from == READSTAT_SEEK_CUR ? std::ios::cur
                                                                         : std::ios::end);
        });
    readstat_set_read_handler(parser, [](void* out, std::size_t count, void* file) -> ssize_t {
      try {
        return static_cast<buffered_file*>(file)->read(static_cast<char*>(out),
                                                       static_cast<std::streamsize>(count));
      } catch (const std::ios::failure&) {
        return -1;
      }
    });
    readstat_set_update_handler(
        parser, [](long /*size*/, readstat_progress_handler /*progress*/, void* /*context*/,
                   void* /*file*/) { return READSTAT_OK; });
  }

 private:
  static std::filebuf& of(void* file) { return static_cast<buffered_file*>(file)->file_; }

  std::streamsize read(char* out, std::streamsize most) {
    const std::streamsize count = file_.sgetn(out, most);
    if (mends_.empty()) return count;
    const std::streamoff first = file_.pubseekoff(0, std::ios::cur) - std::streampos{count};
    for (auto own = mends_.lower_bound(first); own != mends_.lower_bound(first + count); ++own)
      out[own->first - first] = own->second;
    return count;
  }

  const std::map<std::streamoff, char>& mends_;

  std::vector<char> buffer_ = std::vector<char>(65536);
  std::filebuf file_;
};

}  // namespace smallarea::app
