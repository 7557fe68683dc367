#pragma once

#include <smallarea/core/executor.hpp>
#include <smallarea/mcmc/concepts.hpp>

namespace smallarea::detail {

/// Learns a leapfrog's step by dual averaging (Hoffman and Gelman, 2014), and each coordinate's
/// scale from windows of draws that double in length.
class hamiltonian_tuner {
 public:
  explicit hamiltonian_tuner(double wanted) : wanted_{wanted} {}

  /// The step in each coordinate.
  [[nodiscard]] vector<double> steps(index_t size) {
    if (present_.scales.size() == 0) {
      settled_ = present_ = {vector<double>::Ones(size), -log(static_cast<double>(size)) / 4};
      restart();
    }
    return exp(frozen_ ? settled_.log_step : log_step_) * (frozen_ ? settled_ : present_).scales;
  }

  /// `acceptance` is the mean Metropolis probability of a path's points.
  void learn(const vector<double>& position, double acceptance) {
    if (frozen_) return;
    count_ += 1;
    shortfall_ += (wanted_ - acceptance - shortfall_) / (count_ + 10);
    log_step_ = anchor_ - sqrt(count_) / 0.05 * shortfall_;
    present_.log_step += (log_step_ - present_.log_step) * pow(count_, -0.75);
    // Warm-up may end at any time, so scales are kept only once they have a step to match.
    if (count_ >= 25 || window_ == first_window) settled_ = present_;

    const vector<double> change = position - mean_;
    mean_ += change / count_;
    squares_ += change.cwiseProduct(position - mean_);
    if (count_ < window_) return;
    present_.scales = ((squares_ + 1e-3 * present_.scales.cwiseAbs2()) / count_).cwiseSqrt();
    window_ *= 2;
    restart();
  }

  void freeze() { frozen_ = true; }

 private:
  static constexpr double first_window = 60;

  struct tuning {
    vector<double> scales;
    double log_step = 0;
  };

  void restart() {
    log_step_ = present_.log_step;
    anchor_ = log_step_ + log(10.0);
    count_ = shortfall_ = 0;
    mean_ = squares_ = vector<double>::Zero(present_.scales.size());
  }

  double wanted_;
  tuning present_;
  tuning settled_;
  double log_step_ = 0;
  double anchor_ = 0;
  double shortfall_ = 0;
  double count_ = 0;
  double window_ = first_window;
  vector<double> mean_;
  vector<double> squares_;
  bool frozen_ = false;
};

}  // namespace smallarea::detail

namespace smallarea {

namespace detail {

/// One transition of the No-U-Turn sampler. Momenta are standard normal, and `steps` holds the
/// coordinates' scales.
template <gradient_model Model>
class nuts_path {
  using Real = typename Model::scalar;
  using State = typename Model::state;

 public:
  nuts_path(const Model& model, vector<double> steps, random_stream& random)
      : model_{model}, steps_{std::move(steps)}, random_{random} {}

  /// Doubles the path, forwards or backwards, until it turns back on itself.
  State explore(const State& start, int most_doublings) {
    const tip origin{start, slope_at(start), normal_vector<double>(steps_.size(), random_)};
    first_energy_ = origin.energy();
    std::array<tip, 2> tips{origin, origin};
    stretch whole{start, 0, origin.momentum, {origin.momentum, origin.momentum}};
    for (int depth = 0; depth < most_doublings; ++depth) {
      const auto side = static_cast<std::size_t>(random_.below(2));
      std::optional<stretch> added = grow(tips[side], side, depth);
      if (!added) break;
      if (accept(added->log_weight - whole.log_weight, random_))
        whole.chosen = std::move(added->chosen);
      if (!join(whole, *added, side)) break;
    }
    return std::move(whole.chosen);
  }

  [[nodiscard]] double acceptance() const { return probabilities_ / points_; }
  [[nodiscard]] bool diverged() const { return diverged_; }

 private:
  struct tip {
    State state;
    vector<double> slope;
    vector<double> momentum;

    [[nodiscard]] double energy() const {
      return momentum.squaredNorm() / 2 - static_cast<double>(state.log_density);
    }
  };

  struct stretch {
    State chosen;
    double log_weight;
    vector<double> momenta;              // Their sum.
    std::array<vector<double>, 2> ends;  // The earliest and the latest.
  };

  [[nodiscard]] vector<double> slope_at(const State& state) const {
    const vector<Real> slope = model_.gradient(state);
    require_length("nuts_kernel", "the gradient", slope.size(), steps_.size());
    return slope.template cast<double>();
  }

  std::optional<stretch> leap(tip& end, double direction) {
    checkpoint();
    points_ += 1;
    end.momentum += direction / 2 * steps_.cwiseProduct(end.slope);
    end.state = model_.at(vector<Real>(end.state.position) +
                          (direction * steps_.cwiseProduct(end.momentum)).template cast<Real>());
    if (is_finite(end.state.log_density)) {
      end.slope = slope_at(end.state);
      end.momentum += direction / 2 * steps_.cwiseProduct(end.slope);
    }
    const double log_weight = first_energy_ - end.energy();
    if (!(log_weight > -1000)) {
      diverged_ = true;
      return std::nullopt;
    }
    probabilities_ += exp(std::min(log_weight, 0.0));
    return stretch{end.state, log_weight, end.momentum, {end.momentum, end.momentum}};
  }

  /// The next 2^depth points; nothing if they diverge or turn.
  std::optional<stretch> grow(tip& end, std::size_t side, int depth) {
    if (depth == 0) return leap(end, side == 0 ? -1 : 1);
    std::optional<stretch> inner = grow(end, side, depth - 1);
    std::optional<stretch> outer = inner ? grow(end, side, depth - 1) : std::nullopt;
    if (!outer || !join(*inner, *outer, side)) return std::nullopt;
    if (accept(outer->log_weight - inner->log_weight, random_))
      inner->chosen = std::move(outer->chosen);
    return inner;
  }

  /// False if the whole turns, or either part does with the other's nearest point.
  static bool join(stretch& inner, const stretch& outer, std::size_t side) {
    const auto onward = [](const vector<double>& sum, const vector<double>& a,
                           const vector<double>& b) { return sum.dot(a) > 0 && sum.dot(b) > 0; };
    const std::size_t back = 1 - side;
    const bool straight =
        onward(inner.momenta + outer.momenta, inner.ends[back], outer.ends[side]) &&
        onward(inner.momenta + outer.ends[back], inner.ends[back], outer.ends[back]) &&
        onward(inner.ends[side] + outer.momenta, inner.ends[side], outer.ends[side]);
    inner.log_weight = std::max(inner.log_weight, outer.log_weight) +
                       log1p(exp(-abs(inner.log_weight - outer.log_weight)));
    inner.momenta += outer.momenta;
    inner.ends[side] = outer.ends[side];
    return straight;
  }

  const Model& model_;
  vector<double> steps_;
  random_stream& random_;
  double first_energy_ = 0;
  double probabilities_ = 0;
  double points_ = 0;
  bool diverged_ = false;
};

}  // namespace detail

struct nuts_options {
  /// What warm-up tunes the step for. Nearer 1 is slower, and diverges less often.
  double acceptance = 0.8;
  int most_doublings = 10;
};

/// The No-U-Turn sampler (Hoffman and Gelman, 2014), which picks among a path's points by their
/// densities. Warm-up tunes its step and the scale of each coordinate.
class nuts_kernel {
 public:
  explicit nuts_kernel(const nuts_options& options = {})
      : tuner_{options.acceptance}, most_doublings_{options.most_doublings} {
    if (!(options.acceptance > 0 && options.acceptance < 1))
      detail::reject("nuts_kernel: acceptance = ", options.acceptance,
                     "; expected a number between 0 and 1");
    detail::require_at_least("nuts_kernel", "most_doublings", most_doublings_, 1);
  }

  template <gradient_model Model>
  step_report advance(const Model& model, typename Model::state& state, random_stream& random) {
    detail::nuts_path<Model> path{model, tuner_.steps(state.position.size()), random};
    state = path.explore(state, most_doublings_);
    tuner_.learn(state.position.template cast<double>(), path.acceptance());
    return {.divergent = path.diverged() ? 1 : 0};
  }

  void freeze() { tuner_.freeze(); }

 private:
  detail::hamiltonian_tuner tuner_;
  int most_doublings_;
};

}  // namespace smallarea
