#pragma once

#include <smallarea/unit_level/detail/gb2_shape.hpp>

namespace smallarea {

/// The exact posterior of a GB2 regression: log y = x'beta + u + e, where u is the area's normal
/// effect and e is the log of a GB2 variable of scale 1.
///
/// Samplers mix badly in those parameters, because the shape, the variance of u, beta and the
/// effects all move together. So a position holds others, which are nearly independent:
///
///   1. The shape: log sd(e) and log gamma for the generalized gamma, and else log alpha.
///   2. log sd(u), if there are area effects.
///   3. z, with beta = b + L z. Here b and L L' are the mean and covariance that beta would have,
///      given 1 and 2, if e were normal.
///   4. For each area z_d, with u_d = m_d + s_d z_d, from the same normal law given beta too.
///
/// The normal law only chooses the coordinates. at() adds the Jacobian, log det L + sum log s_d, to
/// the exact GB2 log posterior, so nothing is approximate. That law is a nested-error model of a
/// working response (see approximate()), whose cost is in proportion to the number of areas.
template <std::floating_point Real>
class gb2_target {
 public:
  using scalar = Real;

  struct state {
    vector<Real> position;
    Real log_density = -detail::infinity<Real>();
    detail::gb2_shape shape{};
    double area_variance = 0;
    vector<double> coefficients{};  ///< In the conditioned basis, for the mean of log welfare.
    vector<double> effects{};
    vector<double> area_terms{};  ///< Each area's part of the log density.
  };

  template <real_vector Welfare, real_matrix Covariates>
  gb2_target(const Welfare& welfare, const Covariates& covariates, const labels& areas,
             const gb2_options& options = {})
      : model_{positive(detail::to_vector<Real>(welfare)),
               covariates,
               areas,
               {.transformation = log_transformation{}, .names = options.names}},
        options_{options},
        counts_{areas.counts()} {
    const gb2_prior& prior = options.prior;
    const auto check = [](const std::string& name, const gamma_prior& own) {
      detail::require_prior("shape for " + name, own.shape);
      detail::require_prior("rate for " + name, own.rate);
    };
    check("alpha", prior.alpha.value_or(gamma_prior{}));
    check("the area variance", prior.area_variance.value_or(gamma_prior{}));
    check("gamma", prior.gamma);
    detail::require_prior("coefficient_sd", prior.coefficient_sd.value_or(1));
    order_.resize(areas.size());
    std::iota(order_.begin(), order_.end(), 0);
    std::ranges::stable_sort(order_, {}, [&](index_t row) { return areas.codes()[row]; });
    basis_ = design().covariates->basis()(order_, Eigen::indexing::all).template cast<double>();
    response_ = detail::access::data(model_).response(order_).template cast<double>();
    if (basis_.size() > 100'000) {
      origin_ =
          design().least_squares(detail::access::data(model_).response).template cast<double>();
      at_origin_ = basis_ * origin_;
      short_basis_ = basis_.cast<float>();
    }
    approximate();
  }

  /// The same data as a log-normal model.
  [[nodiscard]] const nested_error<Real>& model() const { return model_; }
  [[nodiscard]] const gb2_options& options() const { return options_; }

  /// How many of the area variance, alpha and gamma the model has.
  [[nodiscard]] index_t parameter_count() const {
    return shapes() + (options_.area_effects ? 1 : 0);
  }

  /// Those, the coefficients, and each sampled area's effect.
  [[nodiscard]] std::vector<std::string> names() const {
    std::vector<std::string> result{"alpha"};
    if (options_.area_effects) result.insert(result.begin(), "area_variance");
    if (shapes() == 2) result.emplace_back("gamma");
    result.insert(result.end(), model_.names().begin(), model_.names().end());
    if (options_.area_effects) detail::append_indexed(result, "effect", model_.areas().names());
    return result;
  }

  [[nodiscard]] state at(const vector<Real>& position) const {
    state s{position};
    if (!(position.head(parameter_count()).cwiseAbs().maxCoeff() < 20)) return s;
    double density = set_shape(s);
    if (!detail::is_finite(density)) return s;
    const double noise = 1 / s.shape.information();
    const detail::nested_gls<Real> gls{design(), working_,
                                       static_cast<Real>(s.area_variance / noise)};
    if (!gls.valid()) return s;
    const vector<Real> offset = gls.information.colour(
        position.segment(parameter_count(), columns()) * Real(std::sqrt(noise)));
    s.coefficients = (gls.coefficients + offset).template cast<double>();
    density +=
        (static_cast<double>(columns()) * std::log(noise) - gls.information.log_determinant()) / 2;
    if (options_.prior.coefficient_sd)
      density -= (original_coefficients(s) / *options_.prior.coefficient_sd).squaredNorm() / 2;
    s.effects = s.area_terms = vector<double>::Zero(std::ssize(counts_));
    if (options_.area_effects) {
      const vector<Real> moved = design().means * offset;
      const vector<Real> kept = gls.weight.cwiseQuotient(design().mass);
      s.effects =
          (gls.ratio * gls.weight.array() * (gls.residual_means - moved).array() +
           (Real(s.area_variance) * kept.array()).sqrt() * position.tail(kept.size()).array())
              .template cast<double>();
      s.area_terms = kept.template cast<double>().array().log() / 2 -
                     s.effects.array().square() / (2 * s.area_variance);
    }
    vector<double> terms = logits(s);
    s.shape.to_log_kernel(terms.data(), terms.size());
    const double constant = s.shape.log_constant();
    for (index_t d = 0, first = 0; d < std::ssize(counts_); first += counts_[d++])
      s.area_terms[d] +=
          terms.segment(first, counts_[d]).sum() + constant * static_cast<double>(counts_[d]);
    if (density += s.area_terms.sum(); detail::is_finite(density))
      s.log_density = static_cast<Real>(density);
    return s;
  }

  [[nodiscard]] state start(random_stream& random) const {
    return detail::dispersed_start(*this, centre_, 0.5, random);
  }

  void record(const state& current, random_stream& /*random*/, std::span<Real> out) const {
    Eigen::Map<vector<Real>> all{out.data(), std::ssize(out)};
    all[0] = static_cast<Real>(current.area_variance);
    all[parameter_count() - 1] = static_cast<Real>(current.shape.power);
    all[parameter_count() - shapes()] = static_cast<Real>(current.shape.alpha);
    all.segment(parameter_count(), columns()) =
        original_coefficients(current).template cast<Real>();
    if (options_.area_effects)
      all.tail(current.effects.size()) = current.effects.template cast<Real>();
  }

  /// The one block is the effects. Given the rest they are independent, so one pass over the survey
  /// tests a t proposal for each.
  [[nodiscard]] int gibbs_blocks() const { return options_.area_effects ? 1 : 0; }

  step_report gibbs_step(int /*block*/, state& current, random_stream& random) const {
    constexpr double freedom = 6;
    const auto log_proposal = [](double z) {
      return -(freedom + 1) / 2 * std::log1p(z * z / freedom);
    };
    const index_t first = parameter_count() + columns();
    vector<Real> position = current.position;
    for (Real& z : position.tail(std::ssize(counts_))) {
      const double spread = std::sqrt(freedom / 2 / random.gamma(freedom / 2));
      z = static_cast<Real>(spread * random.normal());
    }
    const state proposal = at(position);
    step_report report{proposal.area_terms.size(), 0};
    double gained = 0;
    for (index_t d = 0; d < report.proposed; ++d) {
      const double gain = proposal.area_terms[d] - current.area_terms[d];
      if (!detail::accept(
              gain + log_proposal(current.position[first + d]) - log_proposal(position[first + d]),
              random))
        continue;
      current.position[first + d] = position[first + d];
      current.effects[d] = proposal.effects[d];
      current.area_terms[d] = proposal.area_terms[d];
      gained += gain;
      ++report.accepted;
    }
    current.log_density += static_cast<Real>(gained);
    return report;
  }

  [[nodiscard]] detail::gb2_kernel default_kernel() const {
    const auto span_of = [](index_t first, index_t last) {
      std::vector<index_t> block(last - first);
      std::iota(block.begin(), block.end(), first);
      return block;
    };
    detail::gb2_kernel kernel{{}, slice_kernel{span_of(0, parameter_count()), 0.3}};
    kernel.blocks.emplace_back(independence_options{span_of(0, parameter_count())});
    const index_t blocks = (columns() + 5) / 6;
    for (index_t b = 0; b < blocks; ++b) {
      kernel.blocks.emplace_back(
          independence_options{span_of(parameter_count() + b * columns() / blocks,
                                       parameter_count() + (b + 1) * columns() / blocks),
                               8});
    }
    if (basis_.rows() >= 200 * columns() && blocks > 1) {
      kernel.joint.emplace(
          independence_options{span_of(parameter_count(), parameter_count() + columns()),
                               4 * static_cast<double>(columns()), vector<double>::Zero(columns()),
                               matrix<double>::Identity(columns(), columns())});
    }
    return kernel;
  }

 private:
  static vector<Real> positive(vector<Real> welfare) {
    detail::require_all("gb2_target", "welfare", welfare, number_rule::positive);
    return welfare;
  }

  [[nodiscard]] const detail::nested_design<Real>& design() const {
    return detail::access::data(model_).design;
  }
  [[nodiscard]] index_t columns() const { return basis_.cols(); }
  [[nodiscard]] index_t shapes() const {
    return options_.family == gb2_family::generalized_gamma ? 2 : 1;
  }

  /// Fills in the shape and the area variance, and returns their coordinates' log prior.
  double set_shape(state& s) const {
    const double first = std::exp(static_cast<double>(s.position[0]));
    double density = 0;
    if (shapes() == 2) {
      const double gamma = std::exp(static_cast<double>(s.position[1]));
      s.shape = detail::gb2_shape::with_variance(first * first, gamma);
      density =
          detail::log_scale_prior(options_.prior.gamma, gamma) - std::log(-s.shape.variance_slope);
    } else {
      s.shape = {options_.family, first, 1};
    }
    if (!(s.shape.q < 1e9)) return -detail::infinity<double>();
    if (options_.area_effects) {
      s.area_variance = std::exp(2 * static_cast<double>(s.position[shapes()]));
      density += detail::log_scale_prior(options_.prior.area_variance, s.area_variance);
    }
    return density + detail::log_scale_prior(options_.prior.alpha, s.shape.alpha);
  }

  /// An intercept absorbs the errors' mean, so that it does not move with the shape.
  [[nodiscard]] double absorbed(const state& s) const {
    return design().covariates->intercept() ? s.shape.mean : 0;
  }

  [[nodiscard]] vector<double> original_coefficients(const state& s) const {
    vector<double> result =
        (design().covariates->transform() * s.coefficients.template cast<Real>().eval())
            .template cast<double>();
    if (const std::optional<index_t> j = design().covariates->intercept())
      result[*j] -=
          absorbed(s) / static_cast<double>(detail::access::data(model_).covariates(0, *j));
    return result;
  }

  /// Reading a large basis is most of the cost. So it is read in single precision, for the small
  /// step from least squares, which leaves an error of about 1e-8 in a household's log welfare.
  [[nodiscard]] vector<double> fitted(const vector<double>& coefficients) const {
    if (short_basis_.size() == 0) return basis_ * coefficients;
    const vector<float> step = (coefficients - origin_).cast<float>();
    return at_origin_ + vector<float>(short_basis_ * step).cast<double>();
  }

  /// power * log(y / scale), in the order of the areas.
  [[nodiscard]] vector<double> logits(const state& s) const {
    vector<double> t = fitted(s.coefficients);
    for (index_t d = 0, first = 0; d < std::ssize(counts_); first += counts_[d++])
      t.segment(first, counts_[d]).array() += s.effects[d] - absorbed(s);
    t = s.shape.power * (response_ - t);
    return t;
  }

  /// Finds the working response: each household's fitted mean of log y, plus the GB2 score in that
  /// mean over its information. A normal model of it has the GB2 model's slope and curvature at the
  /// fit. Each round searches for the parameters, and moves the response half way to its new value.
  void approximate() {
    vector<Real> working = detail::access::data(model_).response;
    working_ = design().summarise(working);
    const detail::variance_pair<Real> moments = detail::henderson_variances(design(), working_);
    centre_ = vector<Real>::Zero(parameter_count() + columns() +
                                 (options_.area_effects ? std::ssize(counts_) : 0));
    centre_[0] = shapes() == 2 ? std::log(moments.unit) / 2 : std::log(2 / moments.unit);
    if (options_.area_effects)
      centre_[shapes()] = std::log(std::max(moments.area, moments.unit / 100)) / 2;
    for (int round = 0; round < 10; ++round) {
      state best = at(centre_);
      if (!detail::is_finite(best.log_density))
        throw fit_error{
            "the GB2 model cannot be started on these data; look for extreme values of welfare"};
      for (int trial = 0; trial < 12 * parameter_count(); ++trial) {
        const index_t j = trial / 2 % parameter_count();
        const double step = std::ldexp(trial % 2 == 0 ? 0.5 : -0.5,
                                       -trial / static_cast<int>(2 * parameter_count()));
        state other = detail::with_coordinate(*this, best, j, best.position[j] + step);
        if (other.log_density > best.log_density) best = std::move(other);
      }
      centre_ = best.position;
      const vector<double> t = logits(best);
      for (index_t i = 0; i < t.size(); ++i) {
        const double scored = response_[i] - t[i] / best.shape.power + absorbed(best) +
                              best.shape.score(t[i]) / best.shape.information();
        working[order_[i]] += (static_cast<Real>(scored) - working[order_[i]]) / 2;
      }
      working_ = design().summarise(working);
    }
  }

  nested_error<Real> model_;
  gb2_options options_;
  std::vector<index_t> counts_;
  std::vector<index_t> order_;  // The rows, area after area.
  matrix<double> basis_;
  matrix<float> short_basis_;
  vector<double> origin_;
  vector<double> at_origin_;
  vector<double> response_;
  detail::nested_response<Real> working_{};
  vector<Real> centre_;
};

template <real_vector Welfare, real_matrix Covariates>
gb2_target(const Welfare&, const Covariates&, const labels&, const gb2_options& = {})
    -> gb2_target<scalar_of<Welfare>>;

namespace detail {

/// The shape in a row of draws.
template <std::floating_point Real>
gb2_shape shape_in(const gb2_target<Real>& target, const matrix<Real>& values, index_t row) {
  const gb2_family family = target.options().family;
  const auto last = static_cast<double>(values(row, target.parameter_count() - 1));
  if (family != gb2_family::generalized_gamma) return {family, last, 1.0};
  return {family, static_cast<double>(values(row, target.parameter_count() - 2)), last};
}

}  // namespace detail
}  // namespace smallarea
