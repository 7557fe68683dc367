// R's own iconv under the usual names, so that the package needs no other on any system.
#pragma once

#include <cstddef>
// R's header uses size_t, and does not declare it.
#include <R_ext/Riconv.h>

using iconv_t = void*;

inline iconv_t iconv_open(const char* to, const char* from) { return Riconv_open(to, from); }
inline int iconv_close(iconv_t converter) { return Riconv_close(converter); }
inline std::size_t iconv(iconv_t converter, char** in, std::size_t* unread, char** out,
                         std::size_t* room) {
  return Riconv(converter, const_cast<const char**>(in), unread, out, room);
}
