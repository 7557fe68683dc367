#pragma once

#include <smallarea/core/finding.hpp>
#include <smallarea/io/input.hpp>

// From a file's bytes to text that the library can read.
namespace smallarea::cli {

/// True of standard input, which is "-", and of anything else that can be read only once.
bool is_pipe(const std::string& path);

/// A file's bytes. The start of a pipe is kept, so that its header can be read again.
input open_bytes(const std::string& path);

/// The same, unpacked if they are gzip.
input unpacked(const input& file, const std::function<void(const finding&)>& tell = {});

/// Converts text from an encoding, as iconv names it, to UTF-8.
class decoder {
 public:
  explicit decoder(std::string encoding);

  /// Moves what it can from `in` to `out`, and with `last` everything. False if the text is not in
  /// the encoding.
  bool convert(std::string& in, std::string& out, bool last) const;
  [[nodiscard]] const std::string& encoding() const { return encoding_; }

 private:
  std::string encoding_;
  std::shared_ptr<void> converter_;
};

/// A file's text, from that encoding unless it is plainly UTF-8 or UTF-16: one run may mix files.
input recoded(const input& file, const std::string& encoding);

}  // namespace smallarea::cli
