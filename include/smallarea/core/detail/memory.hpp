#pragma once

#include <smallarea/core/error.hpp>

#if __has_include(<sys/resource.h>) && __has_include(<unistd.h>)
#include <sys/resource.h>
#include <unistd.h>
#endif

namespace smallarea::detail {

/// The machine's memory, or the process's limit if that is lower; infinite if neither is known.
inline double memory_limit() {
  double limit = infinity<double>();
#if defined(_SC_PHYS_PAGES) && defined(RLIMIT_AS)
  if (const long pages = sysconf(_SC_PHYS_PAGES); pages > 0) {
    limit = static_cast<double>(pages) * static_cast<double>(sysconf(_SC_PAGESIZE));
  }
  if (rlimit cap{}; getrlimit(RLIMIT_AS, &cap) == 0 && cap.rlim_cur != RLIM_INFINITY) {
    limit = std::min(limit, static_cast<double>(cap.rlim_cur));
  }
#endif
  return limit;
}

/// Refuses one store that would take over half of the memory, before the system kills the run.
inline void require_memory(std::string_view what, double bytes, std::string_view remedy) {
  if (bytes < 1e7 || bytes <= memory_limit() / 2) return;
  reject(what, " would need ", format_number(bytes / 1e9, 3), " GB, which is over half of the ",
         format_number(memory_limit() / 1e9, 3), " GB of memory. ", remedy);
}

}  // namespace smallarea::detail
