#pragma once

#include <smallarea/workflow/table_input.hpp>

// The bytes of files, pipes and gzip.
namespace smallarea::app {

/// Passes a stream through convert(in, out, last), which moves what it can from `in` to `out`.
byte_stream filtered(byte_stream stream,
                     std::function<void(std::string& in, std::string& out, bool last)> convert);

/// True of standard input, which is "-", and of anything else that can be read only once.
bool is_pipe(const std::string& path);

/// A file's bytes. The start of a pipe is kept, so that its header can be read again.
input open_bytes(const std::string& path);

/// The same, unpacked if they are gzip.
input unpacked(const input& file, const std::function<void(const finding&)>& tell = {});

// A file's encoding is the one that the user names, or else the one that the file declares, or else
// UTF-8. Nothing is guessed from the text, and iconv converts it.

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

/// What to try if a file's text does not fit its encoding.
std::string encoding_advice(const workflow::table_reading& reading);

/// A text file as UTF-8. An empty `encoding` leaves it to any byte-order mark.
input recoded(const input& file, const std::string& encoding, const std::string& advice = {});

/// Makes columns of the text in a typed file. It is for one thread.
class cell_decoder {
 public:
  /// An empty `encoding` is UTF-8.
  cell_decoder(std::string file, const std::string& encoding, std::string advice);

  /// The cells are the rows from `first_row` on, or with 0 a column's name or value label.
  [[nodiscard]] column cells(std::vector<std::string> texts, const std::string& name,
                             index_t first_row) const;
  [[nodiscard]] std::string label(const std::string& text, const std::string& name = {}) const {
    return cells({text}, name, 0).label(0);
  }

  /// Text without an unfinished last character, which it may have if it fills a place of `room`
  /// bytes.
  [[nodiscard]] std::string whole(std::string text, std::size_t room) const;

 private:
  std::string file_;
  std::optional<decoder> from_;
  std::string advice_;
};

}  // namespace smallarea::app
