#pragma once

#include <smallarea/core/detail/vector_math.hpp>

// The normal quantile of u is 2 u - 1 times a smooth function of u (1 - u). That function is a
// short ratio of polynomials in each of the first 16 octaves, and a ratio in the logarithm beyond
// them. tools/fit_approximations.py derives the coefficients.
namespace smallarea::detail::inline SMALLAREA_TARGET {

inline constexpr double last_octave = 0x1p-18;

/// A row for each power of the mantissa, and a column for each exponent's low four bits. The
/// denominator's leading coefficient is 1.
alignas(64) inline constexpr std::array<table_of_16, 5> octave_numerator{{
    {24.384695929578545, 23.932484025037937, 23.37670405056037, 22.661825286852014,
     21.724031487363096, 20.506060408880366, 18.980522171800125, 17.172321059985396,
     15.16417360585897, 13.076011324718003, 11.029102962729947, 9.117895039667324,
     7.401325888492768, 25.47176751823652, 25.13153062935057, 24.77499821501681},
    {235.22791559657327, 228.45249640469345, 220.57152599561434, 211.10625564308046,
     199.54114796268576, 185.46910592321055, 168.7997404504572, 149.9373918149697,
     129.78866374490798, 109.53687418901197, 90.3018986484424, 72.8943524022906, 57.75659278651195,
     252.1583982356938, 246.86010336146725, 241.27485031919215},
    {327.6400650280647, 315.1146554135001, 300.9743417069363, 284.6526835281062, 265.58663602966465,
     243.412224906865, 218.22224854262524, 190.7585898170799, 162.36799788328534, 134.6663572033001,
     109.08467385984187, 86.56470618374985, 67.5108580047252, 359.63589361315576,
     349.60635831308457, 339.0210488351689},
    {87.20793984029137, 82.77494151769629, 77.91302904208392, 72.51808998942877, 66.50491481036065,
     59.85254568479027, 52.65654807447717, 45.15807678441064, 37.71547599856707, 30.71463107787613,
     24.462952785501614, 19.126924166181876, 14.734718395295014, 98.79888276662676,
     95.15256497848095, 91.3080678665099},
    {2.7823590015473134, 2.5591233684377266, 2.3254391991606997, 2.082557353514328,
     1.8333775223584394, 1.5828641486041406, 1.3379590038862428, 1.1066694446190017,
     0.8964367210082825, 0.7124880890341354, 0.5570154935374163, 0.4294287483729846,
     0.32723530963207353, 3.390597100806375, 3.19748509434531, 2.9949910080923514},
}};
alignas(64) inline constexpr std::array<table_of_16, 4> octave_denominator{{
    {5.042296250514249, 5.096071848116752, 5.1348345823024015, 5.144980051744314, 5.108965907314734,
     5.008007676072109, 4.827488033886222, 4.563501509767245, 4.226644495225608, 3.8396102951166293,
     3.4296598128139437, 3.021215471712129, 2.6324304645769683, 4.866120288242517,
     4.923008673928907, 4.982741419276367},
    {54.55600305769158, 54.9694217287021, 55.212740881933605, 55.14785136558335, 54.59971006739513,
     53.385464721997884, 51.37069964766365, 48.53585064778379, 45.012756738827406,
     41.056739943564395, 36.965943474469995, 33.00223697858435, 29.353848627992388,
     53.076525125800906, 53.56368007511517, 54.067768841501746},
    {83.447160439466, 83.8825874163211, 84.06817962174014, 83.81582546370444, 82.89067639686435,
     81.05325644236771, 78.13846038038689, 74.14713871108087, 69.29420387817302, 63.96467305084097,
     58.593285633257565, 53.54469337534664, 49.05547678313435, 81.72550365216266, 82.3038729570157,
     82.89339393741463},
    {24.884765219330003, 24.955179277642408, 24.965272690444245, 24.87275596628187,
     24.625769244014677, 24.173081437086907, 23.482668511939018, 22.562823981782234,
     21.472479017647043, 20.30885955737239, 19.175683413611146, 18.151348859182924,
     17.27542647977481, 24.559955356992358, 24.672054110295782, 24.784017277269385},
}};

inline double far_normal_quantile(double u) {
  constexpr std::array<double, 11> numerator{
      1.2533141373020016,    0.7440791795438603,   0.2054512641144292,    0.03876120645175404,
      0.0053554835755328534, 0.00055147628240597,  4.282085481796708e-05, 2.6215955515217864e-06,
      1.49642844212914e-07,  1.79291895172298e-09, 1.9998695570250335e-12};
  constexpr std::array<double, 10> denominator{1.0,
                                               0.331889901269467,
                                               0.06400578258435612,
                                               0.01247997492260575,
                                               0.0011906379820385562,
                                               0.00012969911119705202,
                                               7.062141310461554e-06,
                                               5.297617673027176e-07,
                                               1.4644278132069299e-08,
                                               6.376569893370906e-11};
  const double w = -fast_log(4 * u * (1 - u));
  return (2 * u - 1) * polynomial(w, numerator) / polynomial(w, denominator);
}

/// Replaces several uniforms by their quantiles, loading each table once. If any is beyond the last
/// octave it changes nothing and returns false.
template <index_t Count, doubles Pack>
SMALLAREA_INLINE bool octave_quantiles(Pack* u) {
  std::array<bits_of<Pack>, Count> octave;
  std::array<Pack, Count> x;
  std::array<Pack, Count> above;
  std::array<Pack, Count> below;
  Pack least = broadcast<Pack>(1);
#pragma GCC unroll 8
  for (index_t i = 0; i < Count; ++i) {
    const Pack product = at_most<Pack>(u[i] * (1.0 - u[i]), 0x1.fffffffffffffp-3);
    const auto bits = std::bit_cast<bits_of<Pack>>(product);
    least = smaller(least, product);
    octave[i] = bits >> 52U;
    x[i] = std::bit_cast<Pack>((bits & 0x000fffffffffffffU) | 0x3ff0000000000000U);
    above[i] = look_up(octave_numerator[4], octave[i]);
    below[i] = broadcast<Pack>(1);
  }
  if (any_less(least, broadcast<Pack>(last_octave))) return false;
#pragma GCC unroll 4
  for (index_t power = 3; power >= 0; --power) {
#pragma GCC unroll 8
    for (index_t i = 0; i < Count; ++i) {
      above[i] = above[i] * x[i] + look_up(octave_numerator[power], octave[i]);
      below[i] = below[i] * x[i] + look_up(octave_denominator[power], octave[i]);
    }
  }
#pragma GCC unroll 8
  for (index_t i = 0; i < Count; ++i) u[i] = (u[i] + u[i] - 1.0) * above[i] / below[i];
  return true;
}

#if defined(__SSE2__) && SMALLAREA_PACK_BYTES == 32
/// The same tables by octave, with each power's numerator and denominator side by side.
alignas(64) inline constexpr auto octave_pairs = [] {
  std::array<std::array<double, 16>, 16> pairs{};
  for (std::size_t octave = 0; octave < 16; ++octave) {
    for (std::size_t power = 0; power < 5; ++power) {
      pairs[octave][2 * power] = octave_numerator[power][octave];
      pairs[octave][2 * power + 1] = power < 4 ? octave_denominator[power][octave] : 1;
    }
  }
  return pairs;
}();

/// As octave_quantiles(), where look-ups by lane are slow. Instead a register holds the numerators
/// and denominators of two lanes, which take one load each.
SMALLAREA_INLINE bool paired_quantiles(double_pack& u) {
  const auto product = at_most<double_pack>(u * (1.0 - u), 0x1.fffffffffffffp-3);
  if (any_less(product, broadcast<double_pack>(last_octave))) return false;
  const auto bits = std::bit_cast<bits_pack>(product);
  const bits_pack octave = (bits >> 52U) & 15U;
  const auto evaluate = [](const double_pack& x, std::uint64_t low,
                           std::uint64_t high) -> double_pack {
    const auto term = [&](index_t power) -> double_pack {
      return _mm256_loadu2_m128d(&octave_pairs[high][2 * power], &octave_pairs[low][2 * power]);
    };
    return (((term(4) * x + term(3)) * x + term(2)) * x + term(1)) * x + term(0);
  };
  const auto x = std::bit_cast<double_pack>((bits & 0x000fffffffffffffU) | 0x3ff0000000000000U);
  const double_pack even = evaluate(_mm256_unpacklo_pd(x, x), octave[0], octave[2]);
  const double_pack odd = evaluate(_mm256_unpackhi_pd(x, x), octave[1], octave[3]);
  u = (u + u - 1.0) * _mm256_unpacklo_pd(even, odd) / _mm256_unpackhi_pd(even, odd);
  return true;
}
#endif

/// The normal quantile of u in [2^-53, 1 - 2^-53], with relative error below 2e-11.
inline double normal_quantile(double u) {
  return octave_quantiles<1>(&u) ? u : far_normal_quantile(u);
}

/// The same for an array of packs, in place.
inline void normal_quantiles(double_pack* u, index_t count) {
  for (index_t i = 0; i < count; ++i) {
#if SMALLAREA_PACK_BYTES == 64
    while (i + 4 < count && octave_quantiles<4>(u + i)) i += 4;
    if (octave_quantiles<1>(u + i)) continue;
#elif defined(__SSE2__) && SMALLAREA_PACK_BYTES == 32
    if (paired_quantiles(u[i])) continue;
#endif
    u[i] = make_pack<double_pack>([&](index_t k) { return normal_quantile(lane(u[i], k)); });
  }
}

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
