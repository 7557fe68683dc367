#pragma once

#include <smallarea/core/detail/pack.hpp>

// Branch-free elementary functions on packs of doubles. Other real types use their own library's
// functions. tools/fit_approximations.py derives the coefficients.
namespace smallarea::detail::inline SMALLAREA_TARGET {

/// Horner's rule in x^2 on the even and odd terms apart, which halves the dependency chain.
template <doubles Pack, std::size_t Terms>
SMALLAREA_INLINE Pack polynomial(const Pack& x, const std::array<double, Terms>& coefficients) {
  const Pack x2 = x * x;
  Pack high = broadcast<Pack>(coefficients[Terms - 1]);
  Pack low = broadcast<Pack>(coefficients[Terms - 2]);
#pragma GCC unroll 16
  for (std::size_t k = Terms - 1; k >= 2; k -= 2) {
    high = high * x2 + coefficients[k - 2];
    if (k >= 3) low = low * x2 + coefficients[k - 3];
  }
  return Terms % 2 == 1 ? low * x + high : high * x + low;
}

inline constexpr double log_two_high = 0x1.62e42fee00000p-1;  // Exact when multiplied by 2^20.
inline constexpr double log_two_low = 0x1.a39ef35793c76p-33;

#if SMALLAREA_PACK_BYTES == 64
/// exp(x) = 2^(k / 16) exp(r), where the table leaves so small an r that a short series is enough.
SMALLAREA_INLINE double_pack exp_by_table(const double_pack& x) {
  SMALLAREA_EXACT_ORDER
  alignas(64) static constexpr table_of_16 powers{1.0,
                                                  1.0442737824274138,
                                                  1.0905077326652577,
                                                  1.1387886347566916,
                                                  1.189207115002721,
                                                  1.241857812073484,
                                                  1.2968395546510096,
                                                  1.3542555469368927,
                                                  1.4142135623730951,
                                                  1.4768261459394993,
                                                  1.5422108254079407,
                                                  1.6104903319492543,
                                                  1.681792830507429,
                                                  1.7562521603732995,
                                                  1.8340080864093424,
                                                  1.9152065613971474};
  constexpr std::array<double, 6> series{1.0000000000000007,  0.4999999999999989,
                                         0.16666666664209764, 0.041666666673840114,
                                         0.0083334729737319,  0.0013888888762707474};
  constexpr double rounder = 0x1.8p48;  // Leaves sixteenths, with k in the low bits.
  const double_pack bounded = at_most(at_least(x, -800), 800);
  const double_pack shifted = bounded * 1.4426950408889634 + rounder;
  const double_pack k = shifted - rounder;
  const double_pack r = (bounded - k * log_two_high) - k * log_two_low;
  const double_pack power = look_up(powers, std::bit_cast<bits_pack>(shifted));
  return _mm512_maskz_scalef_pd(0xFF, power * r * polynomial(r, series) + power, k);
}
#endif

/// exp(x), within 2 epsilon from -708 to 709. It reaches 0 and infinity soon after.
template <real_pack Pack>
SMALLAREA_INLINE Pack fast_exp(const Pack& x) {
  SMALLAREA_EXACT_ORDER
  if constexpr (lanes<Pack> == 8) {
    return exp_by_table(x);
  } else if constexpr (doubles<Pack>) {
    constexpr std::array<double, 11> series{1.0,
                                            0.5000000000000006,
                                            0.16666666666666563,
                                            0.04166666666657391,
                                            0.008333333333397861,
                                            0.0013888888932258757,
                                            0.00019841269707403255,
                                            2.480150460228892e-05,
                                            2.7557414850594627e-06,
                                            2.7626262736084214e-07,
                                            2.5052076188326155e-08};
    // Adding this rounds to an integer and leaves it, with the exponent's bias, in the low bits.
    constexpr double rounder = 0x1.8p52 + 1023;
    const Pack bounded = at_most(at_least(x, -709.0), 709.7);
    const Pack shifted = bounded * 1.4426950408889634 + rounder;
    const Pack k = shifted - rounder;
    const Pack r = (bounded - k * log_two_high) - k * log_two_low;
    const Pack power_of_two = std::bit_cast<Pack>(std::bit_cast<bits_of<Pack>>(shifted) << 52U);
    return (polynomial(r, series) * r + 1.0) * power_of_two;
  } else {
    return exp(x);
  }
}

/// log(x) for positive, finite, normal x, within 2 epsilon.
template <real_pack Pack>
SMALLAREA_INLINE Pack fast_log(const Pack& x) {
  SMALLAREA_EXACT_ORDER
  if constexpr (doubles<Pack>) {
    constexpr std::array<double, 7> series{
        0.6666666666666765, 0.39999999999298896, 0.2857142876134433, 0.22222196988476758,
        0.1818363508272412, 0.1531244404397788,  0.1481052701928713};
    // x = 2^k m with m in [sqrt(1/2), sqrt(2)).
    constexpr std::uint64_t root_half = 0x3fe6a09e667f3bcd;
    const bits_of<Pack> bits = std::bit_cast<bits_of<Pack>>(x) + (0x3ff0000000000000U - root_half);
    const Pack k = std::bit_cast<Pack>((bits >> 52U) | 0x4330000000000000U) - (0x1p52 + 1023);
    const Pack m = std::bit_cast<Pack>((bits & 0x000fffffffffffffU) + root_half);
    // log m = 2 s + s^3 series(s^2), and 2 s = f - s f leaves the exact f as the leading term.
    const Pack f = m - 1.0;
    const Pack s = f / (m + 1.0);
    const Pack s2 = s * s;
    return k * 0.6931471805599453 + (f - s * (f - s2 * polynomial(s2, series)));
  } else {
    return log(x);
  }
}

/// base^exponent where the base is positive, and 0 elsewhere.
template <real_pack Pack>
SMALLAREA_INLINE Pack positive_power(const Pack& base, const std::type_identity_t<Pack>& exponent) {
  const element_of<Pack> tiny = std::numeric_limits<element_of<Pack>>::min();
  const Pack power = fast_exp<Pack>(exponent * fast_log(at_least(base, tiny)));
  return if_less(base, broadcast<Pack>(tiny), Pack{}, power);
}

/// exp(-x^2 / 2).
template <real_pack Pack>
SMALLAREA_INLINE Pack gaussian(const Pack& x) {
  return fast_exp<Pack>(x * x * element_of<Pack>(-0.5));
}

/// Phi(-x) exp(x^2 / 2) for x >= 0, with relative error below 2e-13 up to x = 40, or 4e-15 if
/// Precise. Several normal probabilities can share one exponential through it.
template <bool Precise, real_pack Pack>
SMALLAREA_INLINE Pack scaled_normal_tail(const Pack& x) {
  if constexpr (doubles<Pack> && Precise) {
    constexpr std::array<double, 9> numerator{
        0.5000000000000014,    0.7197353260762073,     0.5109408965956205,
        0.22784671749560448,   0.06911120237925289,    0.014557724027992991,
        0.0020844481169562594, 0.00018697535609229406, 8.184375564310165e-06};
    constexpr std::array<double, 10> denominator{1.0,
                                                 2.2373552129557672,
                                                 2.3070329746273512,
                                                 1.4437233406366017,
                                                 0.6066808740678844,
                                                 0.1784199827423615,
                                                 0.03695948091708979,
                                                 0.005245451763015952,
                                                 0.00046867771437627306,
                                                 2.0515187198961782e-05};
    return polynomial(x, numerator) / polynomial(x, denominator);
  } else if constexpr (doubles<Pack>) {
    constexpr std::array<double, 8> numerator{
        0.499999999999922,   0.6609069358264051,   0.4289489877486031,    0.1720605102950115,
        0.04562337290483423, 0.007992843930836522, 0.0008632415782292249, 4.5260078008193814e-05};
    constexpr std::array<double, 9> denominator{1.0,
                                                2.1196984324341517,
                                                2.049172628772665,
                                                1.1852365234176239,
                                                0.4511005908531727,
                                                0.11652463722345825,
                                                0.020148539402609918,
                                                0.002163825738927075,
                                                0.0001134501913029099};
    return polynomial(x, numerator) / polynomial(x, denominator);
  } else {
    const Pack bounded = at_most(x, Pack(100));  // Beyond it the two factors leave the range.
    return erfc(bounded / sqrt(Pack(2))) * exp(bounded * bounded / 2) / 2;
  }
}

/// whole * Phi(x), given density = whole * exp(-x^2 / 2).
template <bool Precise = false, real_pack Pack>
SMALLAREA_INLINE Pack normal_share(const Pack& x, const std::type_identity_t<Pack>& density,
                                   const std::type_identity_t<Pack>& whole) {
  const Pack tail = density * scaled_normal_tail<Precise>(magnitude(x));
  return if_less(x, Pack{}, tail, whole - tail);
}

/// Phi(x), with relative error below 5e-13 until it underflows.
template <real_pack Pack>
SMALLAREA_INLINE Pack normal_cdf(const Pack& x) {
  return normal_share(x, gaussian(x), broadcast<Pack>(1));
}

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
