#pragma once

#include <smallarea/mcmc/detail/collapsed.hpp>
#include <smallarea/mcmc/gibbs_kernel.hpp>
#include <smallarea/mcmc/metropolis_kernels.hpp>
#include <smallarea/unit_level/gb2_distribution.hpp>
#include <smallarea/unit_level/gb2_options.hpp>
#include <smallarea/unit_level/nested_error.hpp>

namespace smallarea::detail {

/// The digamma function and its first two derivatives, by recurrence and asymptotic series.
struct polygammas {
  explicit polygammas(double x) {
    while (x < 16) {
      const double r = 1 / x++;
      value -= r;
      first += r * r;
      second -= 2 * r * r * r;
    }
    const double r = 1 / x;
    const double r2 = r * r;
    value += log(x) - r / 2 -
             r2 * (1.0 / 12 - r2 * (1.0 / 120 - r2 * (1.0 / 252 - r2 * (1.0 / 240 - r2 / 132))));
    first += r + r2 / 2 +
             r * r2 * (1.0 / 6 - r2 * (1.0 / 30 - r2 * (1.0 / 42 - r2 * (1.0 / 30 - r2 * 5 / 66))));
    second -= r2 * (1 + r + r2 * (0.5 - r2 * (1.0 / 6 - r2 * (1.0 / 6 - r2 * (0.3 - r2 * 5 / 6)))));
  }

  double value = 0;
  double first = 0;
  double second = 0;
};

/// The law of log(y / scale) in one of the families.
struct gb2_shape {
  gb2_shape() = default;
  gb2_shape(gb2_family family, double own_alpha, double gamma)
      : alpha{own_alpha},
        power{gamma},
        p{family == gb2_family::exponential ? 1 : alpha / gamma},
        q{family == gb2_family::exponential ? alpha : (alpha + 2) / gamma} {
    const polygammas of_p{p};
    const polygammas of_q{q};
    mean = (of_p.value - of_q.value) / power;
    variance = (of_p.first + of_q.first) / square(power);
    variance_slope = alpha * (of_p.second + of_q.second) / (variance * power * square(power));
  }

  /// The member of the generalized gamma family with this variance.
  static gb2_shape with_variance(double wanted, double gamma) {
    gb2_shape shape{gb2_family::generalized_gamma, 1 / sqrt(wanted) + 1 / (gamma * wanted), gamma};
    for (int step = 0; step < 60; ++step) {
      const double move =
          std::clamp(log(wanted / shape.variance) / shape.variance_slope, -1.0, 1.0);
      if (!(abs(move) > 1e-12)) break;
      shape = {gb2_family::generalized_gamma, shape.alpha * exp(move), gamma};
    }
    return shape;
  }

  /// Fisher's, about the log of the scale.
  [[nodiscard]] double information() const { return square(power) * p * q / (p + q + 1); }
  [[nodiscard]] double log_constant() const { return log(power) - log_beta(p, q); }
  [[nodiscard]] double score(double t) const { return power * ((p + q) / (1 + exp(-t)) - p); }

  /// Replaces each t = power * log(y / scale) by the log density of log y, less the constant.
  void to_log_kernel(double* t, index_t count) const {
    SMALLAREA_EXACT_ORDER
    // Short loops over a block let the processor overlap the packs' long chains of operations.
    constexpr index_t block = 16;
    std::array<double_pack, block> x;
    std::array<double_pack, block> decay;
    for (index_t first = 0; first < count; first += block * lanes<double_pack>) {
      const index_t size = std::min(count - first, block * lanes<double_pack>);
      const index_t packs = packs_for<double_pack>(size);
      x[packs - 1] = double_pack{};
      std::memcpy(x.data(), t + first, size * sizeof(double));
      for (index_t i = 0; i < packs; ++i) decay[i] = fast_exp<double_pack>(-magnitude(x[i]));
      for (index_t i = 0; i < packs; ++i) {
        const double_pack sum = decay[i] + 1.0;
        // The last term restores what the sum rounded away, which a large shape would magnify.
        x[i] = if_less(x[i], double_pack{}, p * x[i], -q * x[i]) -
               (p + q) * (fast_log(sum) + (decay[i] - (sum - 1.0)));
      }
      std::memcpy(t + first, x.data(), size * sizeof(double));
    }
  }

  double alpha = 1;
  double power = 1;
  double p = 1;
  double q = 1;
  double mean = 0;
  double variance = 1;
  double variance_slope = -1;  ///< Of its log in log alpha, for the generalized gamma.
};

/// The log of a prior's density for the log of a positive parameter.
inline double log_scale_prior(const std::optional<gamma_prior>& prior, double x) {
  return prior ? prior->shape * log(x) - prior->rate * x : log(x) - 2 * log1p(x);
}

/// The areas' effects by the model's own step, and then blocks of the other coordinates by
/// independence Metropolis. Now and then slice sampling frees the shape and the area variance from
/// any tail that their proposal misses.
struct gb2_kernel {
  std::vector<independence_kernel> blocks;  ///< The parameters', and then the coefficients'.
  slice_kernel parameters;
  /// In a large survey the coefficients' coordinates are nearly standard normal, and one proposal
  /// for them all stands in for their blocks. It is given up if too few are accepted early on.
  std::optional<independence_kernel> joint{};
  step_report joint_report{0, 0};
  bool frozen = false;

  template <gibbs_model Model>
  step_report advance(const Model& model, typename Model::state& state, random_stream& random) {
    step_report report = gibbs_kernel{}.advance(model, state, random);
    for (int round = 0; round < 2; ++round) {
      for (independence_kernel& block : std::span{blocks}.first(joint ? 1 : blocks.size()))
        report += block.advance(model, state, random);
      if (joint) joint_report += joint->advance(model, state, random);
    }
    if (random.below(joint ? 16 : 8) == 0) parameters.advance(model, state, random);
    if (joint_report.proposed >= 60 && (!frozen || joint_report.proposed == 60) &&
        5 * joint_report.accepted < 2 * joint_report.proposed)
      joint.reset();
    return report;
  }

  void freeze() {
    frozen = true;
    for (independence_kernel& block : blocks) block.freeze();
    parameters.freeze();
  }
};

}  // namespace smallarea::detail
