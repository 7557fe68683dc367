#pragma once

#include <smallarea/census/detail/normal_model.hpp>

// Errors whose law is that of a survey's residuals.
namespace smallarea::detail::inline SMALLAREA_TARGET {

struct normal_component {
  double share;
  double mean;
  double variance;
};

/// Four normal laws whose mixture follows some residuals, standardised; none if there are no
/// residuals. It is fitted by EM to at most 2,000 of their quantiles, and has mean 0 and
/// variance 1.
inline std::vector<normal_component> fit_mixture(vector<double> residuals) {
  if (residuals.size() == 0) return {};
  std::sort(residuals.begin(), residuals.end());
  const index_t count = std::min<index_t>(residuals.size(), 2000);
  vector<double> points(count);
  for (index_t i = 0; i < count; ++i)
    points[i] = residuals[(2 * i + 1) * residuals.size() / (2 * count)];
  points = standardised(points);
  std::vector<normal_component> parts{
      {0.25, -1, 1}, {0.25, -0.4, 0.4}, {0.25, 0.4, 0.4}, {0.25, 1, 1}};
  matrix<double> belief(count, 4);
  for (int step = 0; step < 100; ++step) {
    for (int k = 0; k < 4; ++k)
      belief.col(k) =
          parts[k].share / sqrt(parts[k].variance) *
              (-(points.array() - parts[k].mean).square() / (2 * parts[k].variance)).exp() +
          1e-100;
    belief.array().colwise() /= belief.rowwise().sum().array().eval();
    for (int k = 0; k < 4; ++k) {
      const double mass = belief.col(k).sum();
      const double mean = belief.col(k).dot(points) / mass;
      // The floor keeps a component from closing in on one value.
      parts[k] = {
          mass / static_cast<double>(count), mean,
          std::max(belief.col(k).dot((points.array() - mean).square().matrix()) / mass, 0.09)};
    }
  }
  double variance = 0;
  for (const normal_component& part : parts)
    variance += part.share * (part.variance + square(part.mean));
  for (normal_component& part : parts)
    part = {part.share, part.mean / sqrt(variance), part.variance / variance};
  return parts;
}

/// Draws errors as the sets say, and takes expectations under a mixture of normal laws for them.
template <real_scalar Real>
class mixture_model final : public welfare_model<Real> {
  using Pack = pack<Real>;

 public:
  mixture_model(const transformation<Real>& scale, const normal_sets<Real>& sets,
                std::vector<normal_component> parts)
      : parts_{std::move(parts)} {
    for (const normal_component& part : parts_) {
      normal_sets<Real> own = sets;
      own.unit_variance *= Real(part.variance);
      own.error_mean = Real(part.mean / sqrt(part.variance));
      models_.emplace_back(scale, std::move(own));
    }
    models_.emplace_back(scale, sets);
  }

  [[nodiscard]] index_t sets() const override { return models_.back().sets(); }
  [[nodiscard]] std::vector<double> fingerprint() const override {
    return models_.back().fingerprint();
  }

  void reserve_cells(index_t count) override {
    for (normal_model<Real>& own : models_) own.reserve_cells(count);
  }
  void add_cell(index_t cell, const census_cell& place) override {
    for (normal_model<Real>& own : models_) own.add_cell(cell, place);
  }
  void prepare(const line_values<Real>& lines, std::span<const indicator> indicators,
               bool has_error_scale, const executor& workers) override {
    for (std::size_t k = 0; k < parts_.size(); ++k)
      models_[k].prepare(lines, indicators, has_error_scale, workers);
  }

  void expect(const census_tile<Real>& tile, std::span<const indicator> indicators,
              Pack* sums) const override {
    mix(&normal_model<Real>::expect, tile, indicators, sums);
  }
  void expect_drawn(const census_tile<Real>& tile, std::span<const indicator> indicators,
                    Pack* sums) const override {
    mix(&normal_model<Real>::expect_drawn, tile, indicators, sums);
  }
  void draw(const census_tile<Real>& tile, index_t first, index_t last, index_t round,
            const typename welfare_model<Real>::welfare_consumer& consume) const override {
    models_.back().draw(tile, first, last, round, consume);
  }
  void place(const census_tile<Real>& tile, const vector<Real>& centre,
             tile_places& places) const override {
    models_.back().place(tile, centre, places);
  }

 private:
  void mix(decltype(&normal_model<Real>::expect) expectation, const census_tile<Real>& tile,
           std::span<const indicator> indicators, Pack* sums) const {
    std::vector<Pack> own;
    for (std::size_t k = 0; k < parts_.size(); ++k) {
      own.assign(this->groups() * indicators.size(), Pack{});
      (models_[k].*expectation)(tile, indicators, own.data());
      for (std::size_t i = 0; i < own.size(); ++i) sums[i] += wide<Real>(parts_[k].share) * own[i];
    }
  }

  std::vector<normal_component> parts_;
  std::deque<normal_model<Real>> models_;  // One for each component, and then the one that draws.
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
