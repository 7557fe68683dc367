#pragma once

#include <smallarea/census/detail/census_totals.hpp>
#include <smallarea/census/detail/tiling.hpp>
#include <smallarea/census/prediction_options.hpp>
#include <smallarea/core/detail/usual_range.hpp>
#include <smallarea/indicators/fgt.hpp>
#include <smallarea/results/estimates.hpp>
#include <smallarea/unit_level/described_fit.hpp>
#include <smallarea/unit_level/nested_error.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// What a prediction uses of the survey, whatever the model.
template <real_scalar Real>
struct survey_view {
  const labels& areas;
  const vector<Real>& welfare;
  const matrix<Real>& covariates;
  vector<Real> weights;
  std::vector<std::string> names;
  Real lowest_welfare;  ///< That the model allows.
  bool has_error_scale = false;
  bool has_clusters = false;
  Real highest_welfare = infinity<Real>();
  per_row<Real> trials{};  ///< The households that each row stands for.
  /// If not empty, each row's terms of the indicators, which its welfare then does not give.
  row_matrix<Real> terms{};
  /// The fit, to calibrate the map by. A model that has none is taken as it is.
  std::function<described_fit()> described{};
  std::map<std::string, indicator_facts> facts{};  ///< Of indicators whose names do not tell them.

  /// With `cut`, census covariates are cut to about the range of these.
  [[nodiscard]] census_shape<Real> shape(bool cut) const {
    vector<Real> sorted = welfare;
    std::nth_element(sorted.data(), sorted.data() + sorted.size() / 2,
                     sorted.data() + sorted.size());
    census_shape<Real> found{covariates.colwise().mean().transpose(), has_error_scale, has_clusters,
                             sorted[sorted.size() / 2]};
    found.lowest = found.highest = vector<wide<Real>>(cut ? covariates.cols() : 0);
    for (index_t j = 0; j < found.lowest.size(); ++j) {
      const auto [low, high] = usual_range<Real>(covariates.col(j), !is_finite(lowest_welfare));
      found.lowest[j] = low;
      found.highest[j] = high;
    }
    return found;
  }
};

/// `areas` are the census's kind of area, which for ELL need not be the model's groups.
template <real_scalar Real>
survey_view<Real> view_of(const nested_error<Real>& model, const labels& areas,
                          std::function<described_fit()> described,
                          bool census_has_clusters = true) {
  const nested_data<Real>& data = access::data(model);
  std::vector<std::string> names = model.names();
  if (data.alpha) names.insert(names.end(), data.alpha->names().begin(), data.alpha->names().end());
  return {areas,
          data.welfare,
          data.covariates,
          data.weights,
          std::move(names),
          data.scale.lowest_welfare(),
          data.has_error_scale,
          (!data.clusters.empty() && census_has_clusters) || &areas != &model.areas(),
          infinity<Real>(),
          {},
          {},
          std::move(described)};
}

/// The survey's part in a domain.
template <real_scalar Real>
struct domain_sample {
  std::optional<index_t> n;
  /// These three are empty unless the census excludes the sample.
  std::vector<index_t> rows;
  wide<Real> people = 0;
  std::vector<wide<Real>> sums;
};

/// Places the survey's households in the census's domains.
template <real_scalar Real>
class sample_link {
  using Wide = wide<Real>;

 public:
  /// Checks what it can before the census is read.
  sample_link(const survey_view<Real>& survey, const prediction_options<Real>& options)
      : survey_{survey},
        areas_{survey.areas},
        options_{options},
        given_lines_{options.survey.more_lines} {
    const labels& areas = survey.areas;
    given_lines_.insert(given_lines_.begin(), options.survey.line);
    check_rows(options.survey.size, "survey", "size", areas.size(), number_rule::non_negative);
    for (const per_row<Real>& line : given_lines_) {
      check_length(line, "survey", "line", areas.size());
      if (options.census_excludes_sample)
        check_rows(line, "survey", "line", areas.size(), number_rule::positive);
    }
    for (const level& given : options.survey.levels) {
      require_length("survey", given.name, given.groups.size(), areas.size());
    }
  }

  /// Matches the areas, and returns the warnings.
  std::vector<finding> connect(const census_totals<Real>& census) {
    census_ = &census;
    const std::vector<std::string> names = census.levels[0].labels();
    std::vector<finding> warnings = match_areas(areas_.names(), names, "the census");
    census_area_ = positions(areas_.names(), names);
    if (options_.census_excludes_sample && census.outline.has_size &&
        !options_.survey.size.given()) {
      reject(
          "the census has household sizes and excludes the sample, but the survey has no sizes; "
          "give them for the survey too");
    }
    const bool needs_lines = options_.census_excludes_sample &&
                             std::ranges::any_of(census.indicators, &indicator::needs_line);
    given_lines_.resize(std::max<index_t>(census.lines(), 1));
    for (index_t l = 0; l < census.lines() && needs_lines; ++l) {
      if (!given_lines_[l].given()) given_lines_[l] = lines_from_census(l);
    }
    return warnings;
  }

  /// A survey area's position among the census's, or -1.
  [[nodiscard]] index_t census_area(index_t area) const { return census_area_[area]; }
  [[nodiscard]] const Real& welfare(index_t row) const { return survey_.welfare[row]; }
  [[nodiscard]] const Real& size(index_t row) const { return options_.survey.size[row]; }
  [[nodiscard]] const Real& line(index_t row, index_t which) const {
    return given_lines_[which][row];
  }

  [[nodiscard]] std::vector<domain_sample<Real>> samples(index_t level) const {
    const census_level& domains = census_->levels[level];
    const std::vector<indicator>& indicators = census_->additive;
    std::vector<domain_sample<Real>> result(
        domains.domains.size(), {std::nullopt, {}, 0, std::vector<Wide>(indicators.size())});
    const std::optional<std::vector<index_t>> placed = place(domains);
    if (!placed) {
      if (!options_.census_excludes_sample) return result;
      reject("the level ", in_quotes(domains.name),
             " cuts across areas, so the sample cannot be "
             "added to it; give the survey that column too");
    }
    for (domain_sample<Real>& sample : result) sample.n = 0;

    for (index_t row = 0; row < areas_.size(); ++row) {
      if ((*placed)[row] < 0 || census_area_[areas_.codes()[row]] < 0) continue;
      domain_sample<Real>& sample = result[(*placed)[row]];
      *sample.n += static_cast<index_t>(survey_.trials[row]);
      if (!options_.census_excludes_sample) continue;
      if (size(row) > 0) sample.rows.push_back(row);
      const Wide people = Wide(size(row)) * Wide(survey_.trials[row]);
      sample.people += people;
      for (std::size_t i = 0; i < indicators.size(); ++i) {
        sample.sums[i] += people * (survey_.terms.size() > 0
                                        ? Wide(survey_.terms(row, i))
                                        : household_term<Wide>(indicators[i], welfare(row),
                                                               line(row, indicators[i].line())));
      }
    }
    return result;
  }

 private:
  /// Where each of `names` is in `among`, or -1.
  static std::vector<index_t> positions(const std::vector<std::string>& names,
                                        const std::vector<std::string>& among) {
    label_index known;
    for (const std::string& name : among) known.add(name);
    std::vector<index_t> result;
    result.reserve(names.size());
    for (const std::string& name : names) result.push_back(known.find(name));
    return result;
  }

  /// Each survey row's domain, or -1; nothing if that cannot be known.
  [[nodiscard]] std::optional<std::vector<index_t>> place(const census_level& domains) const {
    std::vector<index_t> result(areas_.size(), -1);
    std::vector<index_t> domain_of_area(census_->levels[0].domains.size(), -1);
    bool nested = true;
    for (index_t domain = 0; domain < std::ssize(domains.domains); ++domain) {
      for (const index_t cell : domains.domains[domain].cells) {
        index_t& owner = domain_of_area[census_->area_of_cell[cell]];
        nested = nested && (owner < 0 || owner == domain);
        owner = domain;
      }
    }
    // The census decides where it can, so that a level's totals are those of its areas.
    if (nested) {
      for (index_t row = 0; row < areas_.size(); ++row) {
        const index_t area = census_area_[areas_.codes()[row]];
        if (area >= 0) result[row] = domain_of_area[area];
      }
      return result;
    }
    const auto given = std::ranges::find(options_.survey.levels, domains.name, &level::name);
    if (given == options_.survey.levels.end()) return std::nullopt;
    const std::vector<std::string> names = domains.labels();
    reject_near_matches(given->groups.names(), "the survey", names, "the census");
    const std::vector<index_t> found = positions(given->groups.names(), names);
    for (index_t row = 0; row < areas_.size(); ++row)
      result[row] = found[given->groups.codes()[row]];
    return result;
  }

  /// The one value that a line has in each of the census's areas.
  [[nodiscard]] vector<Real> lines_from_census(index_t which) const {
    vector<Real> by_area = vector<Real>::Ones(areas_.groups());
    for (index_t area = 0; area < areas_.groups(); ++area) {
      if (census_area_[area] < 0) continue;
      const std::array<Wide, 2> range =
          census_->total(census_->levels[0].domains[census_area_[area]]).line_ranges[which];
      if (range[0] != range[1]) {
        reject("the census's poverty line varies within the area ", in_quotes(areas_.names()[area]),
               " and the survey lacks a line; give the survey's households their lines too");
      }
      by_area[area] = static_cast<Real>(range[0]);
    }
    return by_area(areas_.codes());
  }

  const survey_view<Real>& survey_;
  const labels& areas_;
  const prediction_options<Real>& options_;
  std::vector<per_row<Real>> given_lines_;
  const census_totals<Real>* census_ = nullptr;
  std::vector<index_t> census_area_;
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
