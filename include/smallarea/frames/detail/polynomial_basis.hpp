#pragma once

#include <smallarea/core/matrix.hpp>
#include <vector>

namespace smallarea::detail {

/// The columns of poly(x, degree) or scale(x). The survey fixes them, so that any other table gets
/// the same functions of x.
class polynomial_basis {
 public:
  /// The plain powers.
  explicit polynomial_basis(int degree) : centres_(degree), pulls_(degree), lengths_(degree, 1) {}

  /// Polynomials that are orthogonal over x, each with the sum of squares `squares`, by the
  /// recurrence P(k + 1) = (x - centre(k)) P(k) - pull(k) P(k - 1).
  polynomial_basis(int degree, const vector<double>& x, double squares) {
    vector<double> previous = vector<double>::Zero(x.size());
    vector<double> current = vector<double>::Ones(x.size());
    for (int k = 0; k < degree; ++k) {
      centres_.push_back(x.dot(current.cwiseAbs2()) / current.squaredNorm());
      pulls_.push_back(k == 0 ? 0 : current.squaredNorm() / previous.squaredNorm());
      previous = std::exchange(current, next(k, x, current, previous));
      lengths_.push_back(current.norm() / sqrt(squares));
    }
  }

  [[nodiscard]] int degree() const { return static_cast<int>(centres_.size()); }

  [[nodiscard]] matrix<double> columns(const vector<double>& x) const {
    matrix<double> result(x.size(), degree());
    vector<double> previous = vector<double>::Zero(x.size());
    vector<double> current = vector<double>::Ones(x.size());
    for (int k = 0; k < degree(); ++k) {
      previous = std::exchange(current, next(k, x, current, previous));
      result.col(k) = current / lengths_[k];
    }
    return result;
  }

 private:
  [[nodiscard]] vector<double> next(int k, const vector<double>& x, const vector<double>& current,
                                    const vector<double>& previous) const {
    return (x.array() - centres_[k]) * current.array() - pulls_[k] * previous.array();
  }

  std::vector<double> centres_;
  std::vector<double> pulls_;
  std::vector<double> lengths_;
};

}  // namespace smallarea::detail
