#include <zip.h>

#include <src/app/messages.hpp>
#include <src/files/archive.hpp>

namespace smallarea::app {

archive::archive(std::string path) : path_{std::move(path)} {
  constexpr double most_bytes = 1e9;
  constexpr zip_int64_t most_members = 10'000;
  zip_t* const opened = zip_open(path_.c_str(), ZIP_RDONLY, nullptr);
  if (opened == nullptr)
    reject(path_,
           " is an Excel workbook or a zip archive that is damaged or cut short. Copy it again, or "
           "in Excel choose Save As and then 'CSV UTF-8'");
  zip_ = {opened, zip_discard};
  const zip_int64_t count = zip_get_num_entries(opened, 0);
  if (count > most_members)
    reject(path_, " has over ", most_members, " files in it. Unpack the one that is needed");
  double bytes = 0;
  for (zip_int64_t k = 0; k < count; ++k) {
    if (zip_stat_t status{}; zip_stat_index(opened, k, 0, &status) == 0) {
      members_.emplace_back(status.name);
      bytes += static_cast<double>(status.size);
    }
  }
  if (bytes > most_bytes)
    reject(path_, " holds ", format_number(bytes / 1e9, 3),
           " GB, and the limit is 1 GB. Save a table as CSV, or simplify a map");
}

std::optional<std::string> archive::find(std::string_view name) const {
  const auto found = std::ranges::find(members_, detail::lower_case(name), detail::lower_case);
  return found == members_.end() ? std::nullopt : std::optional{*found};
}

void archive::read(const std::string& member,
                   const std::function<void(std::string_view)>& consume) const {
  const auto fail = [&](const char* reason) {
    reject("cannot read ", member, " in ", path_, " (", reason, "). Save the file again");
  };
  zip_stat_t status{};
  const std::unique_ptr<zip_file_t, int (*)(zip_file_t*)> file{
      zip_fopen(zip_.get(), member.c_str(), 0), zip_fclose};
  if (!file || zip_stat(zip_.get(), member.c_str(), 0, &status) != 0)
    fail(zip_strerror(zip_.get()));
  std::vector<char> buffer(std::size_t{1} << 17);
  zip_uint64_t total = 0;
  while (const zip_int64_t count = zip_fread(file.get(), buffer.data(), buffer.size())) {
    if (count < 0) fail(zip_file_strerror(file.get()));
    if ((total += count) > status.size) fail("it is longer than the archive says");
    detail::checkpoint();
    consume({buffer.data(), static_cast<std::size_t>(count)});
  }
}

chosen_part::chosen_part(const std::string& file, const std::vector<std::string>& names,
                         std::string_view noun, const workflow::table_reading& reading) {
  if (names.empty()) reject(file, " has no ", noun, " with data. Check the file");
  auto found = std::ranges::find(names, reading.sheet);
  if (found == names.end())
    found = std::ranges::find(names, detail::fold_letters(reading.sheet), detail::fold_letters);
  named = found != names.end();
  if (named) position = found - names.begin();
  if (named || names.size() == 1) return;
  if (!reading.sheet.empty())
    reject(file, " has no ", noun, ' ', in_quotes(reading.sheet), "; it has ",
           join_quoted(names, 30), ". Give one as {sheet}");
  if (reading.tell)
    reading.tell({"sheet-assumed",
                  message(file, " has the ", noun, "s ", join_quoted(names, 30),
                          ", and the first is read. Name the one that is meant with {sheet}"),
                  {},
                  {file}});
}

}  // namespace smallarea::app
