#pragma once

#include <zlib.h>

#include <smallarea/io/input.hpp>

/// A file of text that may be gzipped, as an input for the library.
inline smallarea::input gzip_input(const std::string& path) {
  return {path, [path] {
            const std::shared_ptr<gzFile_s> file{gzopen(path.c_str(), "rb"), gzclose};
            return smallarea::byte_stream{[=](char* buffer, std::size_t capacity) -> std::size_t {
              const int count = gzread(file.get(), buffer, static_cast<unsigned>(capacity));
              int status = Z_OK;
              gzerror(file.get(), &status);
              if (count < 0 || status != Z_OK) throw smallarea::input_error{"cannot read " + path};
              return count;
            }};
          }};
}
