#include <src/app/disclosure.hpp>
#include <src/app/messages.hpp>

namespace smallarea::app {
namespace {

/// A finding that lacks a summary may still name a record, as one from an older fit file does, or
/// one that passes on an error. A message gives a record's value only with its place, or under this
/// one code.
bool names_record(const finding& found) {
  const std::string& text = found.message;
  for (const std::string_view place :
       {", line ", ", row ", ": line ", ": row ", " on line ", " on row "}) {
    for (std::size_t at = text.find(place); at != std::string::npos;
         at = text.find(place, at + 1)) {
      if (detail::is_digit(text[at + place.size()])) return true;
    }
  }
  return found.code == "covariate-out-of-range" &&
         std::ranges::count(found.figures, "value", &std::pair<std::string, double>::first) > 0;
}

void drop_folder(std::string& text, const std::string& path) {
  const std::size_t folder = path.find_last_of("/\\") + 1;
  for (std::size_t at = text.find(path); folder > 0 && at != std::string::npos;
       at = text.find(path, at))
    text.erase(at, folder);
}

}  // namespace

finding publishable(finding found, std::vector<std::string> paths) {
  if (found.summary.empty() && names_record(found))
    found.summary =
        message("the finding ", in_quotes(found.code),
                found.place.column.empty() ? "" : ", about " + in_quotes(found.place.column) + ',',
                " names single records, so only the run itself shows it");
  if (!found.summary.empty()) {
    found.message = std::exchange(found.summary, {});
    std::erase_if(found.figures, [](const auto& figure) { return figure.first == "value"; });
  }
  found.place.position = 0;
  paths.push_back(found.place.table);
  // One path may end in another.
  std::ranges::sort(paths, std::greater{}, &std::string::size);
  for (const std::string& path : paths) {
    drop_folder(found.message, path);
    drop_folder(found.place.table, path);
  }
  return found;
}

}  // namespace smallarea::app
