#pragma once

#include <smallarea/core/matrix.hpp>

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
