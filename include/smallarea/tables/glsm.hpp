#pragma once

#include <boost/math/tools/minima.hpp>
#include <smallarea/tables/table_fit.hpp>

// The generalised linear structural model of Zhang and Chambers (2004). SPREE keeps the census's
// log-linear terms that no margin updates; this multiplies those that involve the outcome by one
// coefficient. That is SPREE of the census's counts raised to that power, with one more margin to
// hold the population of each group, which is each combination of the other dimensions.
namespace smallarea {

namespace detail {

inline constexpr double largest_proportionality = 4;

/// The fit of a table's powers to some targets.
template <real_scalar Real>
basic_table_fit<Real> fit_powers(const basic_contingency_table<Real>& powers, const Real& power,
                                 const std::vector<factor<Real>>& targets,
                                 table_fit_options options) {
  std::vector<std::vector<std::string>> margins;
  for (const factor<Real>& target : targets) {
    std::vector<std::string>& names = margins.emplace_back();
    for (const index_t j : target.dimensions) names.push_back(powers.names()[j]);
  }
  if (options.empty.count > 0)
    options.empty.count = std::pow(options.empty.count, static_cast<double>(power));
  return access::make<basic_table_fit<Real>>(make_table_model(powers, margins, options), targets,
                                             options.method);
}

/// The dimensions that make up a group.
template <real_scalar Real>
std::vector<index_t> group_dimensions(const basic_contingency_table<Real>& table,
                                      const std::string& outcome) {
  std::vector<index_t> others = dimensions_named(table, table.names());
  std::erase(others, table.dimension(outcome));
  return others;
}

/// The Poisson likelihood of an observed table, profiled over the margins and its groups' totals.
template <real_scalar Real>
class proportionality_profile {
 public:
  proportionality_profile(const basic_table_fit<Real>& plain,
                          const basic_contingency_table<Real>& observed, const std::string& outcome,
                          table_fit_options options)
      : seed_{plain.seed()},
        options_{std::move(options)},
        counts{dimensions_named(seed_, observed.names()), access::model(plain).sizes(), 0} {
    options_.method = table_method::ipf;
    const table_model<Real>& model = access::model(plain);
    const factor<Real> census = model.summed(counts.dimensions, model.shapes());
    for (index_t cell = 0; cell < observed.cells(); ++cell) {
      const index_t position = counts.position(codes_in(seed_, observed, cell).data());
      if (census.values[position] > 0) {
        counts.values[position] += observed.count(cell);
      } else if (observed.count(cell) > 0) {
        impossible.push_back(model.describe(counts, position));
      }
    }
    // Each observed group's total is shared out over any other dimensions as the census's is.
    std::vector<index_t> seen = counts.dimensions;
    std::erase(seen, seed_.dimension(outcome));
    const std::vector<index_t> others = group_dimensions(seed_, outcome);
    const factor<Real> groups = model.summed(others, model.shapes());
    factor<Real> scales = multiply_and_sum<Real>({counts}, seen, model.sizes());
    const factor<Real> known = multiply_and_sum<Real>({groups}, seen, model.sizes());
    for (index_t k = 0; k < scales.size(); ++k) {
      if (known.values[k] > 0) scales.values[k] /= known.values[k];
    }
    targets_.push_back(multiply_and_sum<Real>({groups, scales}, others, model.sizes()));
    for (const factor<Real>& shape : model.shapes()) {
      std::vector<index_t> shared;
      std::ranges::set_intersection(shape.dimensions, counts.dimensions,
                                    std::back_inserter(shared));
      targets_.push_back(multiply_and_sum<Real>({counts}, shared, model.sizes()));
    }
  }

  /// The expected count of each observed cell.
  [[nodiscard]] std::vector<Real> expected(const Real& power) const {
    const basic_contingency_table<Real> powers = seed_.raised_to(power);
    const basic_table_fit<Real> fitted = fit_powers(powers, power, targets_, options_);
    return access::model(fitted).summed(counts.dimensions, access::factors(fitted)).values;
  }

  [[nodiscard]] Real deviance(const Real& power) const {
    const std::vector<Real> means = expected(power);
    Real sum = 0;
    for (std::size_t k = 0; k < means.size(); ++k) {
      const Real& y = counts.values[k];
      sum += means[k] - y + (y > 0 ? Real(y * log(y / means[k])) : Real(0));
    }
    return 2 * sum;
  }

 private:
  const basic_contingency_table<Real>& seed_;
  table_fit_options options_;
  std::vector<factor<Real>> targets_;

 public:
  factor<Real> counts;
  std::vector<std::string> impossible;  ///< Observed cells that the census lacks.
};

}  // namespace detail

template <real_scalar Real>
struct proportionality {
  Real value;
  /// From the spread of the areas' contributions, so it holds for weighted counts too.
  std::optional<Real> se{};
  bool on_boundary = false;
  std::vector<finding> findings{};
};

/// Estimates the coefficient, from 0 to 4, for the margins of a `plain` fit and its options.
/// `observed` is a survey's table by area, outcome and any other of the census's dimensions.
template <real_scalar Real>
proportionality<Real> estimate_proportionality(const basic_table_fit<Real>& plain,
                                               const basic_contingency_table<Real>& observed,
                                               const share_options& shares,
                                               const table_fit_options& options = {}) {
  using namespace detail;
  dimensions_named(observed, {shares.area, shares.outcome});
  const index_t area = plain.seed().dimension(shares.area);
  const proportionality_profile<Real> profile{plain, observed, shares.outcome, options};
  const Real most(largest_proportionality);
  proportionality<Real> found{boost::math::tools::brent_find_minima(
                                  [&](const Real& power) { return profile.deviance(power); },
                                  Real(0), most, std::numeric_limits<Real>::digits)
                                  .first};
  const Real step(1e-3);
  const std::vector<Real> below = profile.expected(found.value - step);
  const std::vector<Real> above = profile.expected(found.value + step);
  vector<Real> scores = vector<Real>::Zero(std::ssize(plain.seed().levels(area)));
  Real information = 0;
  Real total = 0;
  profile.counts.for_each(access::model(plain).sizes(), [&](index_t k, const int* codes) {
    if (!(below[k] > 0 && above[k] > 0)) return;
    const Real mean = sqrt(below[k] * above[k]);
    const Real slope = log(above[k] / below[k]) / (2 * step);
    scores[codes[area]] += slope * (profile.counts.values[k] - mean);
    information += mean * square(slope);
    total += mean;
  });
  if (!(information > Real(1e-8) * total))
    reject(
        "the margins already fix all that the observed table shows, so it cannot estimate the "
        "proportionality. Leave the areas' outcomes out of the margins");
  if (const Real areas((scores.array() != Real(0)).count()); areas > 2)
    found.se = sqrt(scores.squaredNorm() * areas / (areas - 2)) / information;
  found.on_boundary = found.value < step || found.value > most - step;
  if (found.on_boundary) {
    found.value = found.value < step ? Real(0) : most;
    found.findings.push_back(
        {"proportionality-on-boundary",
         message("the proportionality stops at ", found.value,
                 ", so the census's associations are little guide to the survey's. Check that both "
                 "label the outcome alike")});
  }
  if (!profile.impossible.empty())
    found.findings.push_back(
        {"cells-not-in-census",
         "these observed cells are empty in the census, so they do not count towards the "
         "proportionality; {empty} lets them: " +
             join_quoted(profile.impossible, 5),
         {{"count", profile.impossible.size()}}});
  return found;
}

/// The table with its associations scaled. It meets the margins of a `plain` fit, which was made
/// with these options, and keeps that fit's total in each combination of the dimensions other than
/// the outcome.
template <real_scalar Real>
class glsm_fit {
 public:
  glsm_fit(const basic_table_fit<Real>& plain, const std::type_identity_t<Real>& power,
           const std::string& outcome, const table_fit_options& options = {})
      : powers_{checked_powers(plain, power)},
        fit_{detail::fit_powers(*powers_, power, targets_of(plain, outcome), options)} {}

  /// For spree().
  [[nodiscard]] const basic_table_fit<Real>& fit() const& { return fit_; }
  void fit() const&& = delete;

 private:
  static std::shared_ptr<const basic_contingency_table<Real>> checked_powers(
      const basic_table_fit<Real>& plain, const Real& power) {
    if (!(power >= 0 && power <= Real(detail::largest_proportionality)))
      detail::reject("the proportionality is ", power, "; expected a number from 0 to ",
                     detail::largest_proportionality);
    return std::make_shared<const basic_contingency_table<Real>>(plain.seed().raised_to(power));
  }

  static std::vector<detail::factor<Real>> targets_of(const basic_table_fit<Real>& plain,
                                                      const std::string& outcome) {
    std::vector<detail::factor<Real>> targets = detail::access::targets(plain);
    targets.push_back(detail::access::model(plain).summed(
        detail::group_dimensions(plain.seed(), outcome), detail::access::factors(plain)));
    return targets;
  }

  std::shared_ptr<const basic_contingency_table<Real>> powers_;
  basic_table_fit<Real> fit_;
};

}  // namespace smallarea
