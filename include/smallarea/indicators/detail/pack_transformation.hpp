#pragma once

#include <smallarea/core/detail/vector_math.hpp>
#include <smallarea/indicators/transformation.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// log(1 + x) for x above -1, with the rounding of the sum put back.
template <real_pack Pack>
SMALLAREA_INLINE Pack fast_log1p(const Pack& x) {
  const element_of<Pack> one = 1;
  const Pack sum = at_least<Pack>(x + one, std::numeric_limits<element_of<Pack>>::min());
  return fast_log(sum) + if_less(magnitude(x), broadcast<Pack>(0.5), x - (sum - one), Pack{});
}

/// A transformation with its own parameter in each lane.
template <real_scalar Real>
struct pack_transformation {
  using Wide = wide<Real>;
  using Pack = pack<Real>;
  using family = typename transformation<Real>::family;

  pack_transformation(const transformation<Real>& whole, const Pack& parameter)
      : scale{&whole},
        lambda{parameter},
        shift{whole.kind() == family::log_shift ? Pack(parameter + Wide(whole.shift()))
                                                : broadcast<Pack>(whole.shift())},
        // A power of exactly zero is the log, which so small a power equals to rounding.
        power{if_less(magnitude(parameter), broadcast<Pack>(1e-100), broadcast<Pack>(1e-100),
                      parameter)},
        inverse_power{Wide(1) / power} {}

  [[nodiscard]] bool is_log() const {
    return scale->kind() == family::log || scale->kind() == family::log_shift;
  }

  /// A refitted shift can leave a line below the domain of the log; then it is far below everyone.
  [[nodiscard]] Pack forward(const Wide& welfare) const {
    if (scale->kind() == family::none) return broadcast<Pack>(welfare);
    if (is_log()) return fast_log(at_least<Pack>(shift + welfare, 1e-150));
    return make_pack<Pack>([&](index_t i) {
      return scale->forward_at(static_cast<Real>(welfare), static_cast<Real>(lane(lambda, i)));
    });
  }

  /// Replaces values on the model's scale by welfare. Two short loops overlap their iterations
  /// better than a long one.
  void invert(std::span<Pack> values) const {
    const Wide one = 1;
    const Pack less = shift;  // Copies stay in registers.
    const Pack factor = power;
    const Pack inverse_factor = inverse_power;
    if (scale->kind() == family::none) return;
    if (scale->kind() == family::custom) {
      for (Pack& t : values)
        t = make_pack<Pack>(
            [&](index_t i) { return scale->inverse(static_cast<Real>(lane(t, i))); });
      return;
    }
    if (scale->kind() == family::box_cox) {
      const Pack ceiling = if_less(power, Pack{}, broadcast<Pack>(scale->ceiling()),
                                   broadcast<Pack>(infinity<Wide>()));
      for (Pack& t : values) t = fast_log1p<Pack>(factor * t) * inverse_factor;
      for (Pack& t : values) t = smaller(fast_exp(t), ceiling) - less;
      return;
    }
    if (scale->kind() == family::dual) {
      for (Pack& t : values) {
        const Pack x = magnitude<Pack>(factor * t);
        const Pack size =
            fast_log1p<Pack>(x + x * x / (square_root<Pack>(x * x + one) + one)) * inverse_factor;
        t = if_less(t, Pack{}, -size, size);
      }
    }
    for (Pack& t : values) t = fast_exp(t) - less;
  }

  /// The ends of the transformation's range, beyond which the inverse is constant.
  [[nodiscard]] std::array<Pack, 2> range() const {
    const Pack endless = broadcast<Pack>(infinity<Wide>());
    if (scale->kind() != family::box_cox) return {-endless, endless};
    return {if_less(Pack{}, lambda, -inverse_power, -endless),
            if_less(lambda, Pack{}, forward(Wide(scale->ceiling() - scale->shift())), endless)};
  }

  const transformation<Real>* scale;
  Pack lambda;
  Pack shift;
  Pack power;
  Pack inverse_power;
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
