#pragma once

#include <smallarea/census/detail/census_totals.hpp>
#include <smallarea/census/prediction_options.hpp>
#include <smallarea/core/detail/label_matching.hpp>
#include <smallarea/indicators/fgt.hpp>
#include <smallarea/posterior/estimates.hpp>

namespace smallarea::detail {

/// The survey's part in a domain.
template <real_scalar Real>
struct domain_sample {
  std::optional<index> n;
  /// These two are zero unless the census excludes the sample.
  wide<Real> people = 0;
  std::vector<wide<Real>> sums;
};

/// Places the survey's households in the census's domains.
template <real_scalar Real>
class sample_link {
  using Wide = wide<Real>;

 public:
  /// Checks what it can before the census is read.
  sample_link(const labels& areas, const vector<Real>& welfare,
              const prediction_options<Real>& options)
      : areas_{areas}, welfare_{welfare}, options_{options} {
    options.survey.size.check("survey", "size", areas.size(), number_rule::non_negative);
    options.survey.line.check("survey", "line", areas.size(), number_rule::positive);
    for (const level& given : options.survey.levels) {
      require_length("survey", given.name, given.groups.size(), areas.size());
    }
  }

  /// Matches the areas, and returns the warnings.
  std::vector<std::string> connect(const census_totals<Real>& census) {
    census_ = &census;
    const std::vector<std::string> names = census.levels[0].labels();
    std::vector<std::string> warnings = match_areas(areas_.names(), names, "the census");
    census_area_ = positions(areas_.names(), names);
    if (options_.census_excludes_sample && census.has_size && !options_.survey.size.given()) {
      reject(
          "the census has household sizes and excludes the sample, but the survey has no sizes; "
          "give them for the survey too");
    }
    return warnings;
  }

  [[nodiscard]] std::vector<domain_sample<Real>> samples(index level) const {
    const census_level& domains = census_->levels[level];
    const std::vector<indicator>& indicators = census_->indicators;
    std::vector<domain_sample<Real>> result(
        domains.domains.size(), {std::nullopt, 0, std::vector<Wide>(indicators.size())});
    const std::optional<std::vector<index>> placed = place(domains);
    if (!placed) {
      if (!options_.census_excludes_sample) return result;
      reject("the level ", in_quotes(domains.name),
             " cuts across areas, so the sample cannot be "
             "added to it; give the survey that column too");
    }
    for (domain_sample<Real>& sample : result) sample.n = 0;
    const std::vector<Wide> lines = survey_lines();
    for (index row = 0; row < areas_.size(); ++row) {
      if ((*placed)[row] < 0 || census_area_[areas_.codes()[row]] < 0) continue;
      domain_sample<Real>& sample = result[(*placed)[row]];
      ++*sample.n;
      if (!options_.census_excludes_sample) continue;
      const Wide size = options_.survey.size[row];
      sample.people += size;
      for (std::size_t i = 0; i < indicators.size(); ++i) {
        sample.sums[i] += size * household_term<Wide>(indicators[i], welfare_[row], lines[row]);
      }
    }
    return result;
  }

 private:
  /// Where each of `names` is in `among`, or -1.
  static std::vector<index> positions(const std::vector<std::string>& names,
                                      const std::vector<std::string>& among) {
    label_index known;
    for (const std::string& name : among) known.add(name);
    std::vector<index> result;
    result.reserve(names.size());
    for (const std::string& name : names) result.push_back(known.find(name));
    return result;
  }

  /// Each survey row's domain, or -1; nothing if that cannot be known.
  [[nodiscard]] std::optional<std::vector<index>> place(const census_level& domains) const {
    std::vector<index> result(areas_.size(), -1);
    std::vector<index> domain_of_area(census_->levels[0].domains.size(), -1);
    bool nested = true;
    for (index domain = 0; domain < std::ssize(domains.domains); ++domain) {
      for (const index cell : domains.domains[domain].cells) {
        index& owner = domain_of_area[census_->area_of_cell[cell]];
        nested = nested && (owner < 0 || owner == domain);
        owner = domain;
      }
    }
    // The census decides where it can, so that a level's totals are those of its areas.
    if (nested) {
      for (index row = 0; row < areas_.size(); ++row) {
        const index area = census_area_[areas_.codes()[row]];
        if (area >= 0) result[row] = domain_of_area[area];
      }
      return result;
    }
    const auto given = std::ranges::find(options_.survey.levels, domains.name, &level::name);
    if (given == options_.survey.levels.end()) return std::nullopt;
    const std::vector<std::string> names = domains.labels();
    reject_near_matches(given->groups.names(), "the survey", names, "the census");
    const std::vector<index> found = positions(given->groups.names(), names);
    for (index row = 0; row < areas_.size(); ++row) result[row] = found[given->groups.codes()[row]];
    return result;
  }

  /// The survey's own lines, or else the one line that the census has in each area.
  [[nodiscard]] std::vector<Wide> survey_lines() const {
    std::vector<Wide> lines(areas_.size(), 1);
    if (!options_.census_excludes_sample ||
        std::ranges::none_of(census_->indicators, &indicator::needs_line)) {
      return lines;
    }
    std::vector<Wide> by_area(areas_.groups(), 1);
    for (index area = 0; area < areas_.groups() && !options_.survey.line.given(); ++area) {
      if (census_area_[area] < 0) continue;
      const cell_totals<Real> total =
          census_->total(census_->levels[0].domains[census_area_[area]]);
      if (total.lowest_line != total.highest_line) {
        reject("the census's poverty line varies within the area ", in_quotes(areas_.names()[area]),
               " and the survey lacks a line; give the survey's households their lines too");
      }
      by_area[area] = total.lowest_line;
    }
    for (index row = 0; row < areas_.size(); ++row) {
      lines[row] = options_.survey.line.given() ? Wide(options_.survey.line[row])
                                                : by_area[areas_.codes()[row]];
    }
    return lines;
  }

  const labels& areas_;
  const vector<Real>& welfare_;
  const prediction_options<Real>& options_;
  const census_totals<Real>* census_ = nullptr;
  std::vector<index> census_area_;
};

}  // namespace smallarea::detail
