#pragma once

#include <readstat.h>

#include <fstream>
#include <vector>

namespace smallarea::app {

/// Gives a ReadStat parser a buffer. Its own input asks the system for each row, and where it is.
class buffered_file {
 public:
  explicit buffered_file(readstat_parser_t* parser) {
    file_.pubsetbuf(buffer_.data(), std::ssize(buffer_));
    readstat_set_io_ctx(parser, &file_);
    readstat_set_open_handler(parser, [](const char* path, void* file) {
      return of(file).open(path, std::ios::in | std::ios::binary) == nullptr ? -1 : 0;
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
        return of(file).sgetn(static_cast<char*>(out), static_cast<std::streamsize>(count));
      } catch (const std::ios::failure&) {
        return -1;
      }
    });
    readstat_set_update_handler(
        parser, [](long /*size*/, readstat_progress_handler /*progress*/, void* /*context*/,
                   void* /*file*/) { return READSTAT_OK; });
  }

 private:
  static std::filebuf& of(void* file) { return *static_cast<std::filebuf*>(file); }

  std::vector<char> buffer_ = std::vector<char>(65536);
  std::filebuf file_;
};

}  // namespace smallarea::app
