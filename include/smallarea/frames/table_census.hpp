#pragma once

#include <smallarea/frames/detail/census_reading.hpp>

namespace smallarea {

/// A census in one or more tables. It is read in blocks, parsed in parallel, and never held whole.
/// The results do not depend on what kind of table it is in, or on how it is cut into parts.
class table_census {
 public:
  /// `model` gives the census the same columns as the survey that it was built on. A column that a
  /// part lacks is reported at once.
  table_census(std::vector<table_source> parts, model_columns model, census_columns columns)
      : parts_{std::move(parts)}, model_{std::move(model)}, columns_{std::move(columns)} {
    detail::check_lines(columns_.lines);
    const detail::census_parser parser{model_, columns_};
    for (const table_source& part : parts_) std::ignore = part.head().complete_rows(parser.used());
  }

  [[nodiscard]] census_survey read(const executor& workers,
                                   const block_consumer<double>& consume) const {
    detail::census_reading reading{model_, columns_, workers, consume};
    for (const table_source& part : parts_) reading.read(part);
    return std::move(reading).finish();
  }

  [[nodiscard]] std::vector<std::string> scan(const executor& workers,
                                              const block_consumer<double>& consume) const {
    return detail::messages_of(read(workers, consume).findings);
  }

 private:
  std::vector<table_source> parts_;
  model_columns model_;
  census_columns columns_;
};

}  // namespace smallarea
