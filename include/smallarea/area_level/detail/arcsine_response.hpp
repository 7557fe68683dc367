#pragma once

#include <smallarea/core/matrix.hpp>

namespace smallarea::detail {

/// Direct rates on the arcsine scale, on which they have the given sampling `variances`.
///
/// The arcsine of a small sample's rate lies further from 1/2 than that of the true rate, and
/// varies more than 1 / (4 n). With 8 households an area it turns a rate of 9% into one of 6.5%. So
/// the curve is replaced by its tangent at a pilot rate, which is the direct one shrunk towards the
/// mean of them all. In a large sample the two rates are the same.
template <real_scalar Real>
vector<Real> tangent_arcsines(const vector<Real>& rates, const vector<Real>& variances) {
  const Real count(rates.size());
  const Real mean = rates.sum() / count;
  const Real of_household = mean * (1 - mean);
  if (!(of_household > 0)) return vector<Real>::Constant(rates.size(), asin(sqrt(mean)));
  // As shares of one household's variance: the rates' scatter, and their sampling noise.
  const auto noise_of = [&](index_t i) { return std::min(Real(4 * variances[i]), Real(1)); };
  Real scatter = 0;
  Real noise = 0;
  for (index_t i = 0; i < rates.size(); ++i) {
    scatter += square<Real>(rates[i] - mean) / of_household / count;
    noise += noise_of(i) / count;
  }
  // The intraclass correlation by moments. Its limits keep each pilot away from 0 and 1.
  const Real least(0.01);
  const Real most(0.9);
  const Real correlation =
      std::clamp(Real((scatter - noise) / std::max(Real(1 - noise), least)), least, most);
  vector<Real> angles(rates.size());
  for (index_t i = 0; i < rates.size(); ++i) {
    // A sample of one has nothing between 0 and 1, where a tangent would only flatten the fit.
    const Real pull = (1 - correlation) * noise_of(i) * (1 - noise_of(i));
    const Real pilot = (correlation * rates[i] + pull * mean) / (correlation + pull);
    angles[i] = asin(sqrt(pilot));
    if (const Real slope = 2 * sqrt(pilot * (1 - pilot)); slope > 0)
      angles[i] += (rates[i] - pilot) / slope;
  }
  return angles;
}

}  // namespace smallarea::detail
