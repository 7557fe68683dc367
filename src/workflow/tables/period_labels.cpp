// Reads periods as people type them: Oct-19, 2019Q4, FY98, 2005/06, 01/10/2019 or wave 3.
#include <chrono>
#include <smallarea/area_level/detail/effect_layout.hpp>
#include <src/workflow/tables/periods.hpp>

namespace smallarea::detail::steps {
namespace {

/// From 1 to 12 for a month's name or its abbreviation, in English, Spanish, French or Portuguese;
/// otherwise 0.
int month_called(std::string_view word) {
  constexpr std::array<std::string_view, 12> months{
      "january enero janvier janeiro",
      "february febrero février fevrier fevereiro",
      "march marzo mars março marco",
      "april abril avril",
      "may mayo mai maio",
      "june junio juin junho",
      "july julio juillet julho",
      "august agosto août aout",
      "september septiembre setiembre septembre setembro",
      "october octubre octobre outubro",
      "november noviembre novembre novembro",
      "december diciembre décembre decembre dezembro"};
  for (int month = 1; month <= 12 && word.size() >= 3; ++month) {
    if (message(' ', months[month - 1]).find(message(' ', word)) != std::string::npos) return month;
  }
  return 0;
}

/// A label's runs of digits, its month if it names one, and its other letters.
struct period_parts {
  explicit period_parts(std::string_view label) {
    constexpr std::array<std::string_view, 4> romans{"i", "ii", "iii", "iv"};
    constexpr std::array<std::string_view, 8> idle{"st", "nd", "rd", "th", "er", "o", "de", "of"};
    std::string text = fold_letters(label);
    if (const std::size_t hour = text.find(':'); hour != std::string::npos && hour > 10)
      text.resize(hour - 3);  // A time of day.
    for (std::size_t dash = text.find("–"); dash != std::string::npos; dash = text.find("–"))
      text.replace(dash, std::string_view{"–"}.size(), "-");
    const auto is_letter = [](char c) {
      return (c >= 'a' && c <= 'z') || static_cast<unsigned char>(c) >= 0x80;
    };
    for (auto first = text.begin(); first != text.end();) {
      const auto end = is_digit(*first) ? std::find_if_not(first, text.end(), is_digit)
                                        : std::find_if_not(first, text.end(), is_letter);
      const std::string run{first, end};
      first = run.empty() ? end + 1 : end;
      if (run.empty() || std::ranges::count(idle, run) > 0) continue;
      if (const auto roman = std::ranges::find(romans, run);
          is_digit(run[0]) || roman != romans.end()) {
        numbers.push_back(is_digit(run[0]) ? run : std::to_string(roman - romans.begin() + 1));
      } else if (month_called(run) == 0) {
        stem += run;
      } else {
        month = month_called(run);  // The last of a range is in the year that follows it.
      }
    }
  }

  [[nodiscard]] int number(std::size_t k) const {
    return numbers[k].size() > 9 ? -1 : std::stoi(numbers[k]);
  }

  /// The year that a number of four digits or of two stands for, or 0. The range takes in the
  /// Persian and the Thai calendar.
  [[nodiscard]] int year(std::size_t k) const {
    constexpr int first_short_year = 1950;
    if (numbers[k].size() == 2) return first_short_year + (number(k) + 50) % 100;
    return numbers[k].size() == 4 && number(k) >= 1300 && number(k) < 2700 ? number(k) : 0;
  }

  /// True if a number ends the fiscal year that the one before it begins, as in 2005/06.
  [[nodiscard]] bool ends_year(std::size_t k) const {
    return year(k - 1) > 0 && year(k) > 0 &&
           (numbers[k].size() == 4 ? year(k) > year(k - 1) : (year(k - 1) + 1) % 100 == number(k));
  }

  std::vector<std::string> numbers;
  int month = 0;
  std::string stem;
};

using date = std::chrono::year_month_day;
using date_reading = std::vector<date>;

std::vector<int> in_steps(std::vector<int> times) {
  const int first = std::ranges::min(times);
  int unit = 0;
  for (int& time : times) unit = std::gcd(unit, time -= first);
  for (int& time : times) time /= std::max(unit, 1);
  return times;
}

/// Days that would make too many steps are rounded to the longest unit that nearly fits every gap.
std::vector<int> days_in_steps(const std::vector<int>& days) {
  constexpr double most_error = 0.2;
  std::vector<int> steps = in_steps(days);
  if (std::ranges::max(steps) <= most_steps_a_period * std::ssize(days)) return steps;
  const std::set<int> sorted(days.begin(), days.end());
  for (const double in_year : {1.0, 2.0, 4.0, 12.0, 52.0}) {
    const auto units = [&](int day) { return (day - *sorted.begin()) * in_year / 365.25; };
    const auto misfits = [&](int day, int next) {
      const double gap = units(next) - units(day);
      return abs(std::round(units(next)) - std::round(units(day)) - gap) > most_error * gap;
    };
    if (std::ranges::adjacent_find(sorted, misfits) != sorted.end()) continue;
    for (std::size_t k = 0; k < days.size(); ++k)
      steps[k] = static_cast<int>(std::lround(units(days[k])));
    break;
  }
  return in_steps(steps);
}

bool is_monthly(const date_reading& dates) {
  const auto late = [](const date& own) { return own.day() >= std::chrono::day{28}; };
  return std::ranges::count(dates, dates[0].day(), &date::day) == std::ssize(dates) ||
         std::ranges::all_of(dates, late);
}

std::vector<int> months_in_steps(const date_reading& dates) {
  std::vector<int> months;
  for (const date& own : dates)
    months.push_back(12 * static_cast<int>(own.year()) +
                     static_cast<int>(static_cast<unsigned>(own.month())));
  return in_steps(months);
}

std::vector<int> dates_in_steps(const date_reading& dates) {
  std::vector<int> times = months_in_steps(dates);
  if (is_monthly(dates) && std::ranges::max(times) <= most_steps_a_period * std::ssize(dates))
    return times;
  for (std::size_t k = 0; k < dates.size(); ++k)
    times[k] = static_cast<int>(std::chrono::sys_days{dates[k]}.time_since_epoch().count());
  return days_in_steps(times);
}

/// Gathers the ways in which all of some labels of one form can be dates.
class date_readings {
 public:
  explicit date_readings(const std::vector<period_parts>& all) { add_all(all); }

  /// Of two readings, such as of 01/10/2019 and 01/11/2019, the one that keeps to a day of the
  /// month is meant.
  [[nodiscard]] std::optional<std::vector<int>> steps() const {
    const bool monthly = std::ranges::any_of(readings_, is_monthly);
    std::set<std::vector<int>> found;
    for (const date_reading& own : readings_) {
      if (is_monthly(own) == monthly) found.insert(dates_in_steps(own));
    }
    return found.size() == 1 ? std::optional{*found.begin()} : std::nullopt;
  }

  [[nodiscard]] bool empty() const { return readings_.empty(); }

 private:
  /// `read` gives a label's year, month and day.
  bool add(const std::vector<period_parts>& all,
           const std::function<std::array<int, 3>(const period_parts&)>& read) {
    date_reading dates;
    for (const period_parts& own : all) {
      const auto [year, month, day] = read(own);
      if (year == 0 || month < 1 || month > 12 || day < 1 || day > 31 ||
          !dates.emplace_back(std::chrono::year{year} / month / day).ok())
        return false;
    }
    readings_.push_back(std::move(dates));
    return true;
  }

  void add_all(std::vector<period_parts> all) {
    using parts = const period_parts&;
    const std::size_t count = all[0].numbers.size();
    const auto is_long_year = [&](std::size_t k) {
      return std::ranges::all_of(all, [&](parts own) { return own.numbers[k].size() == 4; });
    };
    // A fiscal year counts as the one in which it begins.
    for (std::size_t k = 1; k < count && all[0].month == 0 && (count == 2 || !all[0].stem.empty());
         ++k) {
      if (!std::ranges::all_of(all, [&](parts own) { return own.ends_year(k); })) continue;
      if (count == 2)
        return void(add(all, [](parts own) { return std::array{own.year(0), 1, 1}; }));
      for (period_parts& own : all)
        own.numbers.erase(own.numbers.begin() + static_cast<index_t>(k));
      return add_all(all);
    }
    if (all[0].month > 0 && count > 0 && count < 3) {
      const std::size_t year = is_long_year(0) ? 0 : count - 1;
      add(all, [&](parts own) {
        return std::array{own.year(year), own.month, count == 1 ? 1 : own.number(1 - year)};
      });
      // In "Oct 10" the number may be a day, which as a year would leave the periods far apart.
      if (count > 1 || is_long_year(0) || empty()) return;
      const auto [first, last] = std::ranges::minmax(readings_[0]);
      if (std::ranges::count(all, all[0].month, &period_parts::month) < std::ssize(all) &&
          (last.year() - first.year()).count() > std::ssize(all))
        readings_.clear();
    } else if (count == 1) {
      add_run_together(all);
    } else if (count == 2) {
      for (const std::size_t year : {0, 1}) {
        if (!is_long_year(1 - year)) add_parts_of_years(all, year);
      }
    } else if (count == 3 && is_long_year(0)) {
      add(all, [](parts own) { return std::array{own.year(0), own.number(1), own.number(2)}; });
    } else if (count == 3) {
      add(all, [](parts own) { return std::array{own.year(2), own.number(1), own.number(0)}; });
      add(all, [](parts own) { return std::array{own.year(2), own.number(0), own.number(1)}; });
      if (!is_long_year(2))
        add(all, [](parts own) { return std::array{own.year(0), own.number(1), own.number(2)}; });
    }
  }

  /// Such as 20194, 42019, 201910 and 20191001.
  void add_run_together(const std::vector<period_parts>& all) {
    for (const bool year_first : {true, false}) {
      std::vector<period_parts> split = all;
      for (period_parts& own : split) {
        const std::string digits = own.numbers[0];
        if (digits.size() < 5 || digits.size() > 8) return;
        const std::string rest = digits.substr(year_first ? 4 : 0, digits.size() - 4);
        own.numbers = {rest};
        if (rest.size() > 2)
          own.numbers = {rest.substr(0, rest.size() - 2), rest.substr(rest.size() - 2)};
        own.numbers.insert(year_first ? own.numbers.begin() : own.numbers.end(),
                           digits.substr(year_first ? 0 : rest.size(), 4));
        if (own.numbers.size() != split[0].numbers.size()) return;
      }
      // Any other number of five digits is more likely a count of days.
      const auto is_usual = [&](const period_parts& own) {
        const int year = own.year(year_first ? 0 : own.numbers.size() - 1);
        return (year >= 1900 && year < 2100) || (year >= 2500 && year < 2600);
      };
      if (std::ranges::all_of(split, is_usual)) add_all(std::move(split));
    }
  }

  /// Halves, quarters or months. Unless a letter says which, it is the longest that the numbers
  /// allow.
  void add_parts_of_years(const std::vector<period_parts>& all, std::size_t year) {
    int most = 0;
    for (const period_parts& own : all)
      most = std::max(most, own.numbers[1 - year].size() > 1 ? 12 : own.number(1 - year));
    const std::string stem = all[0].stem.substr(all[0].stem.starts_with("fy") ? 2 : 0);
    const auto abbreviates = [&](std::string_view words) {
      return !stem.empty() && words.find(' ' + stem) != std::string_view::npos;
    };
    if (abbreviates(" week wk semana semaine") && !abbreviates(" semestre"))
      return add_weeks(all, year);
    const int months = abbreviates(" quarter qtr trimestre")    ? 3
                       : abbreviates(" half semester semestre") ? 6
                       : abbreviates(" month mes mois")         ? 1
                       : !stem.empty()                          ? 0
                       : most > 4                               ? 1
                       : most > 2                               ? 3
                                                                : 6;
    if (months == 0) return;
    add(all, [&](const period_parts& own) {
      return std::array{own.year(year), 1 + months * (std::min(own.number(1 - year), 99) - 1), 1};
    });
  }

  void add_weeks(const std::vector<period_parts>& all, std::size_t year) {
    using namespace std::chrono;
    date_reading dates;
    for (const period_parts& own : all) {
      if (own.year(year) == 0 || own.number(1 - year) < 1 || own.number(1 - year) > 53) return;
      dates.emplace_back(sys_days{std::chrono::year{own.year(year)} / 1 / Thursday[1]} +
                         weeks{own.number(1 - year) - 1});
    }
    readings_.push_back(std::move(dates));
  }

  std::vector<date_reading> readings_;
};

/// Whole numbers, or years with a fraction such as 2019.25.
std::optional<std::vector<int>> numbers_in_steps(const std::vector<std::string>& labels) {
  constexpr double least_day = 10'000;  // Stata and Excel count days.
  std::vector<int> times;
  bool days = true;
  for (const std::string& label : labels) {
    const double value = parse_number(label).value_or(0.1);
    if (4 * value != floor(4 * value) || abs(value) > 1e8) return std::nullopt;
    times.push_back(static_cast<int>(4 * value));
    days = days && value >= least_day;
  }
  if (!days) return in_steps(times);
  for (int& time : times) time /= 4;
  return days_in_steps(times);
}

/// Labels that are all of one form.
std::optional<std::vector<int>> alike_in_steps(const std::vector<std::string>& labels,
                                               const std::vector<period_parts>& all) {
  const period_parts& first = all[0];
  std::optional<std::vector<int>> numbers = numbers_in_steps(labels);
  if (!std::ranges::all_of(all, [&](const period_parts& own) {
        return own.numbers.size() == first.numbers.size() && own.stem == first.stem &&
               (own.month > 0) == (first.month > 0);
      }))
    return numbers;
  if (numbers && first.numbers.size() > 1) return numbers;
  if (const date_readings dates{all}; !dates.empty()) return dates.steps();
  if (first.numbers.size() + (first.month > 0 ? 1 : 0) != 1) return std::nullopt;

  std::vector<int> times;
  std::vector<int> years;
  for (const period_parts& own : all) {
    times.push_back(own.month > 0 ? own.month : own.number(0));
    if (own.month == 0 && own.numbers[0].size() == 2) years.push_back(own.year(0));
  }
  // Months alone may run into the next year, unless they come in the order of the calendar.
  if (first.month > 0)
    return std::ranges::is_sorted(times) ? std::optional{in_steps(times)} : std::nullopt;
  const auto span = [](const std::vector<int>& own) {
    return std::ranges::max(own) - std::ranges::min(own);
  };
  if (years.size() == all.size() && span(years) < span(times)) return in_steps(years);
  return numbers || std::ranges::min(times) < 0 ? numbers : in_steps(times);
}

}  // namespace

std::optional<std::vector<int>> times_of_labels(const std::vector<std::string>& labels) {
  if (labels.size() < 2) return std::vector<int>(labels.size());
  const std::vector<period_parts> all(labels.begin(), labels.end());
  if (std::optional<std::vector<int>> steps = alike_in_steps(labels, all)) return steps;
  // Whatever else they say, each may have a year of its own.
  std::vector<int> years;
  for (const period_parts& own : all) {
    const auto first = std::ranges::find(own.numbers, 4U, &std::string::size);
    const int year = first == own.numbers.end() ? 0 : own.year(first - own.numbers.begin());
    if (year == 0 || std::ranges::count(years, year) > 0) return std::nullopt;
    years.push_back(year);
  }
  return in_steps(years);
}

}  // namespace smallarea::detail::steps
