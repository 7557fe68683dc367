#include <src/workflow/unit/census_pass.hpp>

namespace smallarea::detail::steps {
namespace {

void meet_unit(std::optional<std::string>& known, std::optional<std::string_view> unit) {
  if (!known || unit == "" || known == unit) return;
  known = unit && known->empty() ? std::optional<std::string>{*unit} : std::nullopt;
}

}  // namespace

census_pass::census_pass(const census_questions& asked, const std::string& name)
    : asked_{asked}, total_{empty_tally(name)} {
  for (const census_mean& mean : asked.means) expressions_.emplace_back(mean.text);
}

void census_pass::read(const table_source& part, const executor& workers, index_t most) {
  // A block may have fewer rows than there are areas, so several share a tally.
  constexpr index_t run = 8;
  const block_reader next = part.open();
  for (bool more = true; more;) {
    std::vector<table_block> blocks;
    while (std::ssize(blocks) < 8 * run && more) {
      std::optional<table_block> block = most-- > 0 ? next() : std::nullopt;
      more = block.has_value();
      if (block) blocks.push_back(std::move(*block));
    }
    std::vector<tally> tallies((blocks.size() + run - 1) / run, empty_tally(part.name()));
    workers.for_each(std::ssize(tallies), [&](index_t i) {
      for (index_t k = i * run; k < std::min((i + 1) * run, std::ssize(blocks)); ++k)
        add(blocks[k].rows(), tallies[i]);
    });
    for (const tally& own : tallies) merge(own);
  }
}

census_answers census_pass::finish() && {
  census_answers found{std::move(total_.keys), {}};
  for (const std::vector<weighted_sum>& sums : total_.sums) {
    std::vector<double>& means = found.means.emplace_back();
    for (const weighted_sum& own : sums) means.push_back(static_cast<double>(own.sum / own.weight));
  }
  const Eigen::Map<const row_matrix<double>> moments{total_.moments.data(), found.keys[0].size(),
                                                     width()};
  found.households = moments.col(0);
  found.units = std::move(total_.units);
  for (index_t j = 1; j < width(); j += 3) {
    const vector<double> mean = moments.col(j + 1).cwiseQuotient(moments.col(j));
    found.further.push_back({moments.col(j), mean,
                             moments.col(j + 2).cwiseQuotient(moments.col(j)) - mean.cwiseAbs2()});
  }
  return found;
}

void census_pass::add_moments(const frame& rows, const std::vector<int>& areas,
                              const vector<double>& counts, tally& own) const {
  const matrix<double> values = asked_.values ? asked_.values(rows) : matrix<double>{};
  own.moments.resize(own.keys[0].size() * width());
  for (index_t row = 0; row < counts.size(); ++row) {
    if (areas[row] < 0) continue;
    double* const sums = own.moments.data() + areas[row] * width();
    sums[0] += counts[row];
    for (index_t j = 0; j < asked_.further; ++j) {
      const double value = values(row, j);
      if (std::isnan(value)) continue;
      sums[3 * j + 1] += counts[row];
      sums[3 * j + 2] += counts[row] * value;
      sums[3 * j + 3] += counts[row] * value * value;
    }
  }
}

census_pass::tally census_pass::empty_tally(const std::string& name) const {
  return {std::vector<key_set>(asked_.keys.size(), key_set{name}),
          std::vector<std::vector<weighted_sum>>(asked_.means.size()),
          std::vector<std::vector<std::optional<std::string>>>(asked_.units.size())};
}

void census_pass::add(frame rows, tally& own) const {
  vector<double> counts = vector<double>::Ones(rows.rows());
  if (!asked_.count.empty()) {
    const vector<double> given = rows.numbers_or_nan(asked_.count, number_rule::non_negative);
    rows = rows_where(rows, [&](index_t row) { return given[row] > 0; });
    counts = household_counts(rows, asked_.count);
  }

  const std::vector<int> areas = own.keys[0].add_rows(rows.at(asked_.keys[0]));
  for (std::size_t k = 1; k < own.keys.size(); ++k) own.keys[k].add_rows(rows.at(asked_.keys[k]));
  for (std::size_t m = 0; m < expressions_.size(); ++m) {
    const vector<double> values = expressions_[m].values(rows);
    own.sums[m].resize(own.keys[0].size());
    const auto [least, most] = asked_.means[m].range;
    for (index_t row = 0; row < rows.rows();) {
      // An area's rows mostly follow each other, and their sum can then stay in a register.
      const int area = areas[row];
      weighted_sum total = area < 0 ? weighted_sum{} : own.sums[m][area];
      for (; row < rows.rows() && areas[row] == area; ++row) {
        if (std::isnan(values[row])) continue;
        total.sum += static_cast<long double>(counts[row]) * std::clamp(values[row], least, most);
        total.weight += counts[row];
      }
      if (area >= 0) own.sums[m][area] = total;
    }
  }
  std::string buffer;
  for (std::size_t k = 0; k < own.units.size(); ++k) {
    const column& cells = rows.at(asked_.units[k]);
    own.units[k].resize(own.keys[0].size(), "");
    for (index_t row = 0; row < rows.rows(); ++row) {
      if (areas[row] >= 0 && !cells.missing(row))
        meet_unit(own.units[k][areas[row]], cells.label(row, buffer));
    }
  }
  add_moments(rows, areas, counts, own);
}

void census_pass::merge(const tally& own) {
  for (std::size_t k = 0; k < own.keys.size(); ++k) {
    const key_matcher* const among = k < asked_.among.size() ? asked_.among[k].get() : nullptr;
    for (int i = 0; i < own.keys[k].size(); ++i) {
      const std::string& label = own.keys[k].labels()[i];
      const std::string& code = own.keys[k].codes()[i];
      if (among != nullptr && among->candidates(label, code).empty()) continue;
      const int position = total_.keys[k].add(label, code);
      if (k > 0) continue;
      total_.moments.resize(total_.keys[0].size() * width());
      for (index_t j = 0; j < width(); ++j)
        total_.moments[position * width() + j] += own.moments[i * width() + j];
      for (std::size_t u = 0; u < own.units.size(); ++u) {
        total_.units[u].resize(total_.keys[0].size(), "");
        meet_unit(total_.units[u][position], own.units[u][i]);
      }
      for (std::size_t m = 0; m < own.sums.size(); ++m) {
        total_.sums[m].resize(total_.keys[0].size());
        total_.sums[m][position].sum += own.sums[m][i].sum;
        total_.sums[m][position].weight += own.sums[m][i].weight;
      }
    }
  }
}

std::string census_name(const std::vector<table_source>& parts) {
  return parts.size() == 1 ? parts[0].name() : "the census";
}

std::vector<frame> heads_of(const std::vector<table_source>& parts) {
  std::vector<frame> heads;
  heads.reserve(parts.size());
  for (const table_source& part : parts) heads.push_back(part.head());
  return heads;
}

census_answers ask_census(const std::vector<table_source>& parts, const census_questions& asked,
                          const executor& workers, bool whole) {
  census_pass pass{asked, census_name(parts)};
  for (const table_source& part : parts)
    pass.read(part, workers, whole ? std::numeric_limits<index_t>::max() : 1);
  return std::move(pass).finish();
}

frame with_area_means(frame rows, const column& areas, const std::vector<std::string>& expressions,
                      const std::shared_ptr<const census_answers>& found) {
  const auto positions = std::make_shared<std::vector<index_t>>(rows.rows());
  std::string buffer;
  for (index_t row = 0; row < rows.rows(); ++row)
    (*positions)[row] = found->keys[0].find(areas.label(row, buffer));
  for (std::size_t m = 0; m < expressions.size(); ++m)
    rows = rows.with("area_mean(" + expressions[m] + ')',
                     column::viewing(found->means[m], found).take(positions));
  return rows;
}

}  // namespace smallarea::detail::steps
