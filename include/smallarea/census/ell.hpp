#pragma once

#include <smallarea/census/detail/drawn_prediction.hpp>
#include <smallarea/census/empirical_best.hpp>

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
  void reserve_cells(index_t count) override {
    of_cell_.resize(count);
    for (const auto& model : models_) model->reserve_cells(count);
  }
  void add_cell(index_t cell, const census_cell& place) override {
    (of_cell_[cell] = models_[region_of_(place.area)].get())->add_cell(cell, place);
  }
  void prepare(const line_values<Real>& lines, std::span<const indicator> indicators,
               bool has_error_scale, const executor& workers) override {
    for (const auto& model : models_) model->prepare(lines, indicators, has_error_scale, workers);
  }

  void expect(const census_tile<Real>& tile, std::span<const indicator> indicators,
              Pack* sums) const override {
    of_cell_[tile.cell]->expect(tile, indicators, sums);
  }
  void expect_drawn(const census_tile<Real>& tile, std::span<const indicator> indicators,
                    Pack* sums) const override {
    of_cell_[tile.cell]->expect_drawn(tile, indicators, sums);
  }
  void draw(const census_tile<Real>& tile, index_t first, index_t last, index_t round,
            const typename welfare_model<Real>::welfare_consumer& consume) const override {
    of_cell_[tile.cell]->draw(tile, first, last, round, consume);
  }

  [[nodiscard]] bool pools_cells() const override { return models_[0]->pools_cells(); }
  void place(const census_tile<Real>& tile, const vector<Real>& centre,
             tile_places& places) const override {
    of_cell_[tile.cell]->place(tile, centre, places);
  }

 private:
  std::vector<std::unique_ptr<welfare_model<Real>>> models_;
  std::function<index_t(const std::string&)> region_of_;
  std::vector<welfare_model<Real>*> of_cell_;
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET

namespace smallarea {

/// For the estimates that ell() gives with these options.
template <real_scalar Real>
described_fit describe(const nested_error_fit<Real>& fitted, const ell_options& options) {
  described_fit described = describe(fitted);
  described.offers.robust = false;
  fit_part& part = described.parts[0];
  part.conditional = false;
  part.empirical_errors = options.errors != ell_errors::normal;
  if (part.empirical_errors)
    part.errors =
        detail::error_distribution::of(detail::to_vector<double>(fitted.standardised_residuals()));
  if (options.areas.empty()) return described;
  // The model's groups are clusters, and the areas have no effect.
  part.clusters = std::exchange(part.areas, described.survey.areas = options.areas);
  part.cluster_variance = std::exchange(part.area_variance, 0);
  return described;
}

}  // namespace smallarea

namespace smallarea::detail {

/// A fit to one region's households, and where its covariates are among the whole survey's.
template <real_scalar Real>
struct ell_region {
  nested_error_fit<Real> fitted;
  std::vector<index_t> columns;
  std::vector<index_t> rows;  ///< In the whole survey.
};

/// Separate fits, which take the place of the whole survey's.
template <real_scalar Real>
struct ell_regions {
  std::vector<ell_region<Real>> fits{};
  std::function<index_t(const std::string& area)> region_of{};
};

template <real_scalar Real>
described_fit describe_regions(const nested_error_fit<Real>& whole, const ell_options& options,
                               const ell_regions<Real>& regions) {
  described_fit described = describe(whole, options);
  const vector<double> coefficients = described.parts[0].coefficients;
  if (!regions.fits.empty()) described.parts.clear();
  for (const ell_region<Real>& region : regions.fits) {
    ell_options local = options;
    local.areas = labels_at(options.areas, region.rows);
    fit_part& part = described.parts.emplace_back(describe(region.fitted, local).parts[0]);
    part.rows = region.rows;
    part.coefficients = coefficients;
  }
  return described;
}

inline namespace SMALLAREA_TARGET {

/// Makes the sets draw from the residuals: each group's mean, and the households' distances from
/// it.
template <real_scalar Real>
void use_residuals(const nested_error_fit<Real>& fitted, bool within_cluster,
                   normal_sets<Real>& sets) {
  const labels& groups = fitted.model().areas();
  const vector<Real> residuals = fitted.marginal_residuals();
  const vector<Real> counts = group_sums<Real>(groups, vector<Real>::Ones(groups.size()));
  const vector<Real> means = group_sums(groups, residuals).cwiseQuotient(counts);
  // A group of one has no errors of its own to give.
  std::vector<index_t> rows;
  std::vector<index_t> donors;
  for (index_t row = 0; row < groups.size(); ++row) {
    if (counts[groups.codes()[row]] > 1) rows.push_back(row);
  }
  for (index_t group = 0; group < groups.groups(); ++group) {
    if (counts[group] > 1 || !within_cluster) donors.push_back(group);
  }
  const vector<Real> scaled =
      (residuals - means(groups.codes())).cwiseQuotient(fitted.error_scale()).eval()(rows);
  const vector<Real> errors = standardised<Real>(scaled);
  // ELL centre these residuals, and do not scale them.
  if (access::data(fitted.model()).alpha_form == variance_form::ell)
    sets.unit_variance.setConstant((scaled.array() - scaled.mean()).square().mean());
  sets.errors = {residual_kernel{}, errors};
  sets.clusters.errors = {residual_kernel{}, vector<Real>(means(donors))};
  if (!within_cluster) return;
  sets.clusters.donor_errors.resize(groups.groups());
  for (index_t i = 0; i < errors.size(); ++i)
    sets.clusters.donor_errors[groups.codes()[rows[i]]].push_back(errors[i]);
  std::erase_if(sets.clusters.donor_errors,
                [](const std::vector<Real>& own) { return own.empty(); });
}

/// No set conditions on the sample. The effect is a cluster's; without clusters an area is one.
template <real_scalar Real>
normal_sets<Real> ell_sets(const nested_error_fit<Real>& fitted, const ell_options& options,
                           index_t count, stream_purpose purpose) {
  const nested_parameters<Real>& found = access::parameters(fitted);
  const matrix<Real> root = access::data(fitted.model()).design.covariates->transform() *
                            covariance_root(found.covariance);
  const bool drawn = options.draw_coefficients && options.replicates > 0;
  normal_sets<Real> sets{.coefficients = fitted.coefficients().replicate(1, drawn ? count : 1),
                         .unit_variance = vector<Real>::Constant(count, fitted.unit_variance()),
                         .clusters = {vector<Real>::Constant(count, fitted.area_variance())}};
  if (found.alpha) sets.alpha.assign(count, found.alpha->curve);
  for (index_t set = 0; set < count && drawn; ++set) {
    random_stream random{options.seed,
                         {parameter_stream, purpose, static_cast<std::uint64_t>(set)}};
    sets.coefficients.col(set) += root * normal_vector<Real>(root.cols(), random);
    if (found.alpha)
      sets.alpha[set].coefficients +=
          found.alpha->covariance_root *
          normal_vector<Real>(found.alpha->covariance_root.cols(), random);
  }
  if (options.errors != ell_errors::normal)
    use_residuals(fitted, options.errors == ell_errors::within_cluster, sets);
  sets.set_keys(options.seed, purpose);
  return sets;
}

template <real_scalar Real>
std::unique_ptr<welfare_model<Real>> ell_model(const nested_error_fit<Real>& whole,
                                               const ell_regions<Real>& regions,
                                               ell_options options, index_t count,
                                               stream_purpose purpose) {
  if (regions.fits.empty())
    return std::make_unique<normal_model<Real>>(whole.model().transformation(),
                                                ell_sets(whole, options, count, purpose));
  std::vector<std::unique_ptr<welfare_model<Real>>> models;
  for (const ell_region<Real>& region : regions.fits) {
    options.seed = mix_bits(options.seed + 1);
    normal_sets<Real> sets = ell_sets(region.fitted, options, count, purpose);
    const matrix<Real> own = sets.coefficients;
    sets.coefficients.setZero(whole.coefficients().size(), own.cols());
    sets.coefficients(region.columns, Eigen::indexing::all) = own;
    models.push_back(std::make_unique<normal_model<Real>>(region.fitted.model().transformation(),
                                                          std::move(sets)));
  }
  return std::make_unique<regional_model<Real>>(std::move(models), regions.region_of);
}

/// A draw is the expectation given the coefficients, plus what the effects add to that, plus what
/// the households' errors add. The three are uncorrelated.
template <real_scalar Real>
drawn_map<Real> draw_in_parts(census_prediction<Real>& prediction, const census_scan<Real>& scan,
                              welfare_model<Real>& sets, welfare_model<Real>& pseudo_model) {
  using mode = typename census_job<Real>::mode;
  std::vector<extra_column<Real>> parts{
      {"coefficient_variance", {}}, {"effect_variance", {}}, {"household_variance", {}}};
  const auto observe = [&](estimate<Real>& /*row*/, const indicator& which,
                           const domain_values<Real>& value) {
    vector<wide<Real>> before = vector<wide<Real>>::Zero(sets.sets());
    for (std::size_t k = 0; k < parts.size(); ++k) {
      const Eigen::Map<const vector<wide<Real>>> after{value[2 - k].data(), sets.sets()};
      const vector<wide<Real>> step = after - std::exchange(before, after);
      const auto variance = static_cast<Real>((step.array() - step.mean()).square().sum() /
                                              wide<Real>(step.size() - 1));
      parts[k].values.push_back(which.is_additive() ? std::optional{variance} : std::nullopt);
    }
  };
  drawn_map<Real> map = posterior_map<Real>(
      prediction, scan,
      {{&sets, mode::draw}, {&sets, mode::expect_drawn, 0}, {&sets, mode::expect, 0}}, pseudo_model,
      observe);
  map.table.extras = std::move(parts);
  return map;
}

template <real_scalar Real>
census_results<drawn_estimates<Real>> run_ell(const nested_error_fit<Real>& fitted,
                                              const census_scan<Real>& scan,
                                              const prediction_options<Real>& what,
                                              const ell_options& options,
                                              const ell_regions<Real>& regions = {}) {
  using mode = typename census_job<Real>::mode;
  const nested_error<Real>& model = fitted.model();
  require_at_least("ell", "replicates", options.replicates, options.variance_parts ? 2 : 0);
  if (!access::data(model).clusters.empty())
    reject(
        "ell: the model has one effect; make the clusters its groups, and give the areas as an "
        "option");
  if (!options.areas.empty()) require_length("ell", "areas", options.areas.size(), model.rows());
  if (options.replicates == 0 && options.errors != ell_errors::normal)
    reject("ell: errors from the residuals need replicates");
  census_prediction<Real> prediction{
      view_of(model, options.areas.empty() ? model.areas() : options.areas,
              [&] { return describe_regions(fitted, options, regions); }),
      what, options.executor, options.progress};
  const auto pseudo_model =
      ell_model(fitted, regions, options, what.pseudo_replicates, sample_stream);
  const auto sets =
      ell_model(fitted, regions, options,
                options.replicates > 0 ? options.replicates : point_copies, census_error_stream);
  const census_job<Real> job = options.replicates > 0
                                   ? census_job<Real>{sets.get(), mode::draw}
                                   : census_job<Real>{sets.get(), mode::expect, what.simulations};
  drawn_map<Real> map = options.variance_parts
                            ? draw_in_parts(prediction, scan, *sets, *pseudo_model)
                            : posterior_map<Real>(prediction, scan, {job}, *pseudo_model);
  if (options.replicates == 0) map.values.resize(0, map.values.cols());
  finish_map(map, prediction, options.seed, options.executor);
  census_results<drawn_estimates<Real>> results =
      as_posterior(std::move(map), 1, {.executor = options.executor});
  if (options.replicates == 0) results.draws = {};
  return results;
}

}  // namespace SMALLAREA_TARGET
}  // namespace smallarea::detail

namespace smallarea {

inline namespace SMALLAREA_TARGET {

/// The method of Elbers, Lanjouw and Lanjouw (2003): the mean and spread of indicators over
/// censuses simulated from the fit, without conditioning on any area's own sample.
template <real_scalar Real, census_for<Real> Source>
census_results<drawn_estimates<Real>> ell(
    const nested_error_fit<Real>& fitted, const Source& census,
    const std::type_identity_t<prediction_options<Real>>& what = {},
    const ell_options& options = {}) {
  return detail::run_ell(fitted, detail::scan_of<Real>(census), what, options);
}

}  // namespace SMALLAREA_TARGET
}  // namespace smallarea
