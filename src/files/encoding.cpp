#include <iconv.h>

#include <smallarea/io/detail/open_text.hpp>
#include <src/app/messages.hpp>
#include <src/files/encoding.hpp>

namespace smallarea::app {
namespace {

/// A byte-order mark and its encoding. UTF-32's begins as UTF-16's does, so it comes first.
std::pair<std::string_view, std::string> byte_order_mark(std::string_view start) {
  using namespace std::string_view_literals;
  for (const auto& [mark, name] : {std::pair{"\xEF\xBB\xBF"sv, "UTF-8"},
                                   {"\xFF\xFE\0\0"sv, "UTF-32LE"},
                                   {"\0\0\xFE\xFF"sv, "UTF-32BE"},
                                   {"\xFF\xFE"sv, "UTF-16LE"},
                                   {"\xFE\xFF"sv, "UTF-16BE"}}) {
    if (start.starts_with(mark)) return {mark, name};
  }
  return {"", "UTF-8"};
}

}  // namespace

decoder::decoder(std::string encoding) : encoding_{std::move(encoding)} {
  iconv_t handle = iconv_open("UTF-8", encoding_.c_str());
  if (reinterpret_cast<std::intptr_t>(handle) == -1)
    reject("{encoding} ", in_quotes(encoding_),
           " is not known. Give a name such as WINDOWS-1252, ISO-8859-2, CP850, UTF-16LE or GBK");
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

std::string encoding_advice(const workflow::table_reading& reading) {
  return message("Name its encoding, as in {encoding = ", reading.option,
                 reading.option.empty() ? "" : "=",
                 "WINDOWS-1252} for Western European text, or save it as UTF-8");
}

input recoded(const input& file, const std::string& encoding, const std::string& advice) {
  byte_stream start = file.open();
  const auto [mark, declared] = byte_order_mark(detail::peek(start, 4));
  // A file that needs no conversion stays a plain one, in which ranks can seek.
  if (encoding.empty() && declared == "UTF-8") return file;
  const std::string name = encoding.empty() ? declared : encoding;
  if (std::string in{mark}, out;
      !decoder{name}.convert(in, out, true) || (!out.empty() && out != "\xEF\xBB\xBF"))
    detail::reject_as(
        "wrong-encoding", file.name(), " begins with the byte-order mark of ", declared,
        ", so it is not ", name,
        ". Give {encoding} only for the files that need it, as in {encoding = survey=", name, '}');
  return {file.name(), [=] {
            return filtered(file.open(), [=, from = decoder{name}, line = index_t{1}](
                                             std::string& in, std::string& out, bool last) mutable {
              const bool valid = from.convert(in, out, last);
              line += std::ranges::count(out, '\n');
              if (!valid)
                throw input_error{finding{
                    "wrong-encoding",
                    message(file.name(), ", line ", line, ": the text is not ", name, ". ", advice),
                    {},
                    {file.name(), line}}};
            });
          }};
}

cell_decoder::cell_decoder(std::string file, const std::string& encoding, std::string advice)
    : file_{std::move(file)},
      from_{encoding.empty() ? std::nullopt : std::optional{decoder{encoding}}},
      advice_{std::move(advice)} {}

std::string cell_decoder::whole(std::string text, std::size_t room) const {
  constexpr std::size_t longest_character = 4;
  for (std::size_t cut = 0; text.size() >= room && cut < std::min(longest_character, text.size());
       ++cut) {
    std::string raw = text.substr(0, text.size() - cut);
    // With one byte cut from UTF-8, a last letter of some code page would be lost in silence.
    if (cut > 0 && !from_ && detail::is_ascii(raw) &&
        (static_cast<unsigned char>(text[raw.size()]) & 0xFCU) != 0xC0)
      break;
    if (std::string out; from_ ? from_->convert(raw, out, true) : !detail::normalise_text(raw))
      return text.substr(0, text.size() - cut);
  }
  return text;
}

column cell_decoder::cells(std::vector<std::string> texts, const std::string& name,
                           index_t first_row) const {
  for (index_t row = first_row; std::string & text : texts) {
    std::string raw = from_ ? std::exchange(text, {}) : "";
    if (from_ ? !from_->convert(raw, text, true) : detail::normalise_text(text).has_value()) {
      const std::string place =
          name.empty() ? "a column's name"
                       : message(row == 0 ? "a value label of" : message("row ", row, ','),
                                 " column ", in_quotes(name));
      throw input_error{finding{"wrong-encoding",
                                message(file_, ", ", place, ": the text is not ",
                                        from_ ? from_->encoding() : "UTF-8", ". ", advice_),
                                {},
                                {file_, row, name}}};
    }
    ++row;
  }
  return texts;
}

}  // namespace smallarea::app
