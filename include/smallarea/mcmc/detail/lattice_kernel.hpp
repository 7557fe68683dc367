#pragma once

#include <set>
#include <smallarea/core/detail/quasi_newton.hpp>
#include <smallarea/core/executor.hpp>
#include <smallarea/mcmc/grid_kernel.hpp>

namespace smallarea::detail {

/// A midpoint rule for a smooth density of a few coordinates, each on a scale such as a log's.
///
/// The lattice is laid along the axes of the curvature at the mode, grows wider in the tails, and
/// spreads until the density is negligible. Along each axis its odd and its even points are rules
/// of their own, far worse than the whole. Where those two disagree, the spacing is halved.
template <density_model Model>
class density_lattice {
  using Real = typename Model::scalar;
  using Index = std::vector<int>;

 public:
  density_lattice(const Model& model, const executor& workers) : model_{model}, workers_{workers} {
    find_mode();
    steps_ = vector<double>::Constant(mode_.size(), std::clamp(0.25 * size(), 0.4, 1.0));
    evaluate({Index(mode_.size())});
    do spread();
    while (refine());
  }

  std::vector<typename Model::state> states;
  std::vector<double> log_weights;

 private:
  static constexpr double stretch = 3;
  static constexpr std::size_t most_points = 400'000;

  [[nodiscard]] double size() const { return static_cast<double>(mode_.size()); }

  void find_mode() {
    const auto height = [&](const vector<double>& point) {
      return static_cast<double>(model_.at(point.cast<Real>()).log_density);
    };
    const double step = std::same_as<Real, float> ? 0.05 : 0.002;
    const sloped_function<double> sloped = [&](const vector<double>& point) {
      vector<double> heights(2 * point.size());
      workers_.for_each(heights.size(), [&](index_t k) {
        heights[k] = height(point + (k < point.size() ? step : -step) *
                                        vector<double>::Unit(point.size(), k % point.size()));
      });
      return sloped_value<double>{
          heights.mean(), (heights.head(point.size()) - heights.tail(point.size())) / (2 * step)};
    };
    // No axis has a standard deviation above 2, however flat the density is at its top.
    const auto curvature = [&](const vector<double>& point) {
      matrix<double> own =
          curvature_at(sloped, point, vector<double>::Constant(point.size(), 0.05).eval());
      own.diagonal() = own.diagonal().cwiseAbs().array() + 0.25;
      return made_positive(own);
    };
    random_stream random;
    mode_ = model_.start(random).position.template cast<double>();
    mode_ = climb<double>(sloped, mode_, curvature(mode_).inverse(),
                          vector<double>::Ones(mode_.size()), {1e-3, 1e-3, 60})
                .point;
    // Finite differences magnify rounding, which differs between processors. The rule is as good
    // if it lies a little off, so it is placed by round numbers, which they agree on.
    axes_ = curvature(mode_).inverse_upper();
    for (index_t j = 0; j < mode_.size(); ++j) {
      const double unit = std::exp2(std::floor(std::log2(std::abs(axes_(j, j)))) - 8);
      mode_[j] = unit * std::round(mode_[j] / unit);
      axes_.row(j) = unit * (axes_.row(j) / unit).array().round();
    }
  }

  [[nodiscard]] vector<double> standard(const Index& index) const {
    vector<double> z(mode_.size());
    for (index_t j = 0; j < z.size(); ++j)
      z[j] = stretch * std::sinh(index[j] * steps_[j] / stretch);
    return z;
  }

  void evaluate(const std::vector<Index>& fresh) {
    const index_t first = std::ssize(states);
    if (first + fresh.size() > most_points)
      throw fit_error{
          "the posterior is too irregular for exact draws. Use {kernel = independence}"};
    states.resize(first + fresh.size());
    log_weights.resize(states.size());
    workers_.for_each(std::ssize(fresh), [&](index_t k) {
      const vector<double> z = standard(fresh[k]);
      states[first + k] = model_.at((mode_ + axes_ * z).template cast<Real>());
      log_weights[first + k] = static_cast<double>(states[first + k].log_density) +
                               (z / stretch).array().square().log1p().sum() / 2;
    });
    indices_.insert(indices_.end(), fresh.begin(), fresh.end());
    for (index_t k = first; k < std::ssize(states); ++k) top_ = std::max(top_, log_weights[k]);
  }

  void spread() {
    std::set<Index> known(indices_.begin(), indices_.end());
    for (std::size_t done = 0; done < indices_.size();) {
      std::vector<Index> fresh;
      for (; done < indices_.size(); ++done) {
        if (!(log_weights[done] > top_ - 7 - size() / 2)) continue;
        for (index_t side = 0; side < 2 * mode_.size(); ++side) {
          Index next = indices_[done];
          next[side / 2] += side % 2 == 0 ? 1 : -1;
          if (known.insert(next).second) fresh.push_back(std::move(next));
        }
      }
      evaluate(fresh);
    }
  }

  /// Halves the spacing along the axis that needs it most, if any does.
  bool refine() {
    const index_t count = mode_.size();
    // The moments of (1, z), and the first of them with alternating signs along each axis.
    vector<double> squares = vector<double>::Zero(count + 1);
    matrix<double> swings = matrix<double>::Zero(count + 1, count);
    for (std::size_t k = 0; k < indices_.size(); ++k) {
      if (!is_finite(log_weights[k])) continue;
      vector<double> terms(count + 1);
      terms << 1, standard(indices_[k]);
      const double weight = std::exp(log_weights[k] - top_);
      squares += weight * terms.cwiseAbs2();
      for (index_t j = 0; j < count; ++j)
        swings.col(j) += (indices_[k][j] % 2 == 0 ? weight : -weight) * terms;
    }
    if (!(squares[0] > 0)) throw fit_error{"the posterior has no finite density at its mode"};
    const vector<double> scales = (squares[0] * squares.array()).sqrt() + 1e-12;
    index_t axis = 0;
    double worst = 0;
    for (index_t j = 0; j < count; ++j) {
      const double gap = swings.col(j).cwiseQuotient(scales).cwiseAbs().maxCoeff();
      if (gap > std::exchange(worst, std::max(worst, gap))) axis = j;
    }
    if (worst < 0.08) return false;
    steps_[axis] /= 2;
    for (Index& index : indices_) index[axis] *= 2;
    return true;
  }

  const Model& model_;
  const executor& workers_;
  vector<double> mode_;
  matrix<double> axes_;
  vector<double> steps_;
  std::vector<Index> indices_;
  double top_ = -infinity<double>();
};

/// Independent draws from such a lattice. The density must have no second peak behind a deep
/// valley.
struct lattice_kernel {
  template <density_model Model>
  void prepare(const Model& model) {
    density_lattice<Model> lattice{model, workers};
    table = std::make_shared<const state_table<typename Model::state>>(
        state_table<typename Model::state>{std::move(lattice.states),
                                           cumulative_weights(std::move(lattice.log_weights))});
  }

  [[nodiscard]] static bool independent() { return true; }

  template <density_model Model>
  step_report advance(const Model& /*model*/, typename Model::state& state,
                      random_stream& random) const {
    state =
        static_cast<const state_table<typename Model::state>*>(table.get())->pick(random.uniform());
    return {};
  }

  executor workers{};
  std::shared_ptr<const void> table{};  ///< For the model that was last prepared.
};

}  // namespace smallarea::detail
