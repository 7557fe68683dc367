#include <iconv.h>
#include <zlib.h>

#include <cli/files/byte_filters.hpp>
#include <cli/messages.hpp>
#include <smallarea/io/streams.hpp>

namespace smallarea::cli {
namespace {

class inflater {
 public:
  inflater(std::string name, bool blocked, std::function<void(const finding&)> tell)
      : name_{std::move(name)}, blocked_{blocked}, tell_{std::move(tell)} {
    if (inflateInit2(state_.get(), 16 + MAX_WBITS) != Z_OK) throw std::bad_alloc{};
  }

  void operator()(std::string& in, std::string& out, bool last) {
    z_stream& state = *state_;
    state.next_in = reinterpret_cast<Bytef*>(in.data());
    state.avail_in = static_cast<uInt>(in.size());
    for (bool full = false; state.avail_in > 0 || (full && !whole_); full = state.avail_out == 0) {
      // Files may be joined end to end, and padded with zeros.
      for (; whole_ && state.avail_in > 0 && *state.next_in == 0; --state.avail_in) ++state.next_in;
      if (whole_ && state.avail_in == 0) break;
      if (whole_) inflateReset(&state);
      const std::size_t size = out.size();
      out.resize(size + 65536);
      state.next_out = reinterpret_cast<Bytef*>(out.data() + size);
      state.avail_out = 65536;
      const int status = inflate(&state, Z_NO_FLUSH);
      if (status != Z_OK && status != Z_STREAM_END && status != Z_BUF_ERROR)
        reject(name_, " is a damaged gzip file. Copy it again");
      whole_ = status == Z_STREAM_END;
      out.resize(out.size() - state.avail_out);
    }
    in.clear();
    if (last && !whole_) reject(name_, " is a gzip file that is cut short. Copy it again");
    if (last && blocked_ && state.total_out > 0 && tell_)
      tell_({"file-cut-short",
             name_ + " is a BGZF file without its empty last block, so it is probably cut short. "
                     "Copy it again",
             {},
             {name_}});
  }

 private:
  std::string name_;
  bool blocked_;  // It is BGZF, which marks its own end.
  std::function<void(const finding&)> tell_;
  bool whole_ = false;
  std::shared_ptr<z_stream> state_{new z_stream{}, [](z_stream* own) {
                                     inflateEnd(own);
                                     delete own;
                                   }};
};

/// True if text that begins beyond ASCII is UTF-8. Unless it is the `last`, its end may be cut.
bool is_utf8(std::string text, bool last) {
  std::string unused;
  return decoder{"UTF-8"}.convert(text, unused, last);
}

bool is_wide(const std::string& encoding) {
  const std::string name = text::lower_case(encoding);
  return (name.starts_with("utf") &&
          (name.find("16") != std::string::npos || name.find("32") != std::string::npos)) ||
         name.starts_with("ucs") || name.starts_with("unicode");
}

}  // namespace

bool is_pipe(const std::string& path) {
  std::error_code ignored;
  return path == "-" || std::filesystem::is_other(path, ignored);
}

input open_bytes(const std::string& path) {
  if (!is_pipe(path)) return path;
  constexpr std::size_t kept = std::size_t{1} << 23;
  struct pipe_state {
    byte_stream source;
    std::string start{};
    std::size_t taken = 0;
  };
  const std::string name = path == "-" ? "standard input" : path;
  return {name, [name, shared = std::make_shared<pipe_state>(
                           pipe_state{input{path == "-" ? "/dev/stdin" : path}.open()})] {
            return byte_stream{
                [name, shared, at = std::size_t{0}](char* buffer, std::size_t capacity) mutable {
                  std::size_t count =
                      at < shared->start.size() ? shared->start.copy(buffer, capacity, at) : 0;
                  if (count == 0) {
                    if (at != shared->taken)
                      reject(name,
                             " would have to be read twice, as a census is for area_mean() or for "
                             "keys that are spelt differently. Save it as a file");
                    shared->taken += count = shared->source.read(buffer, capacity);
                    if (shared->taken <= kept) shared->start.append(buffer, count);
                  }
                  at += count;
                  return count;
                }};
          }};
}

input unpacked(const input& file, const std::function<void(const finding&)>& tell) {
  // A plain file stays one, so that ranks can seek in it.
  if (byte_stream stream = file.open(); peek(stream, 2) != "\x1F\x8B") return file;
  return {file.name(), [=] {
            byte_stream stream = file.open();
            const std::string start = peek(stream, 14);
            return filtered(
                std::move(stream),
                inflater{file.name(),
                         start.size() == 14 && (start[3] & 4) != 0 && start.ends_with("BC"), tell});
          }};
}

decoder::decoder(std::string encoding) : encoding_{std::move(encoding)} {
  iconv_t handle = iconv_open("UTF-8", encoding_.c_str());
  if (reinterpret_cast<std::intptr_t>(handle) == -1)
    reject("{encoding} ", in_quotes(encoding_), " is not known; 'iconv -l' lists the names");
  converter_ = {handle, iconv_close};
}

bool decoder::convert(std::string& in, std::string& out, bool last) const {
  const std::size_t before = out.size();
  std::size_t room = 8 * in.size() + 16;
  out.resize(before + room);
  char* from = in.data();
  char* to = out.data() + before;
  std::size_t unread = in.size();
  const bool failed =
      iconv(converter_.get(), &from, &unread, &to, &room) == static_cast<std::size_t>(-1) &&
      (errno == EILSEQ || last);
  // Some code pages hold back a letter until they know that no accent follows it.
  if (last) iconv(converter_.get(), nullptr, nullptr, &to, &room);
  out.resize(out.size() - room);
  in.erase(0, in.size() - unread);
  return !failed;
}

input recoded(const input& file, const std::string& encoding) {
  return {file.name(), [=] {
            const decoder own{encoding};
            byte_stream stream = file.open();
            const std::string start = peek(stream, 256);
            const bool shows_wide = start.starts_with("\xFF\xFE") ||
                                    start.starts_with("\xFE\xFF") ||
                                    start.find('\0') != std::string::npos;
            if (shows_wide != is_wide(encoding)) return stream;
            // Whether it is UTF-8 is known a little after its first byte beyond ASCII.
            return filtered(
                std::move(stream),
                [=, utf8 = shows_wide ? std::optional{false} : std::nullopt, line = index_t{1}](
                    std::string& in, std::string& out, bool last) mutable {
                  const std::size_t plain = utf8 ? in.size() : std::ranges::find_if(in, [](char c) {
                                                                 return (c & 0x80) != 0;
                                                               }) - in.begin();
                  if (plain < in.size() && !last && in.size() < plain + (std::size_t{1} << 17))
                    return;
                  if (plain < in.size()) utf8 = is_utf8(in.substr(plain), last);
                  if (utf8.value_or(false)) {
                    out = std::exchange(in, {});
                    return;
                  }
                  const bool valid = own.convert(in, out, last);
                  line += std::ranges::count(out, '\n');
                  if (!valid)
                    reject(file.name(), ", line ", line, ": the text is not ", encoding,
                           ". Check {encoding}");
                });
          }};
}

}  // namespace smallarea::cli
