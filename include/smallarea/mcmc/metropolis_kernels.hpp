#pragma once

#include <smallarea/core/detail/cholesky.hpp>
#include <smallarea/mcmc/slice_kernel.hpp>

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

namespace smallarea {

/// Random-walk Metropolis. Warm-up learns the proposal's covariance (Haario and others, 2001) and
/// tunes its size to the best acceptance rate for the dimension.
class random_walk_kernel {
 public:
  /// `block` lists the coordinates to update together; by default all.
  explicit random_walk_kernel(std::vector<index_t> block = {}) : block_{std::move(block)} {}

  template <density_model Model>
  step_report advance(const Model& model, typename Model::state& state, random_stream& random) {
    detail::resolve_block(block_, state.position.size());
    const auto dimension = static_cast<double>(block_.size());
    vector<double> step = detail::normal_vector<double>(std::ssize(block_), random);
    if (shape_.known()) step = shape_.precision().colour(std::move(step));
    step *= 2.38 * std::exp(log_size_) / std::sqrt(dimension);
    typename Model::state proposal =
        detail::with_block(model, state, block_, detail::block_of(model, state, block_) + step);
    const bool accepted =
        detail::accept(static_cast<double>(proposal.log_density - state.log_density), random);
    if (accepted) state = std::move(proposal);
    if (!frozen_) {
      log_size_ +=
          ((accepted ? 1 : 0) - (0.234 + 0.206 / dimension)) * 3 / std::pow(++lessons_ + 5, 0.7);
      if (shape_.learn(detail::block_of(model, state, block_))) log_size_ = lessons_ = 0;
    }
    return {1, accepted ? 1 : 0};
  }

  void freeze() { frozen_ = true; }

 private:
  std::vector<index_t> block_;
  detail::proposal_shape<double> shape_;
  double log_size_ = 0;
  double lessons_ = 0;
  bool frozen_ = false;
};

struct independence_options {
  std::vector<index_t> block{};  ///< The coordinates to update together; by default all.
  double freedom = 4;            ///< Of the t proposal.
  /// The proposal's centre and scale matrix. Without them, warm-up explores by slice sampling and
  /// fits the proposal to what it finds.
  vector<double> centre{};
  matrix<double> covariance{};
};

/// Independence Metropolis with a multivariate t proposal.
class independence_kernel {
 public:
  explicit independence_kernel(const independence_options& options = {})
      : block_{options.block},
        freedom_{options.freedom},
        explorer_{options.block},
        frozen_{options.centre.size() > 0} {
    detail::require("independence_kernel", "freedom", 0, freedom_, number_rule::positive);
    detail::require_length("independence_kernel", "each column of covariance",
                           options.covariance.rows(), options.centre.size());
    detail::require_length("independence_kernel", "each row of covariance",
                           options.covariance.cols(), options.centre.size());
    if (frozen_ && !shape_.assign(options.centre, options.covariance)) {
      detail::reject("independence_kernel: the covariance is not positive definite");
    }
  }

  template <density_model Model>
  step_report advance(const Model& model, typename Model::state& state, random_stream& random) {
    detail::resolve_block(block_, state.position.size());
    // After a warm-up too short to fit a proposal, the slice sampler carries on.
    const step_report report = windows_ < 2 && !(frozen_ && shape_.known())
                                   ? explorer_.advance(model, state, random)
                                   : propose(model, state, random);
    if (!frozen_ && shape_.learn(detail::block_of(model, state, block_))) ++windows_;
    return report;
  }

  void freeze() {
    frozen_ = true;
    explorer_.freeze();
  }

 private:
  template <density_model Model>
  step_report propose(const Model& model, typename Model::state& state,
                      random_stream& random) const {
    detail::require_length("independence_kernel", "centre", shape_.centre().size(),
                           std::ssize(block_));
    const auto log_proposal = [&](const vector<double>& standard) {
      return -(freedom_ + static_cast<double>(block_.size())) / 2 *
             std::log1p(standard.squaredNorm() / freedom_);
    };
    vector<double> drawn = detail::normal_vector<double>(std::ssize(block_), random);
    drawn *= std::sqrt(freedom_ / 2 / random.gamma(freedom_ / 2));
    const vector<double> offset = detail::block_of(model, state, block_) - shape_.centre();
    typename Model::state proposal = detail::with_block(
        model, state, block_, shape_.centre() + shape_.precision().colour(drawn));
    const double correction =
        log_proposal(shape_.precision().upper() * offset) - log_proposal(drawn);
    if (!detail::accept(static_cast<double>(proposal.log_density - state.log_density) + correction,
                        random))
      return {1, 0};
    state = std::move(proposal);
    return {1, 1};
  }

  std::vector<index_t> block_;
  double freedom_;
  slice_kernel explorer_;
  detail::proposal_shape<double> shape_;
  int windows_ = 0;
  bool frozen_;
};

}  // namespace smallarea
