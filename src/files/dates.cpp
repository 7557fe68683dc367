#include <src/app/messages.hpp>
#include <src/files/dates.hpp>

namespace smallarea::app {
namespace {

using date_unit = date_scale::unit;
constexpr double seconds_in_day = 86'400;
constexpr std::chrono::year_month_day start_of_1960 = std::chrono::year{1960} / 1 / 1;

bool starts_with_any(std::string_view text, std::initializer_list<std::string_view> starts) {
  return std::ranges::any_of(starts, [&](std::string_view own) { return text.starts_with(own); });
}

std::string two_digits(unsigned number) { return message(number < 10 ? "0" : "", number); }

}  // namespace

std::string date_scale::text(double value) const {
  using namespace std::chrono;
  constexpr double most_days = 3e6;
  const int step = counted == unit::month ? 1 : counted == unit::quarter ? 3 : 6;
  const double days_on = counted == unit::day ? value / ticks : 31 * step * value;
  if (!(std::abs(days_on) < most_days)) return detail::number_label(value);
  const sys_seconds moment =
      counted == unit::day
          ? sys_days{origin} + seconds{std::llround(days_on * seconds_in_day)}
          : sys_seconds{sys_days{origin + months{step * static_cast<int>(std::floor(value))}}};
  const year_month_day date{floor<days>(moment)};
  const auto month = static_cast<unsigned>(date.month());
  const std::string year = std::to_string(static_cast<int>(date.year()));
  if (shown == unit::quarter) return message(year, 'Q', (month + 2) / 3);
  if (shown == unit::half) return message(year, 'H', (month + 5) / 6);
  if (shown == unit::month) return message(year, '-', two_digits(month));
  std::string day =
      message(year, '-', two_digits(month), '-', two_digits(static_cast<unsigned>(date.day())));
  const auto time = static_cast<unsigned>((moment - floor<days>(moment)).count());
  if (time == 0) return day;
  return message(day, ' ', two_digits(time / 3600), ':', two_digits(time / 60 % 60), ':',
                 two_digits(time % 60));
}

std::optional<date_scale> stata_dates(std::string_view format) {
  const std::string kind =
      detail::lower_case(format.substr(std::min(format.find_first_not_of("%-"), format.size())));
  if (starts_with_any(kind, {"td", "d"})) return date_scale{start_of_1960};
  if (kind.starts_with("tc")) return date_scale{start_of_1960, 1000 * seconds_in_day};
  for (const auto& [name, unit] :
       {std::pair{"tm", date_unit::month}, {"tq", date_unit::quarter}, {"th", date_unit::half}}) {
    if (kind.starts_with(name)) return date_scale{start_of_1960, 1, unit, unit};
  }
  return std::nullopt;
}

std::optional<date_scale> spss_dates(std::string_view format) {
  if (!starts_with_any(
          format, {"DATE", "ADATE", "EDATE", "JDATE", "SDATE", "YMDHMS", "WKYR", "QYR", "MOYR"}))
    return std::nullopt;
  return date_scale{std::chrono::year{1582} / 10 / 14, seconds_in_day, date_unit::day,
                    format.starts_with("QYR")    ? date_unit::quarter
                    : format.starts_with("MOYR") ? date_unit::month
                                                 : date_unit::day};
}

std::optional<date_scale> sas_dates(std::string_view format) {
  if (starts_with_any(format, {"DATETIME", "DATEAMPM", "DTDATE", "E8601DT", "B8601DT", "IS8601DT"}))
    return date_scale{start_of_1960, seconds_in_day};
  if (starts_with_any(format, {"DATE", "DDMMYY", "MMDDYY", "YYMMDD", "E8601DA", "B8601DA",
                               "IS8601DA", "WEEKDAT", "WORDDAT", "JULIAN", "YEAR"}))
    return date_scale{start_of_1960};
  if (starts_with_any(format, {"MONYY", "YYMON", "YYMM", "MMYY"}))
    return date_scale{start_of_1960, 1, date_unit::day, date_unit::month};
  if (format.starts_with("YYQ"))
    return date_scale{start_of_1960, 1, date_unit::day, date_unit::quarter};
  return std::nullopt;
}

bool shows_excel_date(std::string_view format) {
  std::string codes;  // Without what is quoted, escaped or in brackets.
  for (std::size_t at = 0; at < format.size(); ++at) {
    const char c = format[at];
    if (c == '"' || c == '[') {
      at = std::min(format.find(c == '"' ? '"' : ']', at + 1), format.size());
    } else if (c == '\\' || c == '_' || c == '*') {
      ++at;
    } else {
      codes += c;
    }
  }
  codes = detail::lower_case(codes);
  return codes.find_first_of("0#") == std::string::npos
             ? codes.find_first_of("yd") != std::string::npos || codes.starts_with("mmm")
             : codes.find("yy") != std::string::npos;
}

}  // namespace smallarea::app
