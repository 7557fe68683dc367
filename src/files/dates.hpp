#pragma once

#include <chrono>
#include <smallarea/frames/column.hpp>

namespace smallarea::app {

/// How a format stores a date as a number.
struct date_scale {
  enum class unit { day, month, quarter, half };

  std::chrono::year_month_day origin;
  double ticks = 1;  ///< In a day, if the number counts days or parts of them.
  unit counted = unit::day;
  unit shown = unit::day;

  /// As 2019-10-01 with any time of day, 2019-10, 2019Q4 or 2019H2. A number that no calendar
  /// reaches keeps its digits.
  [[nodiscard]] std::string text(double value) const;
};

/// The scale of a display format of Stata, SPSS or SAS, such as %td, ADATE10 or YYMMDD10, or
/// nothing if it does not show a date.
std::optional<date_scale> stata_dates(std::string_view format);
std::optional<date_scale> spss_dates(std::string_view format);
std::optional<date_scale> sas_dates(std::string_view format);

/// True of a number format of Excel that shows a date, such as d-mmm-yy.
bool shows_excel_date(std::string_view format);

}  // namespace smallarea::app
