#pragma once

#include <smallarea/io/detail/census_reading.hpp>

namespace smallarea {

/// A census in a file. It is read in blocks, parsed in parallel, and never held whole.
class csv_census {
 public:
  /// `model` gives the census the same columns as the survey that it was built on.
  csv_census(input file, model_columns model, csv_census_options options)
      : csv_census{std::vector{std::move(file)}, std::move(model), std::move(options)} {}

  /// A census in several parts, each with its own header.
  csv_census(std::vector<input> files, model_columns model, csv_census_options options)
      : files_{std::move(files)}, model_{std::move(model)}, options_{std::move(options)} {
    for (const poverty_line& line : detail::lines_of(options_)) {
      if (line.index() == 0)
        detail::reject("csv_census: further lines need a first one, and none may be empty");
      const double* const value = std::get_if<double>(&line);
      if (value != nullptr && !detail::satisfies(*value, number_rule::positive))
        detail::reject("the poverty line is ", *value, "; expected a finite number above zero");
    }
  }

  [[nodiscard]] std::vector<std::string> scan(const executor& workers,
                                              const block_consumer<double>& consume) const {
    detail::census_reading reading{model_, options_, workers, consume};
    for (const input& file : files_) reading.read(file);
    return std::move(reading).finish();
  }

 private:
  std::vector<input> files_;
  model_columns model_;
  csv_census_options options_;
};

}  // namespace smallarea
