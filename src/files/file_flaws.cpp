#include <smallarea/frames/detail/numbers.hpp>
#include <src/app/messages.hpp>
#include <src/files/file_flaws.hpp>

namespace smallarea::app {
namespace {

/// A file's bytes and whole numbers, by their positions. Beyond its end they are 0.
class byte_reader {
 public:
  explicit byte_reader(std::istream& file)
      : file_{file}, size_{file.seekg(0, std::ios::end).tellg()} {}

  [[nodiscard]] index_t size() const { return size_; }

  std::string text(index_t at, index_t count) {
    std::string bytes(count, '\0');
    file_.clear();
    file_.seekg(at).read(bytes.data(), count);
    return bytes;
  }

  /// One that is larger than the file can be no length or count in it, and is cut to 2^31.
  index_t number(index_t at, index_t count) {
    std::string bytes = text(at, count);
    if (!big_endian) std::ranges::reverse(bytes);
    std::uint64_t value = 0;
    for (const char byte : bytes) value = value << 8U | static_cast<unsigned char>(byte);
    return static_cast<index_t>(std::min<std::uint64_t>(value, 1U << 31U));
  }

  bool big_endian = true;

 private:
  std::istream& file_;
  index_t size_;
};

/// Reads the pages of a .sas7bdat file. Each has a header, pointers to its subheaders, and then any
/// rows that are not compressed. A compressed row is a subheader.
class sas_pages {
 public:
  explicit sas_pages(byte_reader& bytes)
      : bytes_{bytes}, word_{bytes.number(32, 1) == 0x33 ? 8 : 4} {
    constexpr index_t least_page = 512;
    bytes.big_endian = bytes.number(37, 1) == 0;
    const index_t padding = bytes.number(35, 1) == 0x33 ? 4 : 0;
    const index_t length = bytes.number(200 + padding, 4);
    for (index_t page = bytes.number(196 + padding, 4);
         length >= least_page && page + length <= bytes.size() && announced != 0; page += length)
      read_page(page, length);
  }

  sas_deletions found;
  index_t announced = -1;  ///< The number of deleted rows that the file gives.
  index_t compressed = 0;  ///< Those of them that were found among the subheaders.

  void mend_counts() {
    mend(row_size_ + 6 * word_, word_, bytes_.number(row_size_ + 6 * word_, word_) - compressed);
    mend(row_size_ + 7 * word_, word_, 0);
  }

 private:
  void mend(index_t at, index_t count, index_t value) {
    for (index_t k = 0; k < count; ++k, value /= 256)
      found.mends[at + (bytes_.big_endian ? count - 1 - k : k)] = static_cast<char>(value % 256);
  }

  void read_page(index_t page, index_t length) {
    constexpr index_t has_rows = 0x300;
    constexpr index_t has_deleted_rows = 0x80;
    constexpr index_t deleted_row = 5;
    constexpr index_t unused = 1;
    const index_t type = bytes_.number(page + 4 * word_, 2);
    const index_t blocks = bytes_.number(page + 4 * word_ + 2, 2);
    const index_t subheaders = bytes_.number(page + 4 * word_ + 4, 2);
    const index_t pointers = page + 4 * word_ + 8;
    const index_t pointers_end = pointers + 3 * word_ * subheaders;
    if (pointers_end > page + length || (type & 0x8000) != 0) return;
    for (index_t pointer = pointers; pointer < pointers_end; pointer += 3 * word_) {
      if (bytes_.number(pointer + 2 * word_, 1) == deleted_row) {
        mend(pointer + 2 * word_, 1, unused);
        ++compressed;
      }
      const index_t start = page + bytes_.number(pointer, word_);
      if (announced >= 0 || bytes_.text(start, word_).find("\xF7\xF7\xF7\xF7") == std::string::npos)
        continue;
      row_size_ = start;
      row_length_ = bytes_.number(start + 5 * word_, word_);
      announced = bytes_.number(start + 7 * word_, word_);
    }
    if ((type & has_rows) == 0 || blocks < subheaders) return;
    const index_t rows = blocks - subheaders;
    if ((type & has_deleted_rows) != 0) {
      mend(page + 4 * word_, 2, type - has_deleted_rows);
      // A bit for each row, at a stated distance after them.
      const std::string bits =
          bytes_.text(pointers_end + (pointers_end - page) % 8 + rows * row_length_ +
                          bytes_.number(page + 3 * word_, word_),
                      (rows + 7) / 8);
      for (index_t row = 0; row < rows; ++row) {
        if ((static_cast<unsigned char>(bits[row / 8]) & 0x80U >> row % 8) != 0)
          found.rows.push_back(rows_ + row);
      }
    }
    rows_ += rows;
  }

  byte_reader& bytes_;
  index_t word_;
  index_t row_size_ = 0;  // Where the subheader with the counts of rows is.
  index_t row_length_ = 0;
  index_t rows_ = 0;
};

}  // namespace

void check_transport_file(std::istream& file, const std::string& name) {
  constexpr index_t record = 80;
  constexpr std::string_view header = "HEADER RECORD*******";
  byte_reader bytes{file};
  index_t members = 0;
  index_t description = 0;  // The length of a variable's.
  index_t variables = 0;    // Where those begin.
  index_t count = 0;
  index_t data = 0;
  for (index_t first = 0; first < bytes.size(); first += 1024 * record) {
    const std::string records = bytes.text(first, 1024 * record);
    for (index_t at = 0; at < std::ssize(records); at += record) {
      const std::string_view own = std::string_view{records}.substr(at, record);
      if (!own.starts_with(header)) continue;
      const std::string_view kind = own.substr(header.size());
      const auto digits = [&](std::size_t from, std::size_t length) {
        return static_cast<index_t>(
            std::clamp(detail::parse_number(own.substr(from, length)).value_or(0), 0.0, 1e5));
      };
      if (kind.starts_with("MEMB") && ++members > 1)
        reject(name,
               " is a SAS transport file with several data sets. Export the one that is meant to "
               "a file of its own");
      if (kind.starts_with("MEMB")) description = digits(74, 4);
      if (kind.starts_with("NAM"))
        std::tie(variables, count) = std::pair{first + at + record, digits(53, 5)};
      if (kind.starts_with("OBS")) data = first + at + record;
    }
  }
  index_t row = 0;
  for (index_t j = 0; j < count; ++j) row += bytes.number(variables + j * description + 4, 2);
  // Blanks fill up the last record, so anything else after the last whole row is part of a row.
  const index_t rest = row > 0 && data <= bytes.size() ? (bytes.size() - data) % row : 0;
  if (bytes.size() % record != 0 || data == 0 || rest >= record ||
      bytes.text(bytes.size() - rest, rest).find_first_not_of(std::string_view{" \0", 2}) !=
          std::string::npos)
    reject(name, " is a SAS transport file that is cut short. Copy it again, as binary");
}

sas_deletions find_sas_deletions(std::istream& file, const std::string& name) {
  byte_reader bytes{file};
  sas_pages pages{bytes};
  if (pages.announced > std::ssize(pages.found.rows) + pages.compressed)
    reject(name, " has ", detail::counted(pages.announced, "deleted row"),
           " that cannot be told from the others. Copy the data set in SAS with a DATA step, which "
           "drops them");
  if (pages.announced > 0) pages.mend_counts();
  return pages.announced > 0 ? std::move(pages.found) : sas_deletions{};
}

std::string spss_weight(std::istream& file) {
  constexpr index_t variable_record = 2;
  byte_reader bytes{file};
  bytes.big_endian = bytes.number(64, 1) == 0;
  const index_t wanted = bytes.number(76, 4);
  for (index_t at = 176, count = 1; count <= wanted && bytes.number(at, 4) == variable_record;
       ++count) {
    if (count == wanted) return std::string{detail::trim(bytes.text(at + 24, 8))};
    const bool labelled = bytes.number(at + 8, 4) != 0;
    // The count of missing codes is negative for a range, and its last byte tells it.
    const index_t last = bytes.number(at + (bytes.big_endian ? 15 : 12), 1);
    at += 32;
    if (labelled) at += 4 + (bytes.number(at, 4) + 3) / 4 * 4;
    at += 8 * std::min(last, 256 - last);
  }
  return {};
}

}  // namespace smallarea::app
