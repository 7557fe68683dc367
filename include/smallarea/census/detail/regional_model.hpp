#pragma once

#include <memory>
#include <smallarea/census/detail/welfare_model.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// Hands each area to the model of its region.
template <real_scalar Real>
class regional_model final : public welfare_model<Real> {
  using Pack = pack<Real>;

 public:
  /// `region_of` gives an area's position among the models, which have the same number of sets.
  regional_model(std::vector<std::unique_ptr<welfare_model<Real>>> models,
                 std::function<index_t(const std::string& area)> region_of)
      : models_{std::move(models)}, region_of_{std::move(region_of)} {}

  [[nodiscard]] index_t sets() const override { return models_[0]->sets(); }

  [[nodiscard]] std::vector<double> fingerprint() const override {
    std::vector<double> all;
    for (const auto& model : models_)
      std::ranges::copy(model->fingerprint(), std::back_inserter(all));
    return all;
  }
  void reserve_areas(index_t count) override {
    of_area_.resize(count);
    for (const auto& model : models_) model->reserve_areas(count);
  }
  void add_area(index_t area, const std::string& label) override {
    (of_area_[area] = models_[region_of_(label)].get())->add_area(area, label);
  }
  void prepare(const line_values<Real>& lines, std::span<const indicator> indicators,
               bool has_error_scale, const executor& workers) override {
    for (const auto& model : models_) model->prepare(lines, indicators, has_error_scale, workers);
  }

  void expect(const census_tile<Real>& tile, std::span<const indicator> indicators,
              Pack* sums) const override {
    of_area_[tile.area]->expect(tile, indicators, sums);
  }
  void expect_drawn(const census_tile<Real>& tile, std::span<const indicator> indicators,
                    Pack* sums) const override {
    of_area_[tile.area]->expect_drawn(tile, indicators, sums);
  }
  void draw(const census_tile<Real>& tile, index_t first, index_t last, index_t round,
            const typename welfare_model<Real>::welfare_consumer& consume) const override {
    of_area_[tile.area]->draw(tile, first, last, round, consume);
  }

 private:
  std::vector<std::unique_ptr<welfare_model<Real>>> models_;
  std::function<index_t(const std::string&)> region_of_;
  std::vector<welfare_model<Real>*> of_area_;
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
