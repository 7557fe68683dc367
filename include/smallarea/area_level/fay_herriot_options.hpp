#pragma once

#include <smallarea/core/labels.hpp>
#include <smallarea/core/matrix.hpp>
#include <smallarea/core/per_row.hpp>
#include <smallarea/indicators/facts.hpp>

namespace smallarea {

/// The scale on which direct estimates are modelled.
enum class area_transformation {
  none,
  log,     ///< For positive means.
  arcsin,  ///< asin(sqrt(y)), for rates.
  logit,   ///< For rates that are neither 0 nor 1.
  /// `arcsin` for rates whose variances follow from the sample sizes, and otherwise `none`.
  automatic,
};

/// How a prediction t returns from the model's scale.
enum class back_transformation {
  /// The published choice: `conditional`, but `mse` for a log fitted by other methods than ML.
  automatic,
  conditional,  ///< The mean over the area effect's law given the data (Slud and Maiti, 2006).
  mse,          ///< The mean over a normal law whose variance is the whole MSE.
  naive,        ///< The inverse of t, with no correction.
};

/// How the area variance is estimated.
enum class fay_herriot_method {
  reml,
  ml,
  fh,          ///< Fay and Herriot's moments.
  prasad_rao,  ///< Prasad and Rao's moments.
  /// The adjusted residual and profile likelihoods of Li and Lahiri (2010), and of Yoshimori and
  /// Lahiri (2014). They never give zero.
  amrl,
  ampl,
  amrl_yl,
  ampl_yl,
};

namespace detail {

constexpr bool is_for_rates(area_transformation scale) {
  return scale == area_transformation::arcsin || scale == area_transformation::logit;
}

}  // namespace detail

constexpr std::string_view to_string(area_transformation scale) {
  return detail::name_of(scale, {"none", "log", "arcsin", "logit", "automatic"});
}

constexpr std::string_view to_string(back_transformation rule) {
  return detail::name_of(rule, {"automatic", "conditional", "mse", "naive"});
}

constexpr std::string_view to_string(fay_herriot_method method) {
  return detail::name_of(method,
                         {"reml", "ml", "fh", "prasad-rao", "amrl", "ampl", "amrl-yl", "ampl-yl"});
}

/// The covariance of the sampling errors of two of a model's rows, which are of one area.
template <real_scalar Real>
struct row_covariance {
  index_t row;
  index_t other;
  Real value;
};

template <real_scalar Real>
struct fay_herriot_options {
  labels areas{};                    ///< By default 1, 2 and so on.
  std::vector<std::string> names{};  ///< Of the covariates.
  area_transformation transformation = area_transformation::automatic;
  /// Replace the sampling variances, on the model's scale, by a power of the sample size. By
  /// default that is done if the sizes are given, since a small area's own variance is low just
  /// when its estimate is, which pulls the map down.
  std::optional<bool> smooth{};
  /// Needed for smoothing, and on the arcsine scale for areas whose variance is zero.
  per_row<Real> sample_size{};
  /// On the arcsine scale, gives the variances as 1 / (4 * effective_size) instead.
  per_row<Real> effective_size{};
  /// These are for the table of estimates. An indicator named as a rate, such as "fgt0", is kept
  /// in [0, 1].
  per_row<Real> population{};
  std::string level = "area";
  std::string indicator = "mean";
  /// Each row's period, in a model over time; an area then has a row for each of its periods. Whole
  /// numbers below 10,000, and labels that begin with different years, are as far apart as they
  /// say, and others are evenly spaced. See labels::in_order().
  labels periods{};
  /// Or else each period's time, in their order, as increasing whole numbers such as months.
  std::vector<int> period_times{};
  std::string base_period{};  ///< What changes are measured from; by default the period before.
  /// The larger area that each row lies in, and the name of that level. With `population`, those
  /// areas get estimates too.
  labels within{};
  std::string within_level = "group";
  /// If the covariates are estimates, their errors' variances, in a matrix of the same shape.
  matrix<Real> covariate_variances{};
  /// The direct estimates are shares, whatever the indicator is called. They are taken for shares
  /// if they all lie in [0, 1].
  bool shares = false;
  /// Gives the published model and its MSE. It makes none of those three choices, takes the plain
  /// arcsine, and takes sampling errors to be independent unless they are said not to be.
  bool textbook = false;
  /// What the indicator is, if its name does not say. Its range then decides whether it is a share.
  std::optional<indicator_facts> facts{};
  /// Over time: the sampling covariances, in the units of the sampling variances. A pair that is
  /// not listed has none. With smoothing, all areas share each pair of periods' correlation.
  std::optional<std::vector<row_covariance<Real>>> covariances{};
  /// Or else the correlation r of an area's sampling errors in successive periods. At a distance of
  /// k periods it is r^k. If neither is given, r is estimated.
  std::optional<Real> sampling_correlation{};
};

namespace detail {

/// Makes the choices that the options leave open. A direct estimate of NaN marks an unsampled area.
template <real_scalar Real>
void settle(fay_herriot_options<Real>& options, const vector<Real>& direct) {
  bool sized = options.sample_size.given() && !options.effective_size.given();
  bool shares = options.transformation != area_transformation::log &&
                (!options.facts || options.facts->range != indicator_range::any);
  for (index_t row = 0; row < direct.size(); ++row) {
    if (std::isnan(static_cast<double>(direct[row]))) continue;
    sized = sized && options.sample_size[row] > 0;
    shares = shares && direct[row] >= 0 && direct[row] <= 1;
  }
  options.smooth = options.smooth.value_or(sized && !options.textbook);
  const bool bounded = options.facts && options.facts->range != indicator_range::any;
  options.shares = options.shares || ((shares || bounded) && !options.textbook);
  if (options.textbook && !options.covariances)
    options.sampling_correlation = options.sampling_correlation.value_or(0);
  if (options.transformation != area_transformation::automatic) return;
  const bool follow_sizes = *options.smooth || options.effective_size.given();
  options.transformation = shares && follow_sizes && !options.textbook ? area_transformation::arcsin
                                                                       : area_transformation::none;
}

}  // namespace detail

template <real_scalar Real>
struct fay_herriot_fit_options {
  fay_herriot_method method = fay_herriot_method::reml;
  smallarea::back_transformation back_transformation = smallarea::back_transformation::automatic;
  int max_iterations = 200;
  /// Stop once the variance parameters are known to this relative precision.
  Real tolerance = detail::epsilon_to<Real>(0.65);
  bool robust = false;  ///< Bound the influence of outlying areas (Sinha and Rao, 2009).
};

}  // namespace smallarea
