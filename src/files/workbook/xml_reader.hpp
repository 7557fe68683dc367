#pragma once

#include <src/files/archive.hpp>

namespace smallarea::app {

/// The start of an XML element. Names lack any prefix of a namespace.
struct xml_element {
  std::string_view name;
  const char** attributes;

  /// Empty if there is no such attribute.
  [[nodiscard]] std::string_view operator[](std::string_view attribute) const;
  [[nodiscard]] bool is_true(std::string_view attribute) const {
    return (*this)[attribute] == "1" || (*this)[attribute] == "true";
  }
};

struct xml_handlers {
  std::function<void(const xml_element&)> start;
  /// `text` is what lies between the end tag and the tag before it.
  std::function<void(std::string_view name, std::string_view text)> end =
      [](std::string_view /*name*/, std::string_view /*text*/) {};
};

/// The members of a workbook: hands over the bytes of the one that is named, or none if it is
/// absent.
using part_reader = std::function<void(const std::string& part,
                                       const std::function<void(std::string_view)>& consume)>;

/// Streams one part of `file` through the handlers. Throws input_error if it is not XML.
void read_xml(const std::string& file, const part_reader& parts, const std::string& part,
              const xml_handlers& on);

}  // namespace smallarea::app
