#pragma once

#include <smallarea/core/detail/access.hpp>
#include <smallarea/core/detail/read_real.hpp>
#include <smallarea/core/error.hpp>
#include <smallarea/indicators/facts.hpp>

namespace smallarea {

/// A user's own indicator: a function of an area's welfare, in ascending order, and of how many
/// people each household stands for. It is called from many threads.
template <class Function>
concept indicator_function = std::copy_constructible<Function> &&
    requires(const Function& function, std::span<const double> welfare,
             std::span<const double> weights) {
  { function(welfare, weights) } -> std::convertible_to<double>;
};

/// A quantity to estimate for each area.
class indicator {
 public:
  enum class family {
    mean,
    fgt,
    total,
    ratio,
    quantile,
    gini,
    qsr,
    qsr_total,
    entropy,
    atkinson,
    sen,
    custom
  };

  /// Mean welfare.
  static indicator mean() { return {family::mean, "mean"}; }

  /// Foster-Greer-Thorbecke: alpha = 0 is the poverty rate, 1 the gap and 2 the severity.
  static indicator fgt(double alpha) { return numbered(family::fgt, "fgt", "alpha", alpha, 0); }

  /// For direct estimates: the total, and its ratio to the total of another variable.
  static indicator total() { return {family::total, "total"}; }
  static indicator ratio() { return {family::ratio, "ratio"}; }

  /// The quantile at a share between 0 and 1. It is named by the percentage: q50 is the median.
  static indicator quantile(double share) {
    if (!(share > 0 && share < 1)) {
      detail::reject("quantile: share = ", share,
                     "; expected a number between 0 and 1, as in q10 for 0.1");
    }
    return {family::quantile, 'q' + detail::format_number(100 * share, 10), share};
  }

  /// The Gini coefficient, from 0 to 1.
  static indicator gini() { return {family::gini, "gini"}; }

  /// The quintile share ratio: the top fifth's mean over the bottom fifth's, or total over total.
  static indicator qsr() { return {family::qsr, "qsr"}; }
  static indicator qsr_total() { return {family::qsr_total, "qsr_total"}; }

  /// Generalised entropy: 0 is the mean log deviation and 1 is Theil's index.
  static indicator entropy(double alpha) {
    return numbered(family::entropy, "ge", "alpha", alpha, -100);
  }

  static indicator atkinson(double aversion) {
    return numbered(family::atkinson, "atkinson", "aversion", aversion, 0);
  }

  /// Sen's poverty index.
  static indicator sen() { return {family::sen, "sen"}; }

  template <indicator_function Function>
  static indicator custom(std::string name, Function function) {
    indicator result{family::custom, std::move(name)};
    result.function_ = std::move(function);
    return result;
  }

  /// The indicator with a name such as "mean", "fgt0", "fgt1.5", "gini" or "q50".
  static indicator named(std::string_view name) {
    for (const indicator& plain : {mean(), total(), ratio(), gini(), qsr(), qsr_total(), sen()}) {
      if (name == plain.name()) return plain;
    }
    double number = 0;
    const auto follows = [&](std::string_view prefix) -> bool {
      if (!name.starts_with(prefix)) return false;
      const char* const end = name.data() + name.size();
      const std::from_chars_result read =
          detail::read_real(name.data() + prefix.size(), end, number);
      return read.ec == std::errc{} && read.ptr == end;
    };
    if (follows("fgt")) return fgt(number);
    if (follows("q")) return quantile(number / 100);
    if (follows("ge")) return entropy(number);
    if (follows("atkinson")) return atkinson(number);
    detail::reject("unknown indicator ", detail::in_quotes(name),
                   "; expected mean, total, ratio, gini, qsr, qsr_total, sen, or a name with its "
                   "number: fgt0, fgt1.5, q50, ge1, atkinson0.5");
  }

  /// The same indicator at one of a census's further poverty lines, which count from 1.
  [[nodiscard]] indicator at_line(index_t position, std::string_view label) const {
    indicator result = *this;
    result.line_ = position;
    result.name_ = detail::message(name_, '@', label);
    return result;
  }

  [[nodiscard]] family kind() const { return kind_; }
  [[nodiscard]] double parameter() const { return parameter_; }
  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] indicator_facts facts() const {
    return built_in_facts(name_).value_or(indicator_facts{});
  }
  [[nodiscard]] bool needs_line() const { return kind_ == family::fgt || kind_ == family::sen; }
  /// Which of a census's poverty lines it is measured at; 0 is the first.
  [[nodiscard]] index_t line() const { return line_; }

  /// True of a mean of households' own terms, which needs neither sorting nor simulation.
  [[nodiscard]] bool is_additive() const { return kind_ == family::mean || kind_ == family::fgt; }

  /// Calls the function of a custom indicator.
  [[nodiscard]] double evaluate(std::span<const double> welfare,
                                std::span<const double> weights) const {
    return function_(welfare, weights);
  }

 private:
  friend struct detail::access;

  indicator(family kind, std::string name, double parameter = 0)
      : kind_{kind}, parameter_{parameter}, name_{std::move(name)} {}

  static indicator numbered(family kind, const std::string& prefix, std::string_view what,
                            double number, double least) {
    if (!(number >= least && detail::is_finite(number))) {
      detail::reject(prefix, ": ", what, " = ", number, "; expected a finite number, ", least,
                     " or above");
    }
    return {kind, prefix + detail::format_number(number, 10), number};
  }

  family kind_;
  double parameter_;
  std::string name_;
  index_t line_ = 0;
  std::function<double(std::span<const double>, std::span<const double>)> function_;
};

namespace detail {

/// The mean of households' terms that are not their welfare, such as a yes-or-no outcome.
inline indicator mean_called(std::string name) {
  return access::make<indicator>(indicator::family::mean, std::move(name));
}

/// The indicators asked for, or the defaults, once it is clear that they can be computed.
inline std::vector<indicator> resolve_indicators(std::vector<indicator> asked, index_t lines) {
  if (asked.empty() && lines == 0) return {indicator::mean()};
  if (asked.empty())
    return {indicator::mean(), indicator::fgt(0), indicator::fgt(1), indicator::fgt(2)};
  for (std::size_t i = 0; i < asked.size(); ++i) {
    if (asked[i].needs_line() && asked[i].line() >= lines) {
      reject("the indicator ", asked[i].name(), " needs a poverty line; give one");
    }
    for (std::size_t j = 0; j < i; ++j) {
      if (asked[j].name() == asked[i].name()) {
        reject("the indicator ", asked[i].name(), " is listed twice; list it once");
      }
    }
  }
  return asked;
}

}  // namespace detail
}  // namespace smallarea
