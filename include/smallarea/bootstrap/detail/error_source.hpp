#pragma once

#include <smallarea/bootstrap/kernels.hpp>
#include <smallarea/core/matrix.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// Values moved to mean 0 and variance 1; all 0 if they do not vary.
template <real_scalar Real>
vector<Real> standardised(vector<Real> values) {
  values.array() -= values.mean();
  const Real spread = sqrt(values.squaredNorm() / Real(values.size()));
  if (spread > 0) values /= spread;
  return values;
}

/// A bootstrap kernel bound to its residuals. It hides the kernel's type behind calls that each
/// fill many draws, so the code that uses it is compiled once for all kernels.
template <real_scalar Real>
class error_source {
  using Pack = pack<Real>;

 public:
  /// Standard normal errors.
  error_source() : error_source{parametric_kernel{}, vector<Real>::Zero(1)} {}

  template <bootstrap_kernel<Real> Kernel>
  error_source(const Kernel& kernel, const vector<Real>& residuals)
      : normal_{std::same_as<Kernel, parametric_kernel>} {
    const auto pool = std::make_shared<const vector<Real>>(standardised(residuals));
    draw_ = [kernel, pool](random_stream& random) -> Real {
      return kernel.draw(as_span(*pool), random);
    };
    redraw_ = [=](random_stream& random, std::span<Real> out) {
      if constexpr (std::same_as<Kernel, parametric_kernel>) {
        random.fill_normal(out);
      } else {
        for (index_t i = 0; i < std::ssize(out); ++i)
          out[i] = kernel.redraw(as_span(*pool), i, random);
      }
    };
    fill_ = [kernel, pool](const std::uint64_t* keys, std::span<const std::uint64_t> units,
                           Pack* out) { fill_with(kernel, as_span(*pool), keys, units, out); };
  }

  [[nodiscard]] bool normal() const { return normal_; }
  [[nodiscard]] Real draw(random_stream random) const { return draw_(random); }

  /// New errors for the first `count` sampled units.
  [[nodiscard]] vector<Real> redraw(random_stream random, index_t count) const {
    vector<Real> errors(count);
    redraw_(random, {errors.data(), static_cast<std::size_t>(count)});
    return errors;
  }

  /// An error for each unit in each lane. Each lane has a stream key, and each unit a code from
  /// unit_code(); the draw depends on those two alone.
  void fill(const std::uint64_t* keys, std::span<const std::uint64_t> units, Pack* out) const {
    fill_(keys, units, out);
  }

  /// Hashing the position leaves each unit a long stream of its own, however many numbers a kernel
  /// takes for one draw.
  static std::uint64_t unit_code(std::uint64_t position) {
    return mix_bits(position + stream_step);
  }

 private:
  template <bootstrap_kernel<Real> Kernel>
  static void fill_with(const Kernel& kernel, std::span<const Real> pool, const std::uint64_t* keys,
                        std::span<const std::uint64_t> units, Pack* out) {
    const index_t count = std::ssize(units);
    if constexpr (std::same_as<Kernel, parametric_kernel> && doubles<Pack>) {
      bits_pack key{};
      for (index_t i = 0; i < lanes<Pack>; ++i) set_lane(key, i, keys[i]);
      for (index_t row = 0; row < count; ++row) {
        out[row] = to_uniform(mix_bits<bits_pack>(key + units[row]));
      }
      normal_quantiles(out, count);
    } else {
      for (index_t row = 0; row < count; ++row) {
        out[row] = make_pack<Pack>([&](index_t i) -> Real {
          random_stream random = stream_starting_at(keys[i] + units[row]);
          return kernel.draw(pool, random);
        });
      }
    }
  }

  bool normal_;
  std::function<Real(random_stream&)> draw_;
  std::function<void(random_stream&, std::span<Real>)> redraw_;
  std::function<void(const std::uint64_t*, std::span<const std::uint64_t>, Pack*)> fill_;
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
