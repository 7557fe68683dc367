#pragma once

#include <smallarea/unit_level/detail/logistic_likelihood.hpp>

namespace smallarea::detail {

/// Covariates that predict some rows' outcomes without fail, so that the likelihood has no maximum.
struct separation {
  std::vector<index_t> columns;
  std::vector<std::string> names;
  index_t rows = 0;
};

inline namespace SMALLAREA_TARGET {

template <real_scalar Wide>
struct plain_logistic_fit {
  vector<Wide> coefficients;
  separation separated;
};

/// What a step along which the likelihood rises for ever separates; nothing for any other step.
template <real_scalar Wide>
separation separated_by(const logistic_cells<Wide>& cells, const vector<Wide>& step,
                        const vector<Wide>& change) {
  const Wide largest = change.cwiseAbs().maxCoeff();
  const Wide slack = Wide(1e-8) * largest;
  for (index_t i = 0; i < cells.size(); ++i) {
    if ((change[i] > slack && cells.successes[i] < cells.trials[i]) ||
        (change[i] < -slack && cells.successes[i] > 0))
      return {};
  }
  separation found;
  for (const int cell : cells.cell_of_row)
    found.rows += abs(change[cell]) > slack && cells.trials[cell] > 0 ? 1 : 0;
  const vector<Wide> moved =
      (cells.design.transform() * step).cwiseProduct(cells.scales).cwiseAbs();
  for (index_t j = 0; j < moved.size(); ++j) {
    if (!(moved[j] > Wide(1e-4) * moved.maxCoeff())) continue;
    found.columns.push_back(j);
    found.names.push_back(cells.design.names()[j]);
  }
  return found;
}

/// Logistic regression without effects, by Newton's method. The mixed model's coefficients are
/// infinite just when these are, and then Newton's steps turn into a direction that proves it.
template <real_scalar Wide>
plain_logistic_fit<Wide> fit_plain_logistic(const logistic_cells<Wide>& cells,
                                            const matrix<Wide>& prior) {
  const matrix<Wide> precision = prior + cells.pinned;
  const matrix<Wide>& x = cells.design.basis();
  const auto objective = [&](const vector<Wide>& b) -> Wide {
    const vector<Wide> log_odds = x * b;
    return cells.successes.dot(log_odds) - cells.trials.dot(soft_plus(log_odds)) -
           b.dot(precision * b) / 2;
  };
  vector<Wide> b = vector<Wide>::Zero(x.cols());
  for (int iteration = 0; iteration < 100; ++iteration) {
    checkpoint();
    const vector<Wide> log_odds = x * b;
    const vector<Wide> p = chances(log_odds);
    const vector<Wide> q = chances<Wide>(-log_odds);
    const cholesky<Wide> information{
        cross_product<Wide>(x, cells.trials.cwiseProduct(p).cwiseProduct(q)) + precision};
    if (!information.positive()) break;
    const vector<Wide> residuals =
        cells.successes.cwiseProduct(q) - (cells.trials - cells.successes).cwiseProduct(p);
    vector<Wide> step = information.solve(x.transpose() * residuals - precision * b);
    const vector<Wide> change = x * step;
    if (change.cwiseAbs().maxCoeff() < Wide(1e-3)) return {b + step, {}};
    if (prior.isZero(0)) {
      if (separation found = separated_by(cells, step, change); found.rows > 0) return {b, found};
    }
    const Wide least = objective(b) - Wide(1e-6);
    for (int halving = 0; halving < 30 && objective(b + step) < least; ++halving) step /= Wide(2);
    b += step;
  }
  throw fit_error{
      "the covariates all but separate the households with the outcome from those without. Merge "
      "rare categories, or leave out covariates that follow from the outcome"};
}

/// The plain fit. It refuses covariates that separate every row.
template <real_scalar Real>
plain_logistic_fit<wide<Real>> check_separation(const logistic_data<Real>& data) {
  const index_t columns = data.cells.columns();
  plain_logistic_fit<wide<Real>> plain =
      fit_plain_logistic<wide<Real>>(data.cells, matrix<wide<Real>>::Zero(columns, columns));
  if (plain.separated.rows == data.survey->rows())
    reject_as(
        "separation", data.survey->counting.outcomes[data.outcome], " follows without fail from ",
        join_quoted(plain.separated.names, 5),
        ", so there is nothing to estimate. Leave out any covariate",
        data.cells.earlier.cols() > 0 ? " or deprivation" : "",
        " that is made from it, or that it is made from; and use fewer if the survey is small");
  return plain;
}

}  // namespace SMALLAREA_TARGET

/// `consequence` ends a sentence about the separating covariates' coefficients.
template <real_scalar Real>
finding describe_separation(const logistic_data<Real>& data, const separation& found,
                            std::string_view consequence) {
  if (!found.columns.empty() && found.columns[0] >= data.survey->covariates.cols())
    return {.code = "separation",
            .message = message(data.survey->counting.outcomes[data.outcome], " follows from ",
                               join_quoted(found.names, 5), " in ", counted(found.rows, "row"),
                               ", as it does when one deprivation implies another"),
            .level = severity::note};
  return {
      "separation",
      message(data.survey->counting.outcomes[data.outcome], " follows without fail from ",
              join_quoted(found.names, 5), " in ", counted(found.rows, "row"),
              ", so the data set no bound on ",
              found.names.size() == 1 ? "that coefficient. " : "those coefficients. ", consequence),
      {{"rows", found.rows}},
      {.column = found.names.empty() ? "" : found.names[0]}};
}

/// What is added to the log-likelihood.
template <real_scalar Wide>
struct logistic_penalty {
  matrix<Wide> precision;  ///< Of a normal law about 0, for the basis's coefficients.
  Wide spread_precision = 0;
  bool avoids_zero = false;  ///< Adds the log of each standard deviation.
  vector<Wide> tilt{};       ///< If not empty, adds its product with the basis's coefficients.
};

/// The basis's coefficients and then the effects' standard deviations, with what they imply.
template <real_scalar Wide>
struct logistic_parameters {
  vector<Wide> values;
  effect_moments<Wide> effects;
};

template <real_scalar Wide>
struct logistic_estimate : logistic_parameters<Wide> {
  matrix<Wide> covariance;
  Wide log_likelihood;
  bool converged;
  separation separated;
  logistic_penalty<Wide> penalty;
};

inline namespace SMALLAREA_TARGET {

/// Enough for searches and bootstrap refits.
inline constexpr int rough_nodes = 8;

/// A penalised likelihood, and the search for its maximum.
template <real_scalar Wide>
class logistic_search {
 public:
  logistic_search(const logistic_cells<Wide>& cells, const vector<Wide>& successes,
                  const gauss_rule& rule, const logistic_penalty<Wide>& penalty)
      : likelihood{cells, successes, rule},
        cells_{cells},
        penalty_{penalty},
        most_{static_cast<double>(
            cells.layout.areas.sums(cells.layout.groups.sums(cells.trials)).maxCoeff())},
        noise_{std::min(1e-16 * most_ * sqrt(most_), 1e-3)} {}

  [[nodiscard]] matrix<Wide> curvature(const vector<Wide>& point) {
    const double step = std::max(1e-5, sqrt(noise_));
    return curvature_at<Wide>(objective(), point, in_units(step, step));
  }

  /// A standard deviation that the data cannot tell from 0 is set to 0.
  [[nodiscard]] ascent<Wide> maximise(const vector<Wide>& start, const matrix<Wide>& inverse,
                                      double tolerance) {
    tolerance = std::max(tolerance, square(30 * noise_));
    ascent<Wide> found = climb<Wide>(objective(), start, inverse, in_units(5, 0.5), {tolerance, 1});
    for (index_t j = cells_.columns(); j < start.size(); ++j) {
      Wide& spread = found.point[j];
      spread = square(spread) * Wide(most_) < Wide(sqrt(tolerance)) ? Wide(0) : Wide(abs(spread));
      found.converged = found.converged && spread < 30;
    }
    return found;
  }

  logistic_likelihood<Wide> likelihood;

 private:
  /// For each parameter, a change that moves the log odds by about so much.
  [[nodiscard]] vector<Wide> in_units(double coefficient, double spread) const {
    vector<Wide> steps =
        vector<Wide>::Constant(cells_.columns() + cells_.layout.spreads(), Wide(spread));
    steps.head(cells_.columns()).setConstant(Wide(coefficient) * sqrt(Wide(cells_.size())));
    return steps;
  }

  [[nodiscard]] sloped_function<Wide> objective() {
    return [this](const vector<Wide>& point) {
      sloped_value<Wide> own = likelihood(point);
      const index_t columns = cells_.columns();
      vector<Wide> pull = penalty_.spread_precision * point;
      pull.head(columns) = penalty_.precision * point.head(columns);
      own.value -= pull.dot(point) / 2;
      own.gradient -= pull;
      own.value += penalty_.tilt.dot(point.head(penalty_.tilt.size()));
      own.gradient.head(penalty_.tilt.size()) += penalty_.tilt;
      for (index_t j = columns; j < point.size() && penalty_.avoids_zero; ++j) {
        own.value += log(abs(point[j]));
        own.gradient[j] += 1 / point[j];
      }
      return own;
    };
  }

  const logistic_cells<Wide>& cells_;
  const logistic_penalty<Wide>& penalty_;
  double most_;   // Trials in one area.
  double noise_;  // What rounding leaves in the gradient, which matters for counts in the millions.
};

/// The part of the earlier outcomes' score that comes from differences between areas.
template <real_scalar Wide>
vector<Wide> between_score(const logistic_cells<Wide>& cells, logistic_likelihood<Wide>& likelihood,
                           const vector<Wide>& point) {
  const effect_groups& layout = cells.layout;
  const effect_spreads<Wide> spreads = effect_spreads<Wide>::in(point, layout);
  if (spreads.area == 0) return vector<Wide>::Zero(cells.earlier.cols());
  const vector<Wide> odds = odds_with(layout.groups, all_odds(cells.log_odds(point)),
                                      likelihood.modes(point).totals(layout, spreads));
  const vector<Wide> masses =
      cells.trials.array() * odds.array() / (Wide(1) + odds.array()).square();
  const vector<Wide> sums = layout.groups.sums(masses);
  const normal_effects<Wide> law{layout, spreads, sums, sums};
  const matrix<Wide> totals = layout.areas.template sums<Wide>(
      layout.groups.sums(cells.earlier, masses), law.group.variance);
  // An area's residuals add up to its predicted effect over the variance.
  return totals.transpose() * vector<Wide>(likelihood.moments(point).area_mean.array() /
                                           (square(spreads.area) * law.area.mass));
}

/// Searches with a rough rule first, from the coefficients of a model without effects.
///
/// An earlier outcome is no ordinary covariate: it is common where this outcome's area effect is
/// high, and its coefficient would take over part of what linked_effects accounts for. So the
/// penalty is tilted until only differences within areas decide that coefficient.
template <real_scalar Wide>
ascent<Wide> maximise_logistic(const logistic_cells<Wide>& cells, logistic_penalty<Wide>& penalty,
                               const vector<Wide>& plain, logistic_search<Wide>& exact) {
  vector<Wide> point = vector<Wide>::Constant(plain.size() + cells.layout.spreads(), Wide(0.4));
  point.head(plain.size()) = plain;
  logistic_search<Wide> rough{cells, cells.successes, normal_rule(rough_nodes), penalty};
  point = rough.maximise(point, made_positive(rough.curvature(point)).inverse(), 1e-2).point;
  // At 0 the gradient in a standard deviation is always 0, so no search may start there.
  for (index_t j = plain.size(); j < point.size(); ++j) point[j] += point[j] == 0 ? 0.1 : 0;
  const matrix<Wide> inverse = made_positive(rough.curvature(point)).inverse();
  const index_t columns = cells.columns();
  for (int round = 0; round < 30 && cells.earlier.cols() > 0; ++round) {
    vector<Wide> change = round > 0 ? penalty.tilt : vector<Wide>::Zero(columns).eval();
    penalty.tilt = -cells.design.transform().bottomRows(cells.earlier.cols()).transpose() *
                   between_score(cells, rough.likelihood, point);
    change -= penalty.tilt;
    if (change.dot(inverse.topLeftCorner(columns, columns) * change) < Wide(1e-4)) break;
    const ascent<Wide> next = rough.maximise(point, inverse, 1e-6);
    if (next.point.tail(cells.layout.spreads()).minCoeff() == 0) break;
    point = next.point;
  }
  return exact.maximise(point, inverse, 1e-16);
}

template <real_scalar Real>
logistic_estimate<wide<Real>> estimate_logistic(const logistic_data<Real>& data, int nodes) {
  using Wide = wide<Real>;
  const logistic_cells<Wide>& cells = data.cells;
  const index_t columns = cells.columns();
  logistic_penalty<Wide> penalty{matrix<Wide>::Zero(columns, columns)};
  plain_logistic_fit<Wide> plain = check_separation(data);
  if (plain.separated.rows > 0) {
    vector<Wide> precisions = vector<Wide>::Zero(columns);
    for (const index_t j : plain.separated.columns) precisions[j] = 1 / square(Wide(2.5));
    penalty.precision = cells.slope_precision(precisions);
    plain.coefficients = fit_plain_logistic(cells, penalty.precision).coefficients;
  }
  penalty.precision += cells.pinned;
  logistic_search<Wide> search{cells, cells.successes, normal_rule(nodes), penalty};
  const ascent<Wide> top = maximise_logistic(cells, penalty, plain.coefficients, search);
  matrix<Wide> curvature = search.curvature(top.point);
  for (index_t j = columns; j < curvature.cols(); ++j) {
    if (top.point[j] > 0) continue;
    curvature.row(j).setZero();
    curvature.col(j) = vector<Wide>::Unit(curvature.cols(), j);
  }
  return {{top.point, search.likelihood.moments(top.point)},
          made_positive(curvature).inverse(),
          search.likelihood(top.point).value,
          top.converged && cholesky<Wide>{curvature}.positive(),
          plain.separated,
          penalty};
}

}  // namespace SMALLAREA_TARGET
}  // namespace smallarea::detail
