#pragma once

#include <smallarea/core/detail/cholesky.hpp>

namespace smallarea::detail {

/// A proposal's centre and covariance, learned from windows of draws that each are half as long
/// again as the last, so that the chain's start is forgotten.
template <real_scalar Real>
class proposal_shape {
 public:
  [[nodiscard]] bool known() const { return centre_.size() > 0; }
  [[nodiscard]] const vector<Real>& centre() const { return centre_; }
  [[nodiscard]] const cholesky<Real>& precision() const { return precision_; }

  /// False if the covariance is not positive definite.
  bool assign(const vector<Real>& centre, const matrix<Real>& covariance) {
    const cholesky<Real> factor{covariance};
    if (!factor.positive()) return false;
    cholesky<Real> precision{factor.inverse()};
    if (!precision.positive()) return false;
    precision_ = std::move(precision);
    centre_ = centre;
    return true;
  }

  /// True if this draw ended a window and changed the shape.
  bool learn(const vector<Real>& draw) {
    if (count_ == 0) {
      mean_ = vector<Real>::Zero(draw.size());
      squares_ = matrix<Real>::Zero(draw.size(), draw.size());
    }
    const vector<Real> step = draw - mean_;
    mean_ += step / Real(++count_);
    for (index_t j = 0; j < draw.size(); ++j) squares_.col(j) += (draw[j] - mean_[j]) * step;
    if (count_ < window_ + 5 * draw.size()) return false;
    window_ += window_ / 2;
    matrix<Real> covariance = squares_ / Real(count_);
    covariance.diagonal() *= 1 + 1 / Real(count_);
    count_ = 0;
    return assign(mean_, covariance);
  }

 private:
  vector<Real> centre_;
  cholesky<Real> precision_;
  vector<Real> mean_;
  matrix<Real> squares_;
  index_t count_ = 0;
  index_t window_ = 40;
};

}  // namespace smallarea::detail
