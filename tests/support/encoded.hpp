#pragma once

#include <iconv.h>

#include <support/catch.hpp>

/// UTF-8 text in another encoding.
inline std::string encoded(std::string text, const std::string& encoding) {
  std::string result(4 * text.size() + 4, '\0');
  char* from = text.data();
  char* to = result.data();
  std::size_t unread = text.size();
  std::size_t room = result.size();
  iconv_t converter = iconv_open(encoding.c_str(), "UTF-8");
  iconv(converter, &from, &unread, &to, &room);
  iconv_close(converter);
  REQUIRE(unread == 0);
  return result.substr(0, result.size() - room);
}
