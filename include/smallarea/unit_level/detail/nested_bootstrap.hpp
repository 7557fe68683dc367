#pragma once

#include <smallarea/bootstrap/detail/error_source.hpp>
#include <smallarea/bootstrap/replicates.hpp>
#include <smallarea/unit_level/nested_error_fit.hpp>

namespace smallarea::detail {

template <real_scalar Real>
struct nested_replicate {
  index number;
  nested_parameters<Real> refit;
  bool on_boundary;
};

/// Draws surveys from a fitted model and refits them.
template <real_scalar Real>
class nested_bootstrap {
 public:
  template <bootstrap_kernel<Real> Kernel>
  nested_bootstrap(const nested_error_fit<Real>& fitted, const Kernel& kernel,
                   bootstrap_options options)
      : fitted_{fitted},
        options_{std::move(options)},
        area_errors_{kernel, fitted.area_effects()},
        unit_errors_{kernel, fitted.standardised_residuals()} {}

  [[nodiscard]] const bootstrap_options& options() const { return options_; }
  [[nodiscard]] const error_source<Real>& unit_errors() const { return unit_errors_; }

  /// An area's true effect in a replicate. It is keyed by the label, so the survey and the census
  /// agree on it, and an area need not be known before the census is read.
  [[nodiscard]] Real true_effect(std::string_view area, index replicate) const {
    const random_stream random{
        options_.seed,
        {area_effect_stream, hash_text(area), static_cast<std::uint64_t>(replicate)}};
    return sqrt(fitted_.area_variance()) * area_errors_.draw(random);
  }

  [[nodiscard]] replicate_results<nested_replicate<Real>> run() const {
    return run_replicates<nested_replicate<Real>>(
        options_, [this](index replicate) { return refit(replicate); });
  }

 private:
  [[nodiscard]] std::optional<nested_replicate<Real>> refit(index replicate) const {
    const nested_data<Real>& data = fitted_.model().detail_data();
    const labels& areas = data.design.areas;
    vector<Real> effects(areas.groups());
    for (index area = 0; area < effects.size(); ++area) {
      effects[area] = true_effect(areas.names()[area], replicate);
    }
    const random_stream random{options_.seed,
                               {survey_error_stream, static_cast<std::uint64_t>(replicate)}};
    vector<Real> errors = unit_errors_.redraw(random, areas.size());
    const Real spread = sqrt(fitted_.unit_variance());
    for (index row = 0; row < errors.size(); ++row) {
      errors[row] = effects[areas.codes()[row]] + spread * data.error_scale[row] * errors[row];
    }
    nested_parameters<Real> estimated = estimate_nested(
        data.design,
        data.design.summarise(std::move(errors), fitted_.detail_parameters().coefficients),
        fitted_.options());
    if (!estimated.converged) return std::nullopt;
    const bool on_boundary = estimated.area_variance == 0;
    return nested_replicate<Real>{replicate, std::move(estimated), on_boundary};
  }

  const nested_error_fit<Real>& fitted_;
  bootstrap_options options_;
  error_source<Real> area_errors_;
  error_source<Real> unit_errors_;
};

}  // namespace smallarea::detail
