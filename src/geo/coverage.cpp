#include <numeric>
#include <src/geo/coverage.hpp>

// An edge that rises by some height within a row adds that height to every pixel on its right, and
// a part of it to those that it crosses. With signs for the edges' directions, that leaves the
// polygon's area in each pixel. A row first holds the differences between its pixels.

namespace smallarea::app {
namespace {

void add_crossing(std::span<double> row, double from, double to, double height) {
  const auto [left, right] = std::minmax(from, to);
  const auto width = static_cast<double>(row.size());
  if (left >= width) return;
  if (right <= 0) return void(row[0] += height);
  if (left < 0) row[0] += height * -left / (right - left);
  for (auto pixel = static_cast<std::size_t>(std::max(left, 0.0)); pixel < row.size(); ++pixel) {
    const auto start = static_cast<double>(pixel);
    const double first = std::max(left, start);
    const double last = std::min(right, start + 1);
    const double own = left == right ? height : height * (last - first) / (right - left);
    const double passed = own * ((first + last) / 2 - start);
    row[pixel] += own - passed;
    if (pixel + 1 < row.size()) row[pixel + 1] += passed;
    if (last == right) break;
  }
}

}  // namespace

std::vector<double> covered_shares(const polygon& part, const pixel_window& window) {
  const auto width = static_cast<std::size_t>(window.width);
  std::vector<double> shares(width * window.height);
  const auto row_at = [&](int y) { return std::span{shares}.subspan(y * width, width); };
  for (const ring& corners : part) {
    const double sign = (doubled_area(corners) > 0) == (&corners == part.data()) ? -1 : 1;
    for (std::size_t i = 0; i < corners.size(); ++i) {
      const auto [a, b] = std::minmax(
          corners[i], corners[(i + 1) % corners.size()],
          [](const map_position& one, const map_position& other) { return one[1] < other[1]; });
      const double direction = &a == &corners[i] ? sign : -sign;
      const double top = std::max(a[1] - window.top, 0.0);
      const double bottom = std::min<double>(b[1] - window.top, window.height);
      if (!(top < bottom)) continue;
      const double slope = (b[0] - a[0]) / (b[1] - a[1]);
      const double start = a[0] - window.left;
      const double level = a[1] - window.top;
      for (auto y = static_cast<int>(top); y < bottom; ++y) {
        const double from = std::max<double>(top, y);
        const double to = std::min<double>(bottom, y + 1);
        add_crossing(row_at(y), start + slope * (from - level), start + slope * (to - level),
                     direction * (to - from));
      }
    }
  }
  for (int y = 0; y < window.height; ++y)
    std::partial_sum(row_at(y).begin(), row_at(y).end(), row_at(y).begin());
  return shares;
}

}  // namespace smallarea::app
