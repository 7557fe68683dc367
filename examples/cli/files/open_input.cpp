#include <iconv.h>
#include <zlib.h>

#include <cli/files/open_input.hpp>
#include <smallarea/io/detail/decoding.hpp>

namespace smallarea::cli {
namespace {

/// A pipe can be read only once, and a census's header is read before the census. So its start is
/// kept.
input rereadable(const std::string& name, const std::string& path) {
  constexpr std::size_t kept = std::size_t{1} << 23;
  struct pipe_state {
    byte_stream source;
    std::string start{};
    std::size_t taken = 0;
  };
  return {name, [name, shared = std::make_shared<pipe_state>(pipe_state{detail::open_file(path)})] {
            return byte_stream{
                [name, shared, at = std::size_t{0}](char* buffer, std::size_t capacity) mutable {
                  std::size_t count =
                      at < shared->start.size() ? shared->start.copy(buffer, capacity, at) : 0;
                  if (count == 0) {
                    if (at != shared->taken)
                      detail::reject(name, " would have to be read twice. Save it as a file");
                    shared->taken += count = shared->source.read(buffer, capacity);
                    if (shared->taken <= kept) shared->start.append(buffer, count);
                  }
                  at += count;
                  return count;
                }};
          }};
}

byte_stream unzipped(byte_stream packed, const std::string& name) {
  const std::shared_ptr<z_stream> state{new z_stream{}, [](z_stream* own) {
                                          inflateEnd(own);
                                          delete own;
                                        }};
  if (inflateInit2(state.get(), 16 + MAX_WBITS) != Z_OK) throw std::bad_alloc{};
  return detail::filtered(std::move(packed), [state, name, whole = false](std::string& in,
                                                                          std::string& out,
                                                                          bool last) mutable {
    state->next_in = reinterpret_cast<Bytef*>(in.data());
    state->avail_in = static_cast<uInt>(in.size());
    for (bool full = false; state->avail_in > 0 || (full && !whole); full = state->avail_out == 0) {
      if (whole) inflateReset(state.get());  // Files may be joined end to end.
      const std::size_t size = out.size();
      out.resize(size + 65536);
      state->next_out = reinterpret_cast<Bytef*>(out.data() + size);
      state->avail_out = 65536;
      const int status = inflate(state.get(), Z_NO_FLUSH);
      if (status != Z_OK && status != Z_STREAM_END && status != Z_BUF_ERROR)
        detail::reject(name, " is a damaged gzip file. Copy it again");
      whole = status == Z_STREAM_END;
      out.resize(out.size() - state->avail_out);
    }
    in.clear();
    if (last && !whole) detail::reject(name, " is a gzip file that is cut short. Copy it again");
  });
}

/// True if the text has characters beyond ASCII, and they are all UTF-8. Its end may be cut.
bool shows_utf8(std::string_view text) {
  bool found = false;
  while (text.size() > 3) {
    const std::size_t length = detail::first_character(text).second;
    if (length == 0) return false;
    found = found || length > 1;
    text.remove_prefix(length);
  }
  return found;
}

byte_stream recoded(byte_stream stream, const std::string& encoding, const std::string& name) {
  iconv_t handle = iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<std::intptr_t>(handle) == -1)
    detail::reject("--encoding ", detail::in_quotes(encoding),
                   " is not known; 'iconv -l' lists the names");
  const std::shared_ptr<void> converter{handle, iconv_close};
  // One run may mix files, so one that is plainly UTF-8 is left so.
  if (shows_utf8(detail::peek(stream, 1 << 17))) return stream;
  return detail::filtered(std::move(stream), [=, line = index_t{1}](std::string& in,
                                                                    std::string& out,
                                                                    bool last) mutable {
    out.resize(8 * in.size());
    char* from = in.data();
    char* to = out.data();
    std::size_t unread = in.size();
    std::size_t room = out.size();
    const bool failed =
        iconv(converter.get(), &from, &unread, &to, &room) == static_cast<std::size_t>(-1) &&
        (errno == EILSEQ || last);
    out.resize(out.size() - room);
    line += std::ranges::count(out, '\n');
    if (failed)
      detail::reject(name, ", line ", line, ": the text is not ", encoding, ". Check --encoding");
    in.erase(0, in.size() - unread);
  });
}

std::optional<statistical_format> statistical_format_of(std::string_view start) {
  if (start.starts_with("$FL2") || start.starts_with("$FL3")) return statistical_format::spss;
  const bool old_stata = start.size() > 3 && start[0] >= 104 && start[0] <= 115 &&
                         (start[1] == 1 || start[1] == 2) && start[2] == 1;
  return old_stata || start.starts_with("<stata_dta>") ? std::optional{statistical_format::stata}
                                                       : std::nullopt;
}

}  // namespace

bool is_pipe(const std::string& path) {
  std::error_code ignored;
  return path == "-" || std::filesystem::is_other(path, ignored);
}

input open_input(const std::string& path, const input_form& form) {
  const bool pipe = is_pipe(path);
  const input raw = path == "-" ? rereadable("standard input", "/dev/stdin")
                    : pipe      ? rereadable(path, path)
                                : input{path};
  return {raw.name(), [=] {
            byte_stream stream = raw.open();
            const bool packed = detail::peek(stream, 2) == "\x1F\x8B";
            if (packed) stream = unzipped(std::move(stream), raw.name());
            if (const std::optional<statistical_format> format =
                    statistical_format_of(detail::peek(stream, 16))) {
              if (packed || pipe)
                detail::reject(raw.name(),
                               " is a Stata or SPSS file, which must be unpacked and on disk");
              return open_statistical_file(path, *format, form);
            }
            return form.encoding.empty() ? stream
                                         : recoded(std::move(stream), form.encoding, raw.name());
          }};
}

}  // namespace smallarea::cli
