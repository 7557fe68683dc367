#pragma once

#include <map>
#include <smallarea/area_level.hpp>
#include <support/dense.hpp>
#include <support/synthetic.hpp>

/// Synthetic direct estimates across space, time and levels, with their model on full matrices.
///
/// The map is a square lattice, a chain of three areas apart from it, and an island. `kinds` has a
/// letter for each kind of effect: independent, SAR, intrinsic CAR, groups, autoregressive in time,
/// and uncorrelated in time. The years have a gap, and some rows are unsampled or absent.
struct area_panel {
  using Matrix = Eigen::MatrixXd;
  using Vector = Eigen::VectorXd;

  area_panel(std::string own_kinds, int side, std::vector<int> years = {2010, 2012, 2016, 2018})
      : kinds{std::move(own_kinds)}, areas{side * side + 4} {
    if (!has('a') && !has('u')) years = {0};
    draw_map(side);
    for (int cell = 0; cell < areas * std::ssize(years); ++cell) {
      if (years.size() > 1 && cell % 23 == 5) continue;
      area.push_back(cell % areas);
      year.push_back(years[cell / areas]);
      group.push_back(area.back() / 4);
    }
    const auto count = static_cast<int>(area.size());
    x = households{{count}, random}.x.leftCols(2);
    psi = Vector::LinSpaced(count, 0, 50).array().sin() * 0.3 + 0.5;
    for (int row = 0; row < count; ++row) {
      if (row % 11 != 3) sampled.push_back(row);
      people.push_back(100 + row * row % 70);
    }
    for (const char kind : kinds) {
      truth_at.push_back(kind == 'c' ? 0.8 : 0.5);
      if (kind == 's' || kind == 'a') truth_at.push_back(0.5);
    }
    root = covariance(smallarea::detail::to_vector<double>(truth_at)).llt().matrixL();
    redraw();
  }

  [[nodiscard]] bool has(char kind) const { return kinds.find(kind) != std::string::npos; }

  void redraw() {
    truth = x.rowwise().sum() + root * smallarea::detail::normal_vector<double>(x.rows(), random);
    y = Vector::Constant(x.rows(), std::nan(""));
    const Matrix noise = errors()(sampled, sampled).llt().matrixL();
    Vector scores(noise.rows());
    for (double& score : scores) score = random.normal();
    y(sampled) = truth(sampled) + noise * scores;
  }

  void correlate(double successive) {
    correlation = successive;
    redraw();
  }

  [[nodiscard]] std::vector<smallarea::row_covariance<double>> covariances() const {
    const Matrix all = errors();
    std::vector<smallarea::row_covariance<double>> listed;
    for (int i = 0; i < all.rows(); ++i) {
      for (int j = 0; j < i; ++j) {
        if (area[i] == area[j]) listed.push_back({i, j, all(i, j)});
      }
    }
    return listed;
  }

  /// The sampling errors' covariance.
  [[nodiscard]] Matrix errors() const {
    const smallarea::labels periods = year;
    return Matrix::NullaryExpr(x.rows(), x.rows(), [&](int i, int j) {
      const int lag = std::abs(periods.codes()[i] - periods.codes()[j]);
      return area[i] != area[j] ? 0
             : i == j           ? psi[i]
                                : std::pow(correlation, lag) * std::sqrt(psi[i] * psi[j]);
    });
  }

  [[nodiscard]] smallarea::fay_herriot_options<double> options() const {
    smallarea::fay_herriot_options<double> own{.areas = area, .population = people};
    if (year[0] > 0) own.periods = year;
    own.sampling_correlation = correlation;
    if (has('g')) own.within = group;
    return own;
  }
  [[nodiscard]] smallarea::fay_herriot<double> model() const { return {y, psi, x, options()}; }
  [[nodiscard]] smallarea::area_effects<double> effects() const {
    smallarea::area_effects<double> own;
    if (has('s') || has('c')) own.neighbours = pairs;
    if (has('c')) own.spatial = smallarea::spatial_effects::bym2;
    if (has('u')) own.time = smallarea::time_effects::independent;
    return own;
  }

  /// A fit's parameters, as each kind's variance and any correlation.
  [[nodiscard]] Vector estimated(const smallarea::fay_herriot_fit<double>& fitted) const {
    std::vector<double> at;
    for (const char* const name :
         {"area_variance", "rho", "phi", "group_variance", "time_variance", "time_rho"}) {
      if (const std::optional<double> value = fitted.parameter(name)) at.push_back(*value);
    }
    if (has('c')) at[0] -= at[1] *= at[0];
    return smallarea::detail::to_vector<double>(at);
  }

  /// Of the rows' effects.
  [[nodiscard]] Matrix covariance(const Vector& at) const {
    Matrix g = Matrix::Zero(x.rows(), x.rows());
    for (int k = 0; const char kind : kinds) {
      const double variance = at[k++];
      const double rho = kind == 's' || kind == 'a' ? at[k++] : 0;
      const Matrix half = Matrix::Identity(areas, areas) - rho * w;
      const Matrix spatial = kind == 's' ? dense_inverse(half.transpose() * half) : intrinsic;
      for (int i = 0; i < g.rows(); ++i) {
        for (int j = 0; j < g.rows(); ++j) {
          const bool same = kind == 'g'   ? group[i] == group[j]
                            : kind == 'u' ? i == j
                                          : area[i] == area[j];
          g(i, j) += variance * (kind == 's' || kind == 'c' ? spatial(area[i], area[j])
                                 : !same                    ? 0
                                 : kind == 'a' ? std::pow(rho, std::abs(year[i] - year[j]) / 2) /
                                                     (1 - rho * rho)
                                               : 1);
        }
      }
    }
    return g;
  }

  [[nodiscard]] dense_gls dense(const Matrix& g) const {
    return {y(sampled), x(sampled, Eigen::indexing::all), (g + errors())(sampled, sampled)};
  }

  /// The weights of the model's rows in a row of the estimates, or in the same at another period.
  [[nodiscard]] Vector weights_in(const smallarea::estimate<double>& row, int period) const {
    Vector weights(x.rows());
    for (int i = 0; i < x.rows(); ++i)
      weights[i] =
          (row.level == "area" ? area : group)[i] == std::stoi(row.area) && year[i] == period
              ? people[i]
              : 0;
    return weights / weights.sum();
  }

  /// Every figure in a table, with its se and its weights: the rows', and then the changes.
  struct figure {
    std::string what;
    double value;
    double se;
    Vector weights;
  };
  [[nodiscard]] std::vector<figure> figures(const smallarea::estimates<double>& table) const {
    std::vector<figure> all;
    for (std::size_t k = 0; k < table.rows.size(); ++k) {
      const smallarea::estimate<double>& row = table.rows[k];
      const Vector own = weights_in(row, row.period.empty() ? 0 : std::stoi(row.period));
      all.push_back({row.level, row.value, *row.se, own});
      if (table.extras.empty() || !table.extras[0].values[k]) continue;
      all.push_back({"change", *table.extras[0].values[k], *table.extras[1].values[k],
                     own - weights_in(row, std::stoi(table.rows[k - 1].period))});
    }
    return all;
  }

  std::string kinds;
  int areas;
  double correlation = 0;  ///< Of the sampling errors in successive periods.
  smallarea::random_stream random{19};
  smallarea::neighbours<double> pairs;
  std::vector<int> area, year, group, people, sampled;
  std::vector<double> truth_at;
  Matrix x, w, intrinsic, root;
  Vector psi, truth, y;

 private:
  void draw_map(int side) {
    const int square = side * side;
    std::vector<int> from{square, square + 1};
    std::vector<int> to{square + 1, square + 2};
    for (int i = 0; i < square; ++i) {
      for (const int next : {(i + 1) % side == 0 ? square : i + 1, i + side}) {
        if (next >= square) continue;
        from.push_back(i);
        to.push_back(next);
      }
    }
    pairs = {from, to};
    w = Matrix::Zero(areas, areas);
    for (std::size_t k = 0; k < from.size(); ++k) w(from[k], to[k]) = w(to[k], from[k]) = 1;
    const Vector degrees = w.rowwise().sum();
    const Matrix laplacian = Matrix(degrees.asDiagonal()) - w;
    w = degrees.cwiseMax(1.0).cwiseInverse().asDiagonal() * w;
    intrinsic = Matrix::Identity(areas, areas);
    for (const auto& [first, size] : {std::pair{0, square}, {square, 3}}) {
      const Matrix mean = Matrix::Constant(size, size, 1.0 / size);
      const Matrix inverse = dense_inverse(laplacian.block(first, first, size, size) + mean) - mean;
      intrinsic.block(first, first, size, size) =
          inverse / std::exp(inverse.diagonal().array().log().mean());
    }
  }
};
