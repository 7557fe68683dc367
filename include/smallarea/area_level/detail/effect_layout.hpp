#pragma once

#include <smallarea/area_level/detail/area_data.hpp>
#include <smallarea/area_level/detail/sparse_gls.hpp>
#include <smallarea/area_level/detail/spatial_structures.hpp>

namespace smallarea::detail {

/// True if the periods are short whole numbers, or begin with different years as 2005/06 does.
/// Their differences then say how far apart they are.
inline bool counts_time(const std::vector<std::string>& periods) {
  for (std::size_t t = 0; t < periods.size(); ++t) {
    const std::string& name = periods[t];
    const std::size_t digits = std::min(name.find_first_not_of("0123456789"), name.size());
    const bool dated =
        digits == 4 && name[4] != '.' && (t == 0 || !periods[t - 1].starts_with(name.substr(0, 4)));
    if (!dated && !(digits == name.size() && digits > 0 && digits <= 4)) return false;
  }
  return true;
}

inline constexpr int most_steps_a_period = 10;

/// How many steps of the autoregression each period is after the first.
inline std::vector<int> period_steps(const std::vector<std::string>& periods,
                                     std::vector<int> times) {
  if (times.empty() && !counts_time(periods)) return in_order(std::ssize(periods));
  for (std::size_t t = 0, count = times.empty() ? periods.size() : 0; t < count; ++t)
    times.push_back(std::stoi(periods[t]));
  require_length("fay_herriot", "period_times", std::ssize(times), std::ssize(periods));
  std::vector<int> steps(periods.size());
  int unit = 0;
  for (std::size_t t = 0; t < periods.size(); ++t) {
    steps[t] = times[t] - times[0];
    unit = std::gcd(unit, steps[t]);
    if (t > 0 && steps[t] <= steps[t - 1])
      reject("the period ", in_quotes(periods[t]), " is not later than ", in_quotes(periods[t - 1]),
             ". If they are one period, spell it one way");
  }
  for (int& step : steps) step /= std::max(unit, 1);
  if (steps.back() > most_steps_a_period * std::ssize(periods))
    reject("the periods ", join_quoted(periods), " would be ", steps.back(),
           " steps from first to last, and nearly all steps would lack data. Number them 1, 2, 3");
  return steps;
}

/// The kinds of effect in a model: the areas' own (two kinds in BYM2, the independent one first),
/// then any larger areas', and last the periods'. Unstructured effects have a kind for each period
/// instead.
template <real_scalar Real>
class effect_layout {
  using Wide = wide<Real>;

 public:
  effect_layout(const area_data<Real>& data, const area_effects<Real>& effects)
      : bym2{effects.neighbours && effects.spatial == spatial_effects::bym2} {
    if (!data.periods.empty() && effects.time == time_effects::unstructured) {
      add_outcomes(data, effects);
      return;
    }
    add_areas(data, effects);
    if (!data.within.empty()) add_groups(data);
    if (!data.periods.empty()) add_periods(data, effects.time);
    title = !data.periods.empty()
                ? (effects.neighbours                  ? "Space-time Fay-Herriot model"
                   : effects.time == time_effects::ar1 ? "Rao-Yu model"
                                                       : "Fay-Herriot model over time")
            : bym2                ? "BYM2 Fay-Herriot model"
            : effects.neighbours  ? "Spatial Fay-Herriot model"
            : data.within.empty() ? "Fay-Herriot model"
                                  : "Sub-area Fay-Herriot model";
  }

  /// The model of the data, with these covariates and sampling errors. It refers to this layout.
  [[nodiscard]] std::unique_ptr<sparse_gls<Wide>> model(const area_data<Real>& data,
                                                        const matrix<Real>& covariates,
                                                        sampling_errors<Wide> noise) const {
    std::vector<std::pair<index_t, index_t>> compared;
    for (const row_sum<Real>& sum : data.sums) {
      if (sum.size() == 2) compared.emplace_back(sum[0].first, sum[1].first);
    }
    return std::make_unique<sparse_gls<Wide>>(structures, std::move(noise),
                                              covariates.template cast<Wide>(),
                                              over_rows(data, data.response), compared);
  }

  /// The sampling errors of the sampled rows' `variances`. `added` are for all the rows, if there
  /// are any.
  static sampling_errors<Wide> errors_of(const area_data<Real>& data, const vector<Real>& variances,
                                         const Wide& serial, const vector<Real>& added = {}) {
    return {over_rows(data, variances.cwiseInverse()), data.correlations, data.periods.codes(),
            serial, added.template cast<Wide>()};
  }

  /// The sampled rows' values, and 0 for the others.
  static vector<Wide> over_rows(const area_data<Real>& data, const vector<Real>& sampled) {
    vector<Wide> all = vector<Wide>::Zero(data.size());
    for (index_t i = 0; i < sampled.size(); ++i) all[data.rows[i]] = Wide(sampled[i]);
    return all;
  }

  /// The parameters that `names` lists. For BYM2 the first two are the whole variance and the
  /// spatial share of it.
  [[nodiscard]] vector<Wide> reported(const std::vector<effect_parameters<Wide>>& at) const {
    vector<Wide> values(std::ssize(names));
    if (outcomes > 0) {
      matrix<Wide> root = matrix<Wide>::Zero(outcomes, outcomes);
      for (index_t b = 0; b < outcomes; ++b) std::ranges::copy(at[b].loadings, &root(b, b));
      for (index_t k = 0; const auto& [i, j] : entries) values[k++] = root.row(i).dot(root.row(j));
      return values;
    }
    for (index_t k = 0, b = 0; k < values.size(); ++b) {
      values[k++] = at[b].variance;
      if (structures[b].correlated()) values[k++] = at[b].rho;
    }
    if (bym2 && (values[0] += values[1]) > 0) values[1] /= values[0];
    return values;
  }

  /// The reverse.
  [[nodiscard]] std::vector<effect_parameters<Wide>> unpacked(vector<Wide> values) const {
    if (bym2) values[0] -= values[1] *= values[0];
    std::vector<effect_parameters<Wide>> at(structures.size());
    if (outcomes > 0) {
      matrix<Wide> left(outcomes, outcomes);
      for (index_t k = 0; const auto& [i, j] : entries) left(i, j) = left(j, i) = values[k++];
      // Cholesky's factorisation, of a matrix that may be singular.
      for (index_t b = 0; b < outcomes; ++b) {
        if (!(left(b, b) > 0)) continue;
        const vector<Wide> column = left.col(b).tail(outcomes - b) / sqrt(left(b, b));
        left.bottomRightCorner(column.size(), column.size()) -= column * column.transpose();
        at[b] = {column.squaredNorm(), 0, {column.begin(), column.end()}};
      }
      return at;
    }
    for (index_t k = 0, b = 0; b < std::ssize(at); ++b) {
      at[b].variance = values[k++];
      if (structures[b].correlated()) at[b].rho = values[k++];
    }
    return at;
  }

  std::vector<effect_structure<Wide>> structures;
  std::vector<std::string> names{"area_variance"};
  bool bym2;
  std::string title;
  index_t outcomes =
      0;  ///< Of unstructured effects, whose parameters are these entries of their covariance.
  std::vector<std::pair<index_t, index_t>> entries;
  /// The fewest sampled effects that any kind has, beyond those that the covariates could replace.
  index_t freedom = std::numeric_limits<index_t>::max();

 private:
  void add_areas(const area_data<Real>& data, const area_effects<Real>& effects) {
    const std::vector<int>& codes = data.areas.codes();
    count_freedom(data, data.areas, "area");
    if (!effects.neighbours || bym2) structures.push_back(independent_effects<Wide>(codes));
    if (!effects.neighbours) return;
    const sparse_matrix<Wide> w = neighbour_weights<Wide>(data.areas.names(), *effects.neighbours);
    structures.push_back(bym2 ? intrinsic_effects(w) : autoregressive_effects(w));
    structures.back().of_row = codes;
    names.emplace_back(bym2 ? "phi" : "rho");
  }

  void add_outcomes(const area_data<Real>& data, const area_effects<Real>& effects) {
    constexpr index_t most_outcomes = 8;
    if (effects.neighbours || !data.within.empty())
      reject("unstructured effects go with neither {neighbours} nor {within}");
    outcomes = data.periods.groups();
    if (outcomes > most_outcomes)
      reject("unstructured effects are for at most ", most_outcomes, " periods, or ",
             most_outcomes + 1,
             " categories, since each pair has a covariance to estimate. Merge some");
    count_freedom(data, data.areas, "area");
    title = "Multivariate Fay-Herriot model";
    const std::vector<std::string>& called = data.periods.names();
    for (int b = 0; b < outcomes; ++b) {
      effect_structure<Wide>& own =
          structures.emplace_back(independent_effects<Wide>(data.areas.codes()));
      own.outcome_of_row = data.periods.codes();
      own.first_outcome = b;
      own.outcomes = static_cast<int>(outcomes);
      for (int j = b; j < outcomes; ++j) {
        entries.emplace_back(b, j);
        if (j > 0)
          names.push_back(j == b ? "area_variance@" + called[b]
                                 : message("area_covariance@", called[b], '@', called[j]));
      }
    }
  }

  void add_groups(const area_data<Real>& data) {
    if (sampled_in(data, data.within) == sampled_in(data, data.areas))
      reject(
          "no larger area has two sampled areas, so the two levels' variances cannot be told "
          "apart. Leave {within} out, or give a higher level");
    count_freedom(data, data.within, "larger area");
    structures.push_back(independent_effects<Wide>(data.within.codes()));
    names.emplace_back("group_variance");
  }

  void add_periods(const area_data<Real>& data, time_effects kind) {
    if (sampled_in(data, data.areas) == data.sampled())
      reject(
          "no area has direct estimates in two periods. Leave {time} out, and fit each period "
          "by itself");
    names.emplace_back("time_variance");
    if (kind == time_effects::independent)
      return structures.push_back(independent_effects<Wide>(in_order(data.size())));
    if (sampled_in(data, data.periods) < 3)
      reject(
          "an autoregression needs direct estimates in three periods; use {time_effects = "
          "independent}");
    const std::vector<int> steps = period_steps(data.periods.names(), data.period_times);
    const int length = steps.back() + 1;
    structures.push_back(serial_effects<Wide>(data.areas.groups(), length));
    structures.back().of_row.resize(data.size());
    for (index_t row = 0; row < data.size(); ++row)
      structures.back().of_row[row] =
          data.areas.codes()[row] * length + steps[data.periods.codes()[row]];
    names.emplace_back("time_rho");
  }

  void count_freedom(const area_data<Real>& data, const labels& groups, std::string_view noun) {
    matrix<Real> contrasts = data.design.basis();
    std::vector<index_t> first(groups.groups(), -1);
    for (index_t i = 0; i < data.sampled(); ++i) {
      index_t& own = first[groups.codes()[data.rows[i]]];
      if (own < 0) own = i;
      contrasts.row(i) -= data.design.basis().row(own);
    }
    const index_t absorbed =
        contrasts.cols() - invert_semidefinite<Real>(cross_product(contrasts),
                                                     data.design.gram().diagonal(),
                                                     epsilon_to<Real>(0.6))
                               .rank();
    freedom = std::min(freedom, sampled_in(data, groups) - absorbed);
    if (freedom < 1)
      reject("the covariates already give each ", noun, " a level of its own (",
             sampled_in(data, groups),
             " are sampled), so the variance between them cannot be "
             "estimated. Take the ",
             noun, " out of the formula");
  }
};

}  // namespace smallarea::detail
