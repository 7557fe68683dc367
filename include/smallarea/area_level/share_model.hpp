#pragma once

#include <smallarea/area_level/spatial_fay_herriot.hpp>
#include <smallarea/indicators/categories.hpp>

namespace smallarea {

template <real_scalar Real>
struct share_model_options {
  labels areas;
  std::vector<std::string> categories;  ///< The names of the shares' columns.
  category_options report{};
  std::vector<std::string> names{};  ///< Of the covariates.
  /// For each area, the sampling covariances of its shares, of which the diagonal is not used. By
  /// default they follow from the variances, in the pattern of a multinomial sample.
  std::vector<matrix<Real>> covariances{};
  /// Gives all areas one matrix of sampling covariances, times a power of the sample size. By
  /// default that is done if the sizes are given.
  std::optional<bool> smooth{};
  per_row<Real> sample_size{};
  per_row<Real> population{};
  std::string level = "area";
  bool textbook = false;  ///< Smooths and calibrates only if that is asked for.
};

namespace detail {

/// The covariances -a_i a_j of shares that have these variances and add up to 1. Those of a
/// multinomial sample have this form, and for three shares or two there is no other.
template <real_scalar Real>
matrix<Real> multinomial_pattern(const vector<Real>& variances) {
  constexpr int rounds = 500;
  vector<Real> a = variances.cwiseSqrt();
  for (int round = 0; round < rounds; ++round) {
    for (index_t i = 0; i < a.size(); ++i) {
      a[i] = 0;
      if (const Real others = a.sum(); others > 0) a[i] = variances[i] / others;
    }
  }
  matrix<Real> covariances = -a * a.transpose();
  covariances.diagonal() = variances;
  return covariances;
}

}  // namespace detail

/// The multivariate Fay-Herriot model of the shares of a variable's categories. Each share has its
/// own coefficients, and an area's effects on them have any covariance. The last share is what the
/// others leave, and the fit is the same whichever is last.
template <real_scalar Real>
class share_model {
 public:
  /// `direct` and `variances` have a row for each area and a column for each category. A row of NaN
  /// marks an unsampled area.
  template <real_matrix Direct, real_matrix Variances, real_matrix Covariates>
  share_model(const Direct& direct, const Variances& variances, const Covariates& covariates,
              const share_model_options<Real>& options)
      : indicators_{options.categories, options.report},
        model_{stacked(detail::to_matrix<Real>(direct), detail::to_matrix<Real>(variances),
                       detail::to_matrix<Real>(covariates), options)},
        textbook_{options.textbook} {}

  /// The model of all shares but the last, with the categories in the place of periods.
  [[nodiscard]] const fay_herriot<Real>& model() const { return model_; }
  [[nodiscard]] static area_effects<Real> effects() { return {.time = time_effects::unstructured}; }
  [[nodiscard]] const detail::category_indicators& indicators() const { return indicators_; }
  [[nodiscard]] bool textbook() const { return textbook_; }

  /// The shares and then the ratios, from all shares but the last. A share below 0 becomes 0, and
  /// the others are scaled to make up for it. A ratio of no people is `otherwise`'s, or NaN.
  [[nodiscard]] vector<Real> completed(const vector<Real>& modelled,
                                       const vector<Real>& otherwise = {}) const {
    vector<Real> all = vector<Real>::Zero(std::ssize(indicators_.names));
    all.head(modelled.size()) = modelled;
    all[modelled.size()] = 1 - modelled.sum();
    all = all.cwiseMax(Real(0));
    all /= all.sum();
    for (const auto& [position, numerator, denominator] : indicators_.ratios) {
      const Real among = all(denominator).sum();
      all[position] = among > 0              ? Real(all(numerator).sum() / among)
                      : otherwise.size() > 0 ? otherwise[position]
                                             : detail::not_a_number<Real>();
    }
    return all;
  }

  /// The table of estimates, without errors, from the values of the rows of the model's own table.
  [[nodiscard]] estimates<Real> tabulate(const vector<Real>& modelled) const {
    const std::vector<estimate<Real>>& rows = detail::access::data(model_).table.rows;
    estimates<Real> table{{}, {}, {}, indicators_.facts};
    for (index_t first = 0; first < modelled.size(); first += modelled_shares()) {
      const vector<Real> values = completed(modelled.segment(first, modelled_shares()));
      for (index_t k = 0; k < values.size(); ++k) {
        const estimate<Real>& own = rows[first];
        table.rows.push_back({.level = own.level,
                              .area = own.area,
                              .indicator = indicators_.names[k],
                              .value = values[k],
                              .n = own.n,
                              .population = own.population});
      }
    }
    return table;
  }

  [[nodiscard]] index_t modelled_shares() const { return indicators_.size() - 1; }

 private:
  /// Each area's sampling covariances. An unsampled area's are empty.
  [[nodiscard]] std::vector<matrix<Real>> covariances_of(
      const matrix<Real>& direct, const matrix<Real>& variances,
      const share_model_options<Real>& options) const {
    constexpr double rounding = 0.011;  // Of shares that were published in whole percentages.
    std::vector<matrix<Real>> all(direct.rows());
    std::vector<index_t> sampled;
    for (index_t d = 0; d < direct.rows(); ++d) {
      if (direct.row(d).array().isNaN().all()) continue;
      if (!(detail::abs(direct.row(d).sum() - 1) <
            Real(rounding * static_cast<double>(direct.cols()) / 2)))
        detail::reject("the shares of the area ", detail::in_quotes(options.areas[d]),
                       " add up to ", Real(direct.row(d).sum()),
                       "; expected 1. Give each category's share, as a fraction");
      const vector<Real> own = variances.row(d).transpose();
      detail::require_all("share_model", "the variances of " + options.areas[d], own,
                          number_rule::non_negative);
      all[d] =
          options.covariances.empty() ? detail::multinomial_pattern(own) : options.covariances[d];
      if (all[d].rows() != own.size() || all[d].cols() != own.size())
        detail::reject("share_model: the covariances of ", detail::in_quotes(options.areas[d]),
                       " need a row and a column for each category");
      all[d].diagonal() = own;
      sampled.push_back(d);
    }
    if (!options.smooth.value_or(options.sample_size.given() && !options.textbook)) return all;
    if (!options.sample_size.given())
      detail::reject("smoothing needs the areas' sample sizes ({sample_size})");
    vector<Real> traces(std::ssize(sampled));
    vector<Real> sizes(traces.size());
    for (index_t i = 0; i < traces.size(); ++i) {
      traces[i] = all[sampled[i]].trace();
      sizes[i] = options.sample_size[sampled[i]];
    }
    const vector<Real> smooth = smooth_variances(traces, sizes);
    matrix<Real> pooled = matrix<Real>::Zero(direct.cols(), direct.cols());
    for (index_t i = 0; i < traces.size(); ++i) pooled += all[sampled[i]] / smooth[i];
    for (index_t i = 0; i < traces.size(); ++i)
      all[sampled[i]] = pooled * Real(smooth[i] / pooled.trace());
    return all;
  }

  [[nodiscard]] fay_herriot<Real> stacked(const matrix<Real>& direct, const matrix<Real>& variances,
                                          const matrix<Real>& covariates,
                                          const share_model_options<Real>& options) const {
    constexpr std::string_view name = "share_model";
    const index_t areas = options.areas.size();
    const index_t count = modelled_shares();
    for (const matrix<Real>* own : {&direct, &variances, &covariates}) {
      detail::require_length(name, "each column", own->rows(), areas);
      if (own != &covariates)
        detail::require_length(name, "each row of shares or variances", own->cols(), count + 1);
    }
    if (!options.covariances.empty())
      detail::require_length(name, "covariances", std::ssize(options.covariances), areas);
    for (const per_row<Real>* own : {&options.sample_size, &options.population})
      detail::check_length(*own, name, "each option with a value for every area", areas);
    const std::vector<matrix<Real>> covariances = covariances_of(direct, variances, options);

    fay_herriot_options<Real> own{.transformation = area_transformation::none,
                                  .smooth = false,
                                  .level = options.level,
                                  .textbook = true};
    own.covariances.emplace();
    matrix<Real> x = matrix<Real>::Zero(areas * count, covariates.cols() * count);
    // Each row's direct estimate, variance, sample size and population.
    matrix<Real> columns = matrix<Real>::Constant(x.rows(), 4, detail::not_a_number<Real>());
    std::array<std::vector<std::string_view>, 2> keys;
    for (index_t row = 0; row < x.rows(); ++row) {
      const index_t d = row / count;
      const index_t k = row % count;
      keys[0].emplace_back(options.areas[d]);
      keys[1].emplace_back(options.categories[k]);
      x.row(row).segment(k * covariates.cols(), covariates.cols()) = covariates.row(d);
      if (options.sample_size.given()) columns(row, 2) = options.sample_size[d];
      if (options.population.given()) columns(row, 3) = options.population[d];
      if (covariances[d].size() == 0) continue;
      columns(row, 0) = direct(d, k) / direct.row(d).sum();
      columns(row, 1) = covariances[d](k, k);
      for (index_t j = 0; j < k; ++j)
        own.covariances->push_back({row, row - k + j, covariances[d](k, j)});
    }
    const std::vector<std::string> order(options.categories.begin(), options.categories.end() - 1);
    for (const std::string& category : order) {
      for (const std::string& covariate :
           detail::column_names(name, options.names, covariates.cols()))
        own.names.push_back(detail::message(covariate, '@', category));
    }
    own.areas = keys[0];
    own.periods = labels{keys[1]}.in_order(order);
    if (options.sample_size.given()) own.sample_size = vector<Real>(columns.col(2));
    own.population = vector<Real>(columns.col(3));
    return {vector<Real>(columns.col(0)), vector<Real>(columns.col(1)), x, std::move(own)};
  }

  detail::category_indicators indicators_;
  fay_herriot<Real> model_;
  bool textbook_;
};

template <real_scalar Real>
fay_herriot_fit<Real> fit(const share_model<Real>& shares,
                          const std::type_identity_t<fay_herriot_fit_options<Real>>& options = {}) {
  return fit(shares.model(), shares.effects(), options);
}

/// Each area's shares and ratios, with their second-order MSEs. A ratio's is that of its linear
/// approximation.
template <real_scalar Real>
estimates<Real> uncalibrated(const share_model<Real>& shares, const fay_herriot_fit<Real>& fitted) {
  const detail::area_data<Real>& data = detail::access::data(fitted.model());
  if (&data != &detail::access::data(shares.model()))
    detail::reject("eblup: the fit is not that of these shares");
  const detail::area_parameters<Real>& found = detail::access::parameters(fitted);
  const detail::category_indicators& indicators = shares.indicators();
  const index_t count = shares.modelled_shares();
  const index_t width = std::ssize(indicators.names);
  vector<Real> modelled(data.size());
  modelled(data.place) = found.predictions.value;
  estimates<Real> table = shares.tabulate(modelled);

  std::vector<detail::row_sum<Real>> sums(table.rows.size());
  for (index_t first = 0; first < data.size(); first += count) {
    const index_t place = data.place[first] / count * width;
    for (index_t k = 0; k < width; ++k) {
      // The indicator's slope in each share.
      vector<Real> slopes = vector<Real>::Unit(count + 1, std::min(k, count));
      if (k > count) {
        const detail::indicator_quotient& ratio = indicators.ratios[k - count - 1];
        Real among = 0;
        for (const index_t j : ratio.denominator) among += table.rows[place + j].value;
        slopes.setZero();
        slopes(ratio.numerator).setConstant(1 / among);
        slopes(ratio.denominator).array() -= Real(table.rows[place + k].value / among);
      }
      for (index_t j = 0; j < count && slopes.allFinite(); ++j) {
        if (slopes[j] != slopes[count])
          sums[place + k].emplace_back(first + j, slopes[j] - slopes[count]);
      }
    }
  }
  const vector<Real> mse = found.effects->mse_of(sums);
  for (index_t i = 0; i < mse.size(); ++i) {
    if (!sums[i].empty()) detail::set_mse<Real>(table.rows[i], mse[i], {0, 1});
  }
  return table;
}

}  // namespace smallarea
