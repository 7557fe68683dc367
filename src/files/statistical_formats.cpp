#include <src/app/messages.hpp>
#include <src/files/formats.hpp>

namespace smallarea::app {

std::optional<statistical_format> statistical_format_of(std::string_view start) {
  if (start.starts_with("$FL2") || start.starts_with("$FL3")) return statistical_format::spss;
  if (start.starts_with("HEADER RECORD*******LIB")) return statistical_format::sas_transport;
  if (start.size() > 16 && start.substr(12, 4) == "\xC2\xEA\x81\x60")
    return statistical_format::sas;
  const bool old_stata = start.size() > 3 && start[0] >= 104 && start[0] <= 115 &&
                         (start[1] == 1 || start[1] == 2) && start[2] == 1;
  return old_stata || start.starts_with("<stata_dta>") ? std::optional{statistical_format::stata}
                                                       : std::nullopt;
}

#if defined(SMALLAREA_HAS_READSTAT)

void require_readstat(const std::string& /*path*/) {}

#else

void require_readstat(const std::string& path) {
  reject(path,
         " is a Stata, SPSS or SAS file, and this program was built without ReadStat. Install that "
         "and build again, or use CSV");
}

table_source open_statistical_file(const std::string& path, statistical_format /*format*/,
                                   const workflow::table_reading& /*reading*/) {
  require_readstat(path);
  return frame{};
}

void write_stata_file(std::ostream& /*out*/, const frame& /*table*/, const std::string& name) {
  require_readstat(name);
}

#endif

}  // namespace smallarea::app
