#pragma once

#include <memory>
#include <smallarea/census/detail/welfare_model.hpp>
#include <smallarea/core/labels.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// Hands each household to the model of its group, which the census gives as its cluster. A model
/// without a label takes everyone.
template <real_scalar Real>
class grouped_model final : public welfare_model<Real> {
  using Pack = pack<Real>;

 public:
  void add(const std::string& label, std::unique_ptr<welfare_model<Real>> model) {
    labels_.push_back(label);
    keys_.push_back(label.empty() ? 0 : cluster_key(label));
    models_.push_back(std::move(model));
  }

  [[nodiscard]] index_t sets() const override { return models_[0]->sets(); }

  [[nodiscard]] std::vector<double> fingerprint() const override {
    std::vector<double> all;
    for (const auto& model : models_)
      std::ranges::copy(model->fingerprint(), std::back_inserter(all));
    return all;
  }
  void reserve_areas(index_t count) override {
    for (const auto& model : models_) model->reserve_areas(count);
  }

  void add_area(index_t area, const std::string& label) override {
    for (const auto& model : models_) model->add_area(area, label);
  }

  void prepare(const line_values<Real>& lines, std::span<const indicator> indicators,
               bool has_error_scale, const executor& workers) override {
    for (const auto& model : models_) model->prepare(lines, indicators, has_error_scale, workers);
  }

  void expect(const census_tile<Real>& tile, std::span<const indicator> indicators,
              Pack* sums) const override {
    if (keys_[0] == 0) return models_[0]->expect(tile, indicators, sums);
    for (const part& own : split(tile)) own.model->expect(own.tile, indicators, sums);
  }

  void draw(const census_tile<Real>& tile, index_t first, index_t last, index_t round,
            const typename welfare_model<Real>::welfare_consumer& consume) const override {
    if (keys_[0] == 0) return models_[0]->draw(tile, first, last, round, consume);
    const std::vector<part> parts = split(tile);
    tile_array<Pack> welfare;
    for (index_t group = first; group < last; ++group) {
      for (const part& own : parts) {
        const auto scatter = [&](index_t /*group*/, const tile_array<Pack>& values) {
          for (std::size_t i = 0; i < own.rows.size(); ++i) welfare[own.rows[i]] = values[i];
        };
        own.model->draw(own.tile, group, group + 1, round, std::cref(scatter));
      }
      consume(group, welfare);
    }
  }

 private:
  struct part {
    const welfare_model<Real>* model;
    census_tile<Real> tile;
    std::vector<index_t> rows{};
  };

  [[nodiscard]] std::vector<part> split(const census_tile<Real>& tile) const {
    std::vector<part> parts;
    for (index_t row = 0; row < tile.count; ++row) {
      const auto key = std::ranges::find(keys_, tile.cluster[row]);
      if (key == keys_.end())
        reject("the census has a group that the survey lacks; the survey's are ",
               join_quoted(labels_), ". Labels are matched as text");
      const welfare_model<Real>* const model = models_[key - keys_.begin()].get();
      const auto found = std::ranges::find(parts, model, &part::model);
      part& own = found == parts.end() ? parts.emplace_back(part{model, tile}) : *found;
      const index_t i = std::ssize(own.rows);
      own.rows.push_back(row);
      own.tile.count = i + 1;
      own.tile.size[i] = tile.size[row];
      own.tile.unit[i] = tile.unit[row];
      own.tile.error_scale[i] = tile.error_scale[row];
      for (std::size_t l = 0; l < tile.lines.size(); ++l) {
        own.tile.lines[l].value[i] = tile.lines[l].value[row];
        own.tile.lines[l].inverse[i] = tile.lines[l].inverse[row];
      }
      std::copy_n(tile.covariates.begin() + row * tile.columns, tile.columns,
                  own.tile.covariates.begin() + i * tile.columns);
    }
    return parts;
  }

  std::vector<std::string> labels_;
  std::vector<std::uint64_t> keys_;
  std::vector<std::unique_ptr<welfare_model<Real>>> models_;
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
