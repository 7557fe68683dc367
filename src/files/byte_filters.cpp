
#include <zlib.h>

#include <smallarea/io/detail/open_text.hpp>
#include <src/app/messages.hpp>
#include <src/files/encoding.hpp>

namespace smallarea::app {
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
      out.erase(out.size() - state.avail_out);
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

}  // namespace

byte_stream filtered(byte_stream stream,
                     std::function<void(std::string& in, std::string& out, bool last)> convert) {
  stream.read = [source = std::move(stream.read), convert = std::move(convert), in = std::string{},
                 out = std::string{}, at = std::size_t{0},
                 last = false](char* buffer, std::size_t capacity) mutable {
    while (at == out.size() && !last) {
      out.clear();
      at = 0;
      const std::size_t kept = in.size();
      in.resize(kept + 16384);
      in.resize(kept + source(in.data() + kept, 16384));
      last = in.size() == kept;
      convert(in, out, last);
    }
    const std::size_t copied = out.copy(buffer, capacity, at);
    at += copied;
    return copied;
  };
  return stream;
}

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
  return {name,
          [name, shared = std::make_shared<pipe_state>(pipe_state{
                     path == "-" ? detail::stream_of(name, {stdin, [](std::FILE* /*file*/) {}}, 0)
                                 : input{path}.open()})] {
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
  if (byte_stream stream = file.open(); detail::peek(stream, 2) != "\x1F\x8B") return file;
  return {file.name(), [=] {
            byte_stream stream = file.open();
            const std::string start = detail::peek(stream, 14);
            return filtered(
                std::move(stream),
                inflater{file.name(),
                         start.size() == 14 && (start[3] & 4) != 0 && start.ends_with("BC"), tell});
          }};
}

}  // namespace smallarea::app
