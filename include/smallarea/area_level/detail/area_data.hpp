#pragma once

#include <smallarea/area_level/detail/arcsine_response.hpp>
#include <smallarea/area_level/detail/error_correlations.hpp>
#include <smallarea/area_level/smooth_variances.hpp>
#include <smallarea/core/detail/conditioned_design.hpp>

namespace smallarea::detail {

/// The sampled areas' direct estimates and variances, on the model's scale.
template <real_scalar Real>
struct area_sample {
  std::vector<index_t> rows;
  vector<Real> direct;
  vector<Real> direct_variance;
  vector<Real> response;
  vector<Real> variance;
  vector<Real> raw_variance;  ///< Before any smoothing.
};

template <real_scalar Real>
class area_sample_builder {
 public:
  area_sample_builder(const vector<Real>& direct, const vector<Real>& variance,
                      const fay_herriot_options<Real>& options)
      : options_{options} {
    for (index_t row = 0; row < direct.size(); ++row) {
      if (!std::isnan(static_cast<double>(direct[row])))
        sample_.rows.push_back(row);  // NaN is unsampled.
    }
    sample_.direct = direct(sample_.rows);
    sample_.direct_variance = variance(sample_.rows);
    sample_.response = sample_.variance = vector<Real>::Zero(std::ssize(sample_.rows));
    if (options.effective_size.given() &&
        (options.transformation != area_transformation::arcsin || *options.smooth)) {
      reject("fay_herriot: effective sample sizes are for the arcsine scale, without smoothing");
    }
    for (index_t i = 0; i < sample_.response.size(); ++i) transform(i);
    sample_.raw_variance = sample_.variance;
    if (*options.smooth) sample_.variance = smooth_variances(sample_.variance, sizes());
    mend_zero_variances();
    if (options.transformation == area_transformation::arcsin && !options.textbook)
      sample_.response = tangent_arcsines(sample_.direct, sample_.variance);
  }

  area_sample<Real> take() && { return std::move(sample_); }

 private:
  void require_of(index_t i, std::string_view what, const Real& value, bool valid,
                  std::string_view rule) const {
    if (valid) return;
    reject("the area ", in_quotes(row_name(options_, sample_.rows[i])), " has ", what, ' ', value,
           "; expected ", rule);
  }

  void transform(index_t i) {
    const Real& y = sample_.direct[i];
    Real& v = sample_.direct_variance[i];
    require_of(i, "the direct estimate", y, is_finite(y), "a finite number");
    if (options_.effective_size.given()) {
      const Real& size = options_.effective_size[sample_.rows[i]];
      require_of(i, "the effective sample size", size, satisfies(size, number_rule::positive),
                 "a number above zero");
      v = y * (1 - y) / size;
    } else {
      require_of(i, "the sampling variance", v, satisfies(v, number_rule::non_negative),
                 "a finite number, zero or above");
      // Other software leaves rounding error where a variance is really zero.
      if (v <= square<Real>(epsilon_to<Real>(0.75) * y)) v = 0;
    }
    if (options_.transformation == area_transformation::none) {
      sample_.response[i] = y;
      sample_.variance[i] = v;
    } else if (options_.transformation == area_transformation::log) {
      require_of(i, "the direct estimate", y, y > 0,
                 "a number above zero on the log scale. For rates, use the arcsine scale");
      sample_.response[i] = log(y);
      sample_.variance[i] = v / (y * y);
    } else if (options_.transformation == area_transformation::logit) {
      require_of(
          i, "the direct estimate", y, y * (1 - y) > 0,
          "a rate above 0 and below 1 on the logit scale. {transform = arcsin} takes 0 and 1 too");
      sample_.response[i] = log(y / (1 - y));
      sample_.variance[i] = v / square<Real>(y * (1 - y));
    } else {
      require_of(i, "the direct estimate", y, y >= 0 && y <= 1,
                 "a rate from 0 to 1 on the arcsine scale");
      sample_.response[i] = asin(sqrt(y));
      // On average y (1 - y) falls short of one household's variance by v.
      if (const Real spread = y * (1 - y); spread > 0)
        sample_.variance[i] = v / (4 * (options_.textbook ? spread : Real(spread + v)));
      if (options_.effective_size.given())
        sample_.variance[i] = 1 / (4 * options_.effective_size[sample_.rows[i]]);
    }
  }

  [[nodiscard]] vector<Real> sizes() const {
    if (!options_.sample_size.given())
      reject("smoothing needs the areas' sample sizes ({sample_size})");
    vector<Real> result(sample_.response.size());
    for (index_t i = 0; i < result.size(); ++i) {
      result[i] = options_.sample_size[sample_.rows[i]];
      require_of(i, "the sample size", result[i], satisfies(result[i], number_rule::positive),
                 "a number above zero");
    }
    return result;
  }

  /// A variance of zero would make a direct estimate count as exact. On the arcsine scale the
  /// variance depends on the sample size and the design effect alone, which the others supply.
  void mend_zero_variances() {
    std::vector<std::string> exact;
    for (index_t i = 0; i < sample_.variance.size(); ++i) {
      if (sample_.variance[i] == 0) exact.push_back(row_name(options_, sample_.rows[i]));
    }
    if (exact.empty()) return;
    const index_t others = sample_.variance.size() - std::ssize(exact);
    if (options_.transformation != area_transformation::arcsin || !options_.sample_size.given() ||
        others == 0) {
      reject(
          "the sampling variance is 0 in ", counted(std::ssize(exact), "area"), ": ",
          join_quoted(exact),
          ". That happens with one PSU, or when nobody or everybody is poor, and does not make an "
          "estimate exact. With the areas' sample sizes ({sample_size}), use smoothed variances "
          "({smooth}) or, for rates, the arcsine scale ({transform = arcsin})");
    }
    const vector<Real> n = sizes();
    const Real per_unit = sample_.variance.dot(n) / Real(others);
    for (index_t i = 0; i < n.size(); ++i) {
      if (sample_.variance[i] == 0) sample_.variance[i] = per_unit / n[i];
    }
  }

  const fay_herriot_options<Real>& options_;
  area_sample<Real> sample_;
};

/// Covariates that are measured with error.
template <real_scalar Real>
struct uncertain_covariates {
  std::vector<index_t> columns{};
  matrix<Real> variances{};   ///< A column for each of those.
  matrix<Real> covariates{};  ///< All of them, as they were given.
};

template <real_scalar Real>
uncertain_covariates<Real> find_uncertain(const matrix<Real>& covariates,
                                          const matrix<Real>& variances) {
  constexpr std::string_view name = "fay_herriot";
  if (variances.size() == 0) return {};
  require_length(name, "each column of covariate_variances", variances.rows(), covariates.rows());
  require_length(name, "each row of covariate_variances", variances.cols(), covariates.cols());
  uncertain_covariates<Real> found{{}, {}, covariates};
  for (index_t j = 0; j < variances.cols(); ++j) {
    require_all(name, "covariate_variances", vector<Real>(variances.col(j)),
                number_rule::non_negative);
    if (variances.col(j).maxCoeff() > 0) found.columns.push_back(j);
  }
  found.variances = variances(Eigen::indexing::all, found.columns);
  return found;
}

/// An "area" here is a row of the model, and so in a model over time an area in a period.
template <real_scalar Real>
struct area_data : area_sample<Real>, area_table<Real> {
  labels areas;
  labels periods;
  labels within;
  area_transformation scale;
  conditioned_design<Real> design;  ///< Of the sampled areas.
  matrix<Real> all;                 ///< Every area's covariates, in its basis.
  std::vector<index_t> position;    ///< Each area's among the sampled, or -1.
  value_range<Real> range;
  uncertain_covariates<Real> uncertain;
  vector<Real> sample_size;  ///< Of the sampled areas; empty if the sizes are not known.
  bool smoothed;
  bool known_variances;  ///< They follow from effective sample sizes.
  bool textbook;
  std::vector<int> period_times;
  error_correlations<Real> correlations;

  [[nodiscard]] std::string name(index_t area) const {
    return area_in(areas[area], periods.empty() ? "" : periods[area]);
  }
  [[nodiscard]] index_t sampled() const { return this->response.size(); }
  [[nodiscard]] index_t size() const { return all.rows(); }
};

/// How many of some groups of the rows have a direct estimate.
template <real_scalar Real>
index_t sampled_in(const area_data<Real>& data, const labels& groups) {
  std::vector<char> seen(groups.groups());
  for (const index_t row : data.rows) seen[groups.codes()[row]] = 1;
  return std::ranges::count(seen, 1);
}

/// The sizes that a summary gives.
template <real_scalar Real>
std::vector<std::pair<std::string, double>> area_counts(const area_data<Real>& data) {
  std::vector<std::pair<std::string, double>> counts{
      {"areas", data.areas.groups()}, {"sampled_areas", sampled_in(data, data.areas)}};
  if (!data.within.empty()) counts.emplace_back("groups", data.within.groups());
  if (!data.periods.empty())
    counts.insert(counts.end(),
                  {{"periods", data.periods.groups()}, {"direct_estimates", data.sampled()}});
  return counts;
}

/// Refuses data whose rows share effects; `remedy` is what takes them.
template <real_scalar Real>
void require_independent(const area_data<Real>& data, std::string_view remedy) {
  if (!data.periods.empty() || !data.within.empty())
    reject("this model has periods or larger areas, so it needs ", remedy);
}

template <real_scalar Real>
std::shared_ptr<const area_data<Real>> prepare_areas(const vector<Real>& direct,
                                                     const vector<Real>& variance,
                                                     const matrix<Real>& covariates,
                                                     fay_herriot_options<Real> options) {
  constexpr std::string_view name = "fay_herriot";
  const index_t count = direct.size();
  if (options.areas.empty()) {
    std::vector<index_t> numbers(count);
    std::iota(numbers.begin(), numbers.end(), 1);
    options.areas = numbers;
  }
  require_length(name, "sampling_variance", variance.size(), count);
  require_length(name, "each column of covariates", covariates.rows(), count);
  require_length(name, "areas", options.areas.size(), count);
  if (options.periods.empty()) require_unique(name, options.areas);
  for (const labels* column : {&options.periods, &options.within}) {
    if (!column->empty()) require_length(name, "periods and within", column->size(), count);
  }
  require_finite(name, "covariates", covariates);
  for (const per_row<Real>* column :
       {&options.sample_size, &options.effective_size, &options.population}) {
    check_length(*column, name, "each option with a value for every area", count);
  }
  settle(options, direct);
  area_sample<Real> sample = area_sample_builder<Real>{direct, variance, options}.take();
  if (std::ssize(sample.rows) <= covariates.cols()) {
    reject(name, ": ", counted(std::ssize(sample.rows), "sampled area"), " cannot fit ",
           counted(covariates.cols(), "coefficient"), " and a variance. Use fewer covariates");
  }
  conditioned_design<Real> design{name, covariates(sample.rows, Eigen::indexing::all),
                                  options.names};
  std::vector<index_t> position(count, -1);
  for (index_t i = 0; i < std::ssize(sample.rows); ++i) position[sample.rows[i]] = i;

  area_table<Real> table = lay_out_areas(options, position);
  vector<Real> variances = vector<Real>::Constant(count, not_a_number<Real>());
  variances(sample.rows) = sample.direct_variance;
  error_correlations<Real> correlations{options, variances};
  value_range<Real> range =
      range_of<Real>(built_in_facts(options.indicator).value_or(indicator_facts{}));
  if (is_for_rates(options.transformation) || options.shares) range = {0, 1};
  if (options.transformation == area_transformation::log) range.low = 0;
  matrix<Real> all = design.to_basis(covariates);
  vector<Real> sizes(options.sample_size.given() ? std::ssize(sample.rows) : 0);
  for (index_t i = 0; i < sizes.size(); ++i) sizes[i] = options.sample_size[sample.rows[i]];
  return std::make_shared<const area_data<Real>>(area_data<Real>{
      std::move(sample), std::move(table), std::move(options.areas), std::move(options.periods),
      std::move(options.within), options.transformation, std::move(design), std::move(all),
      std::move(position), range, find_uncertain(covariates, options.covariate_variances),
      std::move(sizes), *options.smooth, options.effective_size.given(), options.textbook,
      std::move(options.period_times), std::move(correlations)});
}

}  // namespace smallarea::detail
