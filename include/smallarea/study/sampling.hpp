#pragma once

#include <map>
#include <smallarea/census/matrix_census.hpp>
#include <smallarea/core/detail/sample_statistics.hpp>
#include <smallarea/core/random.hpp>
#include <smallarea/survey/survey_design.hpp>

namespace smallarea::detail {

/// A simple random sample of `count` items, or all of them.
inline std::vector<index_t> choose(std::vector<index_t> items, index_t count,
                                   random_stream& random) {
  count = std::min(count, std::ssize(items));
  for (index_t i = 0; i < count; ++i)
    std::swap(items[i], items[i + random.below(std::ssize(items) - i)]);
  items.resize(count);
  return items;
}

/// Items with the chance that each had.
using chosen_items = std::vector<std::pair<index_t, double>>;

/// As choose(), but with chances in proportion to a `measure`, if there is one, and none above 1.
/// It is systematic sampling from the items in a random order.
inline chosen_items choose_by(const std::vector<index_t>& items, index_t count,
                              const std::vector<double>& measure, random_stream& random) {
  count = std::min(count, std::ssize(items));
  chosen_items all;
  for (const index_t item : choose(items, measure.empty() ? count : std::ssize(items), random))
    all.emplace_back(item, measure.empty()
                               ? static_cast<double>(count) / static_cast<double>(items.size())
                               : measure.at(item));
  if (measure.empty()) return all;
  std::vector<char> certain(all.size());
  for (bool settled = false; !settled;) {
    double sum = 0;
    for (std::size_t i = 0; i < all.size(); ++i) sum += certain[i] == 0 ? all[i].second : 0;
    const auto left = static_cast<double>(count - std::ranges::count(certain, 1));
    settled = true;
    for (std::size_t i = 0; i < all.size(); ++i) {
      if (certain[i] != 0) continue;
      all[i].second = std::min(all[i].second * left / sum, 1.0);
      if (all[i].second == 1) std::tie(certain[i], settled) = std::pair{char{1}, false};
    }
  }
  chosen_items chosen;
  double position = random.uniform();
  for (const auto& own : all) {
    if ((position += own.second) < 1) continue;
    position -= 1;
    chosen.push_back(own);
  }
  return chosen;
}

inline index_t share_of(double fraction, const std::vector<index_t>& items) {
  if (!(fraction > 0 && fraction < 1))
    reject("the sampling fraction is ", fraction, "; expected a number between 0 and 1");
  return std::llround(fraction * static_cast<double>(items.size()));
}

}  // namespace smallarea::detail

namespace smallarea {

/// Households whose welfare is all known, from which a study draws its samples.
template <std::floating_point Real>
struct known_population {
  vector<Real> welfare;
  matrix<Real> covariates;
  labels areas;
  vector<Real> line;
  vector<Real> size{};  ///< If not empty, indicators count people.
  std::vector<std::string> names{};
  std::vector<level> levels{};  ///< Further groupings, whose estimates are scored too.

  [[nodiscard]] known_population select(const std::vector<index_t>& rows) const {
    std::vector<std::string_view> own(rows.size());
    std::ranges::transform(rows, own.begin(),
                           [&](index_t row) -> std::string_view { return areas[row]; });
    return {welfare(rows),
            covariates(rows, Eigen::indexing::all),
            own,
            line(rows),
            size.size() > 0 ? vector<Real>(size(rows)) : size,
            names};
  }

  /// Refers to this object.
  [[nodiscard]] per_row<Real> sizes() const {
    return size.size() > 0 ? per_row<Real>{size} : per_row<Real>{};
  }
  [[nodiscard]] matrix_census<const matrix<Real>&> census() const {
    matrix_census_options<Real> options;
    options.line = line;
    options.size = sizes();
    return {covariates, areas, std::move(options)};
  }
};

/// Some of a population's rows, and what a design-based estimator needs to know of each.
struct drawn_sample {
  std::vector<index_t> rows;
  std::vector<double> weights;
  std::vector<int> strata;
  std::vector<int> psus;
  std::vector<double>
      fractions;  ///< Of the stratum's PSUs, or 0 to take them as drawn with replacement.

  void add(index_t row, double weight, int stratum, int psu, double fraction) {
    rows.push_back(row);
    weights.push_back(weight);
    strata.push_back(stratum);
    psus.push_back(psu);
    fractions.push_back(fraction);
  }
};

/// draw(areas, random) samples the rows of a population. It is called from many threads.
template <class Scheme>
concept sampling_scheme = requires(const Scheme& scheme, const labels& areas,
                                   random_stream& random) {
  { scheme.draw(areas, random) } -> std::same_as<drawn_sample>;
};

/// A simple random sample in each area. Its size is rounded, so a small area may have none.
struct within_area_sampling {
  double fraction = 0.3;
  /// If not empty, a number above 0 for each household, to which its chance is proportional.
  std::vector<double> measure{};

  [[nodiscard]] drawn_sample draw(const labels& areas, random_stream& random) const {
    drawn_sample sample;
    for (const std::vector<index_t>& members : areas.members()) {
      const detail::chosen_items chosen =
          detail::choose_by(members, detail::share_of(fraction, members), measure, random);
      const double share = static_cast<double>(chosen.size()) / static_cast<double>(members.size());
      for (const auto& [row, chance] : chosen)
        sample.add(row, 1 / chance, areas.codes()[row], static_cast<int>(row), share);
    }
    return sample;
  }
};

/// Simple random samples of each stratum's PSUs, at least two, and then of each PSU's households.
struct two_stage_sampling {
  labels psu;       ///< Labels may repeat across strata.
  labels strata{};  ///< By default there is one.
  double fraction = 0.3;
  index_t households = 10;
  std::vector<double> measure{};  ///< As in within_area_sampling, for the households of a PSU.

  [[nodiscard]] drawn_sample draw(const labels& areas, random_stream& random) const {
    detail::require_length("two_stage_sampling", "psu", psu.size(), areas.size());
    if (!strata.empty())
      detail::require_length("two_stage_sampling", "strata", strata.size(), areas.size());
    detail::require_at_least("two_stage_sampling", "households", households, 1);
    std::vector<std::map<index_t, std::vector<index_t>>> frame(
        std::max<index_t>(strata.groups(), 1));
    for (index_t row = 0; row < areas.size(); ++row)
      frame[strata.empty() ? 0 : strata.codes()[row]][psu.codes()[row]].push_back(row);
    drawn_sample sample;
    for (int h = 0; h < std::ssize(frame); ++h) {
      std::vector<index_t> units;
      for (const auto& unit : frame[h]) units.push_back(unit.first);
      const std::vector<index_t> chosen =
          detail::choose(units, std::max<index_t>(2, detail::share_of(fraction, units)), random);
      for (const index_t unit : chosen) {
        const double weight =
            static_cast<double>(units.size()) / static_cast<double>(chosen.size());
        for (const auto& [row, chance] :
             detail::choose_by(frame[h][unit], households, measure, random))
          sample.add(row, weight / chance, h, static_cast<int>(unit), 0);
      }
    }
    return sample;
  }
};

/// Another scheme's sample, less all of it in a random share of the areas.
template <sampling_scheme Scheme>
struct leaving_out_areas {
  Scheme scheme;
  double share;

  [[nodiscard]] drawn_sample draw(const labels& areas, random_stream& random) const {
    if (!(share >= 0 && share < 1))
      detail::reject("the share of areas to leave out is ", share,
                     "; expected 0 or more, and less than 1");
    const drawn_sample whole = scheme.draw(areas, random);
    std::vector<char> left_out(areas.groups());
    for (const index_t d :
         detail::choose(detail::all_rows(areas.groups()),
                        std::llround(share * static_cast<double>(areas.groups())), random))
      left_out[d] = 1;
    drawn_sample sample;
    for (std::size_t i = 0; i < whole.rows.size(); ++i) {
      if (left_out[areas.codes()[whole.rows[i]]] == 0)
        sample.add(whole.rows[i], whole.weights[i], whole.strata[i], whole.psus[i],
                   whole.fractions[i]);
    }
    return sample;
  }
};

}  // namespace smallarea
