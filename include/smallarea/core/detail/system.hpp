#pragma once

#include <cstdint>
#include <cstdio>
#include <filesystem>
#include <memory>
#include <smallarea/core/error.hpp>
#include <thread>

#if __has_include(<sys/resource.h>) && __has_include(<unistd.h>)
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>
#endif
#if defined(__GLIBC__)
#include <malloc.h>
#endif
#if defined(__linux__)
#include <sched.h>
#endif
#if defined(_WIN32)
// Declared here, since windows.h would bring its macros into every user's program.
extern "C" __declspec(dllimport) int __stdcall GetPhysicallyInstalledSystemMemory(
    unsigned long long*);
#endif

// All that the library does differently from one operating system to another.
namespace smallarea::detail {

/// A batch system or mpirun may have confined the process to some of the machine's cores.
inline int usable_cores() {
#if defined(__linux__) && defined(CPU_COUNT)
  if (cpu_set_t allowed; sched_getaffinity(0, sizeof(allowed), &allowed) == 0)
    return CPU_COUNT(&allowed);
#endif
  return std::max(static_cast<int>(std::thread::hardware_concurrency()), 1);
}

enum class file_use {
  reading,
  scratch,  ///< A new file to write and read. Windows removes it even if the process is killed.
};

/// Null if it cannot be opened, and errno then says why.
inline std::shared_ptr<std::FILE> open_binary(const std::filesystem::path& path, file_use use) {
#if defined(_WIN32)
  std::FILE* const file = _wfopen(path.c_str(), use == file_use::reading ? L"rb" : L"w+bD");
#else
  std::FILE* const file = std::fopen(path.c_str(), use == file_use::reading ? "rb" : "w+b");
#endif
  if (file == nullptr) return nullptr;
  return {file, [](std::FILE* open) { std::fclose(open); }};
}

/// False if it failed. std::fseek stops at 2 GB on Windows.
inline bool seek(std::FILE* file, std::int64_t byte) {
#if defined(_WIN32)
  return _fseeki64(file, byte, SEEK_SET) == 0;
#else
  return fseeko(file, byte, SEEK_SET) == 0;
#endif
}

/// The environment variable that names the folder for temporary files.
inline constexpr const char* temporary_variable =
#if defined(_WIN32)
    "TMP";
#else
    "TMPDIR";
#endif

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
#elif defined(_WIN32)
  if (unsigned long long kilobytes = 0; GetPhysicallyInstalledSystemMemory(&kilobytes) != 0)
    limit = 1024 * static_cast<double>(kilobytes);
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
