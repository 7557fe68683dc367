// libxlsxwriter makes its temporary files with this. Its own version reads the folder's name in the
// system's code page, and so fails for most accented names on Windows.
#include <stdatomic.h>
#include <stdio.h>

FILE* lxw_fopen(const char* utf8_name, const char* mode);

// The folder is private to one workbook. The mode D has Windows remove the file when it is closed.
FILE* tmpfileplus(const char* folder, const char* prefix, char** name, int keep) {
  static atomic_uint count;
  char path[4096];
  snprintf(path, sizeof(path), "%s/%u", folder, ++count);
  return lxw_fopen(path, "w+bD");
}
