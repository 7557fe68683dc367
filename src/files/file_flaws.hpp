#pragma once

#include <istream>
#include <map>
#include <smallarea/core/scalar.hpp>
#include <string>
#include <vector>

// What ReadStat passes over in the files of SAS and SPSS, found from their bytes. R's haven has the
// same blind spots, so none of this needs ReadStat.
namespace smallarea::app {

/// Throws input_error if a SAS transport file has several data sets, or is cut short.
void check_transport_file(std::istream& file, const std::string& name);

/// The rows that SAS has deleted in place, which stay in its file.
struct sas_deletions {
  std::vector<index_t> rows;  ///< Their positions, from 0, if the file is not compressed.
  /// Bytes to read in the place of the file's own, by position. With them it has no compressed row
  /// that is deleted, and does not say that it has any other.
  std::map<std::streamoff, char> mends;
};

/// Throws input_error if the file counts more deleted rows than it marks.
sas_deletions find_sas_deletions(std::istream& file, const std::string& name);

/// The first 8 letters of the variable by which an SPSS file is weighted, or nothing.
std::string spss_weight(std::istream& file);

}  // namespace smallarea::app
