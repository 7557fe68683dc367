#pragma once

#include <cstdint>
#include <smallarea/core/error.hpp>

#if __has_include(<sys/resource.h>) && __has_include(<unistd.h>)
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>
#endif
#if defined(__GLIBC__)
#include <malloc.h>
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

/// Asks for large pages behind a big new store. Touching small ones for the first time can take
/// longer than working out what goes in them.
inline void prefer_large_pages([[maybe_unused]] void* start, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  constexpr std::size_t page = std::size_t{1} << 21;
  const std::size_t skipped = -reinterpret_cast<std::uintptr_t>(start) % page;
  if (bytes >= 2 * page)
    madvise(static_cast<char*>(start) + skipped, (bytes - skipped) / page * page, MADV_HUGEPAGE);
#endif
}

/// The C library keeps freed pieces for itself, though a large new store cannot use them.
inline void return_freed_memory() {
#if defined(__GLIBC__)
  malloc_trim(0);
#endif
}

/// Refuses one store that would take over half of the memory, before the system kills the run.
inline void require_memory(std::string_view what, double bytes, std::string_view remedy) {
  if (bytes < 1e7 || bytes <= memory_limit() / 2) return;
  reject(what, " would need ", format_number(bytes / 1e9, 3), " GB, which is over half of the ",
         format_number(memory_limit() / 1e9, 3), " GB of memory. ", remedy);
}

}  // namespace smallarea::detail
