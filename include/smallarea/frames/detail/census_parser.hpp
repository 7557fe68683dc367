#pragma once

#include <smallarea/census/source.hpp>
#include <smallarea/frames/census_columns.hpp>

namespace smallarea::detail {

/// A few thousand rows of a census, their place in a block, and what parsing them left to be
/// settled in order.
struct census_chunk {
  table_block source;
  index_t first_row = 0;
  index_t rows = 0;
  /// By level, the labels that were not yet known. A row with the k-th has the code -1 - k.
  std::vector<key_set> fresh{};
  key_set clusters{};
  missing_cells missing{};
  std::map<std::string, index_t> dropped_households{};  ///< By area.
};

inline void check_lines(const std::vector<poverty_line>& lines) {
  for (const poverty_line& line : lines) {
    if (line.index() == 0) reject("census: further lines need a first one, and none may be empty");
    const double* const value = std::get_if<double>(&line);
    if (value != nullptr && !satisfies(*value, number_rule::positive))
      reject("the poverty line is ", *value, "; expected a finite number above zero");
  }
}

/// The limit keeps a sum of counts far from overflowing.
inline constexpr double largest_count = 1e10;

/// A column of counts of households.
inline vector<double> household_counts(const frame& rows, const std::string& name) {
  vector<double> counts = rows.numbers(name, number_rule::non_negative);
  for (index_t row = 0; row < rows.rows(); ++row) {
    if (counts[row] == floor(counts[row]) && counts[row] <= largest_count) continue;
    place_of(rows, row, name)
        .reject("found ", in_quotes(rows.at(name).code(row)),
                "; expected a whole number of households, up to 10 billion. Round the counts");
  }
  return counts;
}

/// A block's levels and then its categories, as one list.
inline block_level& level_of(census_block<double>& block, index_t position) {
  return position < std::ssize(block.levels)
             ? block.levels[position]
             : block.categories[position - std::ssize(block.levels)];
}

/// Parses chunks of a census into a block. Chunks may be parsed in parallel.
class census_parser {
 public:
  census_parser(const model_columns& model, const census_columns& columns)
      : model_{model},
        columns_{columns},
        width_{model.columns() + (columns.alpha ? columns.alpha->columns() : 0)},
        levels_{columns.area} {
    append(levels_, columns.levels);
    append(levels_, columns.categories);
    used_ = levels_;
    append(used_, model.formula().covariate_columns());
    if (columns.alpha) append(used_, columns.alpha->formula().covariate_columns());
    for (const std::string& name :
         {columns.cluster, columns.size, columns.error_scale, columns.count, columns.condition}) {
      if (!name.empty()) used_.push_back(name);
    }
    for (const poverty_line& line : columns.lines) {
      if (const std::string* const name = std::get_if<std::string>(&line)) used_.push_back(*name);
    }
  }

  [[nodiscard]] const std::vector<std::string>& used() const { return used_; }
  [[nodiscard]] index_t width() const { return width_; }

  /// Calls visit(one, other, values in a row) for each array that is in use, of two blocks.
  template <std::copy_constructible Visit>
  void for_each_array(census_block<double>& one, census_block<double>& other,
                      const Visit& visit) const {
    visit(one.covariates, other.covariates, width_);
    if (!columns_.cluster.empty()) visit(one.clusters, other.clusters, 1);
    if (!columns_.size.empty()) visit(one.size, other.size, 1);
    if (!columns_.error_scale.empty()) visit(one.error_scale, other.error_scale, 1);
    if (!columns_.count.empty()) visit(one.count, other.count, 1);
    for (std::size_t l = 0; l < one.lines.size(); ++l)
      visit(one.lines[l].values, other.lines[l].values, 1);
    for (index_t level = 0; level < std::ssize(levels_); ++level)
      visit(level_of(one, level).codes, level_of(other, level).codes, 1);
  }

  /// Labels that are not yet `known` are left for the caller to add.
  void parse(census_chunk& chunk, const std::vector<key_set>& known,
             census_block<double>& block) const {
    const frame rows = usable_rows(chunk);
    const index_t first = chunk.first_row;
    chunk.rows = rows.rows();
    const auto read = [&](const std::string& name, number_rule rule, std::vector<double>& out) {
      if (!name.empty()) std::ranges::copy(as_span(rows.numbers(name, rule)), out.begin() + first);
    };
    read(columns_.size, number_rule::non_negative, block.size);
    double* const covariates = block.covariates.data() + first * width_;
    encode_rows(access::data(model_), rows, covariates, width_);
    if (columns_.alpha)
      encode_rows(access::data(*columns_.alpha), rows, covariates + model_.columns(), width_);
    if (!columns_.cluster.empty()) read_clusters(rows, chunk, block.clusters.data() + first);

    read(columns_.error_scale, number_rule::positive, block.error_scale);
    if (!columns_.count.empty())
      std::ranges::transform(as_span(rows.numbers(columns_.count)), block.count.begin() + first,
                             [](double count) { return static_cast<index_t>(count); });
    for (std::size_t l = 0; l < columns_.lines.size(); ++l) {
      if (const double* const line = std::get_if<double>(&columns_.lines[l])) {
        std::fill_n(block.lines[l].values.begin() + first, chunk.rows, *line);
      } else {
        read(std::get<std::string>(columns_.lines[l]), number_rule::positive,
             block.lines[l].values);
      }
    }
    chunk.fresh.resize(levels_.size());
    std::string buffer;
    for (index_t level = 0; level < std::ssize(levels_); ++level) {
      const column& cells = rows.at(levels_[level]);
      int* const codes = level_of(block, level).codes.data() + first;
      for (index_t row = 0; row < chunk.rows; ++row) {
        const std::string_view label = cells.label(row, buffer);
        codes[row] = known[level].find(label);
        if (codes[row] < 0)
          codes[row] = -1 - chunk.fresh[level].add(label, cells.has_codes() ? cells.code(row) : "");
      }
    }
  }

 private:
  /// Those without a missing cell or a count of 0.
  [[nodiscard]] frame usable_rows(census_chunk& chunk) const {
    frame rows = chunk.source.rows();
    if (rows.rows() > chunk.source.most_rows)
      reject(rows.name(), " gave a block with more rows than it announced");
    if (!std::ranges::all_of(used_,
                             [&](const std::string& name) { return is_complete(rows.at(name)); })) {
      const std::vector<index_t> complete = rows.complete_rows(used_);
      chunk.missing = missing_rows(rows, used_, complete);
      const column& areas = rows.at(columns_.area);
      vector<double> counts = vector<double>::Ones(rows.rows());
      if (!columns_.count.empty())
        counts = rows.numbers_or_nan(columns_.count, number_rule::non_negative);
      for (index_t row = 0; row < rows.rows(); ++row) {
        // A cell without a count is taken for one household.
        if (!areas.missing(row) && !std::ranges::binary_search(complete, row))
          chunk.dropped_households[areas.label(row)] +=
              std::isnan(counts[row]) ? 1
                                      : static_cast<index_t>(std::min(counts[row], largest_count));
      }
      rows = rows.select(complete);
    }
    if (columns_.count.empty()) return rows;
    const vector<double> counts = household_counts(rows, columns_.count);
    return rows_where(rows, [&](index_t row) { return counts[row] > 0; });
  }

  void read_clusters(const frame& rows, census_chunk& chunk, std::uint64_t* out) const {
    const column& cells = rows.at(columns_.cluster);
    const key_matcher* const sampled = columns_.sampled_clusters.get();
    if (sampled == nullptr) {
      std::string buffer;
      for (index_t row = 0; row < rows.rows(); ++row)
        out[row] = cluster_key(cells.label(row, buffer));
      return;
    }
    key_set own{rows.name()};
    const std::vector<int> positions = own.add_rows(cells);
    for (int i = 0; i < own.size(); ++i) {
      if (!sampled->candidates(own.labels()[i], own.codes()[i]).empty())
        chunk.clusters.add(own.labels()[i], own.codes()[i]);
    }
    std::vector<std::string> spellings = own.labels();
    if (columns_.only_sampled_clusters) {
      key_match match = sampled->match(
          own, {true, cells.labels() ? std::optional{sampled->trusts_codes({"", *cells.labels()})}
                                     : std::nullopt});
      if (!match.unmatched.empty()) {
        place_of(rows,
                 std::ranges::find(positions, own.find(match.unmatched[0])) - positions.begin(),
                 columns_.cluster)
            .reject(in_quotes(match.unmatched[0]),
                    " is not in the survey, so it has no fit. Recode it as one of ",
                    join_quoted(sampled->known().labels()));
      }
      spellings = std::move(match.spellings);
    }
    for (index_t row = 0; row < rows.rows(); ++row)
      out[row] = cluster_key(spellings[positions[row]]);
  }

  const model_columns& model_;
  const census_columns& columns_;
  index_t width_;
  std::vector<std::string> levels_;
  std::vector<std::string> used_;
};

}  // namespace smallarea::detail
