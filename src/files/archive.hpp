#pragma once

#include <smallarea/workflow/table_input.hpp>

struct zip;

namespace smallarea::app {

/// A zip file, such as a workbook. Throws input_error if it is damaged, or past the limits.
class archive {
 public:
  explicit archive(std::string path);

  [[nodiscard]] const std::string& path() const { return path_; }
  [[nodiscard]] const std::vector<std::string>& members() const { return members_; }
  /// The member of this name, whatever its letter case, or nothing.
  [[nodiscard]] std::optional<std::string> find(std::string_view name) const;
  /// Hands over a member's bytes, some at a time.
  void read(const std::string& member, const std::function<void(std::string_view)>& consume) const;

 private:
  std::string path_;
  std::shared_ptr<zip> zip_;
  std::vector<std::string> members_;
};

/// The position of the sheet, layer or shapefile that the user names, or else of the first.
struct chosen_part {
  chosen_part(const std::string& file, const std::vector<std::string>& names, std::string_view noun,
              const workflow::table_reading& reading);

  std::size_t position = 0;
  bool named = false;  ///< The one that was asked for is there.
};

}  // namespace smallarea::app
