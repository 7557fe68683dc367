#pragma once

#include <smallarea/frames/detail/census_parser.hpp>
#include <src/workflow/tables/keys.hpp>

namespace smallarea::detail::steps {

/// An expression to average over each area's households, once its values are cut to a range.
struct census_mean {
  census_mean(std::string own) : text{std::move(own)} {}

  std::string text;
  std::array<double, 2> range{-infinity<double>(), infinity<double>()};
};

inline std::vector<census_mean> plain_means(const std::vector<std::string>& texts) {
  return {texts.begin(), texts.end()};
}

/// What a first pass over a census is to find.
struct census_questions {
  std::vector<std::string> keys;  ///< The area, and then any others.
  /// For each key, null or the survey's values. Only those that could be among them are kept.
  std::vector<std::shared_ptr<const key_matcher>> among{};
  std::vector<census_mean> means{};
  std::string count{};
  /// Further columns to describe by area, and their values in a block, with NaN for none. That is
  /// called from many threads.
  index_t further = 0;
  std::function<matrix<double>(const frame&)> values{};
  std::vector<std::string> units{};  ///< Columns that may follow from the area.
};

/// A column in each area.
struct area_moments {
  vector<double> households;  ///< Those that have a value.
  vector<double> mean;
  vector<double> variance;
};

struct census_answers {
  std::vector<key_set> keys;
  std::vector<std::vector<double>> means;  ///< For each expression, by area.
  vector<double> households{};
  std::vector<area_moments> further{};
  /// For each of those columns, each area's value, or nothing if it has several.
  std::vector<std::vector<std::optional<std::string>>> units{};
};

/// A pass over a census for its keys and area means, before any model is fitted.
class census_pass {
 public:
  census_pass(const census_questions& asked, const std::string& name);
  /// Reads at most `most` blocks.
  void read(const table_source& part, const executor& workers, index_t most);

  census_answers finish() &&;

 private:
  // The extra digits keep the means from showing how the census was cut into blocks.
  struct weighted_sum {
    long double sum = 0;
    long double weight = 0;
  };
  struct tally {
    std::vector<key_set> keys;
    std::vector<std::vector<weighted_sum>> sums;
    std::vector<std::vector<std::optional<std::string>>> units;  // Empty text until one is met.
    // For each area its households, and for each further column their count, sum and squares.
    std::vector<double> moments{};
  };

  [[nodiscard]] index_t width() const { return 1 + 3 * asked_.further; }

  void add_moments(const frame& rows, const std::vector<int>& areas, const vector<double>& counts,
                   tally& own) const;
  [[nodiscard]] tally empty_tally(const std::string& name) const;
  void add(frame rows, tally& own) const;
  void merge(const tally& own);
  const census_questions& asked_;
  std::vector<expression> expressions_;
  tally total_;
};

std::string census_name(const std::vector<table_source>& parts);

std::vector<frame> heads_of(const std::vector<table_source>& parts);

/// Goes through the whole census, or through the first block of each part.
census_answers ask_census(const std::vector<table_source>& parts, const census_questions& asked,
                          const executor& workers, bool whole = true);

/// Adds the columns area_mean(x) to rows whose `areas` are spelt as the census's are.
frame with_area_means(frame rows, const column& areas, const std::vector<std::string>& expressions,
                      const std::shared_ptr<const census_answers>& found);

}  // namespace smallarea::detail::steps
