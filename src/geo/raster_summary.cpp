#include <numbers>
#include <set>
#include <src/app/messages.hpp>
#include <src/files/maps/map_files.hpp>
#include <src/geo/raster_summary.hpp>
#include <src/system/system.hpp>

namespace smallarea::app {
namespace {

constexpr std::size_t most_classes = 100;

const gdal_library& gdal_for_raster(const std::string& path) {
  return load_gdal(path + " is a raster",
                   "summarise it by area in a GIS and give auto that table as {covariates}");
}

/// Does something with a raster, and names that in any failure.
template <std::invocable Work>
auto with_raster(const std::string& path, const Work& work) {
  try {
    return work();
  } catch (const input_error&) {
    throw;
  } catch (const std::runtime_error& failure) {
    reject("cannot read ", path, " (", failure.what(),
           "). It must be a whole GeoTIFF, so download or export it again");
  }
}

raster_file open_raster_file(const std::string& path, const raster_grid* onto = nullptr) {
  if (std::error_code ignored; !std::filesystem::is_regular_file(path, ignored))
    reject("there is no raster file ", in_quotes(path), ". Check its path");
  const gdal_library& gdal = gdal_for_raster(path);
  raster_file file = with_raster(
      path, [&] { return gdal.open_raster(platform::absolute_path(path).string(), onto); });
  if (file.grid.projection.empty())
    reject(path,
           " has no projection, so it cannot be laid over the map. Give it the right one, as with "
           "gdal_edit.py -a_srs EPSG:4326");
  return file;
}

/// In square metres, near the raster's middle.
double pixel_area(const gdal_library& gdal, const raster_grid& grid) {
  const std::array<double, 6>& at = grid.corner_and_steps;
  const double unit = gdal.metres_in_unit(grid.projection);
  const map_position scale =
      unit > 0 ? map_position{unit, unit} : metres_in_degrees(at[3] + at[5] * grid.height / 2);
  return std::abs(at[1] * at[5] - at[2] * at[4]) * scale[0] * scale[1];
}

pixel_window overlap_of(const pixel_window& a, const pixel_window& b) {
  const int left = std::max(a.left, b.left);
  const int top = std::max(a.top, b.top);
  return {left, top, std::min(a.left + a.width, b.left + b.width) - left,
          std::min(a.top + a.height, b.top + b.height) - top};
}

/// A window's values, and weights for its pixels or for its rows.
struct window_pixels {
  pixel_window window;
  std::vector<double> values{};
  std::vector<double> weights{};
};

/// Also returns the area that the part has there.
std::pair<pixel_totals, double> totals_within(const polygon& part, const pixel_window& box,
                                              const window_pixels& pixels, bool with_classes) {
  constexpr double rounding = 1e-10;  // In the shares of pixels that are not covered.
  const std::vector<double> shares = covered_shares(part, box);
  const bool by_row = pixels.weights.size() < pixels.values.size();
  pixel_totals own;
  double area = 0;
  double shift = std::nan("");  // The first value. Deviations from it keep their digits.
  for (int y = 0; y < box.height; ++y) {
    const index_t row = box.top + y - pixels.window.top;
    const index_t first = row * pixels.window.width + box.left - pixels.window.left;
    for (int x = 0; x < box.width; ++x) {
      const double share = shares[index_t{y} * box.width + x];
      const double value = pixels.values[first + x];
      area += share;
      if (share < rounding || std::isnan(value)) continue;
      const double weight = share * pixels.weights[by_row ? row : first + x];
      if (std::isnan(shift)) shift = value;
      own.sum += share * value;
      own.least = std::min(own.least, value);
      own.most = std::max(own.most, value);
      own.weight += weight;
      own.mean += weight * (value - shift);
      own.squares += weight * detail::square(value - shift);
      if (with_classes && own.classes.size() <= most_classes) own.classes[value] += weight;
    }
  }
  if (own.weight == 0) return {own, area};
  own.mean /= own.weight;
  own.squares = std::max(own.squares - own.weight * detail::square(own.mean), 0.0);
  own.mean += shift;
  return {own, area};
}

}  // namespace

raster_request::raster_request(std::string_view text) {
  const std::size_t equals = text.find('=');
  if (equals == 0 || equals == std::string_view::npos || equals + 1 == text.size())
    reject("{raster} is ", in_quotes(text),
           "; expected a column's name and a file, as in {raster = lights=lights.tif}");
  name = detail::trim(text.substr(0, equals));
  path = text.substr(equals + 1);
  constexpr std::array<std::string_view, 6> statistics{"mean", "sum", "sd", "min", "max", "shares"};
  // A path may have colons of its own.
  for (std::error_code ignored;
       !std::filesystem::exists(path, ignored) && path.find(':') != std::string::npos;) {
    const std::string word = path.substr(path.rfind(':') + 1);
    const double number = detail::parse_number(word).value_or(0);
    if (const auto* const found = std::ranges::find(statistics, word); found != statistics.end()) {
      statistic = static_cast<zonal_statistic>(found - statistics.begin());
    } else if (number >= 1 && number < 1e6 && number == std::floor(number)) {
      band = static_cast<int>(number);
    } else if (std::filesystem::exists(path.substr(0, path.rfind(':')), ignored)) {
      reject("{raster} ends in ", in_quotes(word),
             "; expected a band's number, or one of mean, sum, sd, min, max and shares");
    } else {
      break;
    }
    path.resize(path.rfind(':'));
  }
}

void pixel_totals::add(const pixel_totals& other) {
  sum += other.sum;
  least = std::min(least, other.least);
  most = std::max(most, other.most);
  for (const auto& [value, own] : other.classes) classes[value] += own;
  if (other.weight == 0) return;
  const double step = other.mean - mean;
  const double share = other.weight / (weight + other.weight);
  squares += other.squares + detail::square(step) * weight * share;
  mean += step * share;
  weight += other.weight;
}

double pixel_totals::value(zonal_statistic statistic) const {
  if (least > most) return std::nan("");
  if (statistic == zonal_statistic::sum) return sum;
  if (statistic == zonal_statistic::min || statistic == zonal_statistic::max)
    return statistic == zonal_statistic::min ? least : most;
  if (weight == 0) return std::nan("");
  return statistic == zonal_statistic::sd ? std::sqrt(squares / weight) : mean;
}

raster_overlay::raster_overlay(const std::string& path, const std::string& weights,
                               std::vector<outline> zones, const std::string& projection)
    : path_{path}, weights_path_{weights}, values_{open_raster_file(path)}, areas_(zones.size()) {
  const gdal_library& gdal = gdal_for_raster(path);
  if (!weights.empty()) {
    const raster_file people = open_raster_file(weights);
    const bool finer = pixel_area(gdal, people.grid) < 0.99 * pixel_area(gdal, values_.grid);
    weights_ = finer ? people : open_raster_file(weights, &values_.grid);
    if (finer) values_ = open_raster_file(path, &people.grid);
  }
  with_raster(path, [&] {
    in_degrees_ = gdal.metres_in_unit(values_.grid.projection) == 0;
    gdal.project(projection, values_.grid.projection, zones);
  });
  place(std::move(zones));
  divide();
}

void raster_overlay::place(std::vector<outline> zones) {
  const raster_grid& grid = values_.grid;
  const auto [left, across, skew, top, turn, down] = grid.corner_and_steps;
  const double determinant = across * down - skew * turn;
  // Some rasters count longitudes from 0 to 360, or go on past 180 in another way.
  std::vector<double> turns{0};
  if (in_degrees_ && left + across * (grid.width - 1) > 180) turns.push_back(360);
  if (in_degrees_ && left + across < -180) turns.push_back(-360);
  for (index_t zone = 0; zone < std::ssize(zones); ++zone) {
    for (const polygon& part : std::exchange(zones[zone], {})) {
      for (const ring& corners : part)
        areas_[zone] +=
            std::abs(doubled_area(corners) / determinant) / (&corners == part.data() ? 2 : -2);
      for (const double added : turns) {
        polygon shape = part;
        detail::bounding_box box;
        for (ring& corners : shape) {
          for (map_position& corner : corners) {
            const double x = corner[0] + added - left;
            const double y = corner[1] - top;
            corner = {(down * x - skew * y) / determinant, (across * y - turn * x) / determinant};
          }
          box.add(corners);
        }
        if (!(box.low[0] < grid.width && box.low[1] < grid.height && box.high[0] > 0 &&
              box.high[1] > 0))
          continue;
        const auto x = static_cast<int>(std::max(box.low[0], 0.0));
        const auto y = static_cast<int>(std::max(box.low[1], 0.0));
        parts_.push_back(
            {zone,
             std::move(shape),
             {x, y, static_cast<int>(std::min<double>(box.high[0] + 1, grid.width)) - x,
              static_cast<int>(std::min<double>(box.high[1] + 1, grid.height)) - y}});
      }
    }
  }
}

void raster_overlay::divide() {
  constexpr int usual_pixels = 1 << 21;
  constexpr double most_pixels = 5e10;
  // Windows are whole blocks of the file, unless those are very large.
  const auto [block_width, block_height] = values_.block;
  const int width =
      std::min({values_.grid.width, std::max(4096 / block_width, 1) * block_width, usual_pixels});
  const int rows = usual_pixels / width;
  const int height = rows < block_height ? rows : rows / block_height * block_height;
  double pixels = 0;
  std::map<std::pair<int, int>, std::vector<index_t>> members;
  for (index_t k = 0; k < std::ssize(parts_); ++k) {
    const pixel_window& box = parts_[k].box;
    if ((pixels += 1.0 * box.width * box.height) > most_pixels)
      reject("the zones span over 50 billion pixels of ", path_,
             ". Make it coarser, as with gdalwarp -r average");
    for (int y = box.top / height; y <= (box.top + box.height - 1) / height; ++y) {
      for (int x = box.left / width; x <= (box.left + box.width - 1) / width; ++x)
        members[{y, x}].push_back(k);
    }
  }
  for (auto& [place, own] : members) {
    std::array<int, 4> ends{values_.grid.width, values_.grid.height, 0, 0};
    for (const index_t k : own) {
      const pixel_window& box = parts_[k].box;
      ends = {std::min(ends[0], box.left), std::min(ends[1], box.top),
              std::max(ends[2], box.left + box.width), std::max(ends[3], box.top + box.height)};
    }
    windows_.emplace_back(overlap_of({place.second * width, place.first * height, width, height},
                                     {ends[0], ends[1], ends[2] - ends[0], ends[3] - ends[1]}),
                          std::move(own));
  }
}

void raster_overlay::read_weights(const pixel_window& window, std::vector<double>& weights) const {
  weights.resize(static_cast<std::size_t>(window.height) * (weights_ ? window.width : 1));
  if (weights_) {
    with_raster(weights_path_, [&] { weights_->read(1, window, weights.data()); });
    for (double& weight : weights) weight = weight > 0 ? weight : 0;
    return;
  }
  const std::array<double, 6>& at = values_.grid.corner_and_steps;
  for (int y = 0; y < window.height; ++y)
    weights[y] =
        in_degrees_
            ? std::abs(std::cos((at[3] + at[5] * (window.top + y + 0.5)) * std::numbers::pi / 180))
            : 1;
}

std::vector<pixel_totals> raster_overlay::totals(int band, bool with_classes,
                                                 const executor& workers) const {
  std::vector<pixel_totals> zones(areas_.size());
  std::vector<double> inside(zones.size());
  std::set<double> classes;
  window_pixels pixels{};
  for (const auto& [window, listed] : windows_) {
    const std::vector<index_t>& members = listed;
    pixels.window = window;
    pixels.values.resize(static_cast<std::size_t>(window.width) * window.height);
    with_raster(path_, [&] { values_.read(band, pixels.window, pixels.values.data()); });
    read_weights(window, pixels.weights);
    std::vector<std::pair<pixel_totals, double>> found(members.size());
    workers.for_each(std::ssize(members), [&](index_t k) {
      const placed_part& part = parts_[members[k]];
      found[k] =
          totals_within(part.shape, overlap_of(part.box, pixels.window), pixels, with_classes);
    });
    for (std::size_t k = 0; k < members.size(); ++k) {
      zones[parts_[members[k]].zone].add(found[k].first);
      inside[parts_[members[k]].zone] += found[k].second;
      for (const auto& entry : found[k].first.classes) classes.insert(entry.first);
    }
    if (classes.size() > most_classes)
      reject(path_, " has over ", most_classes,
             " different values, so they are no classes. Ask for its mean");
  }
  for (std::size_t zone = 0; zone < zones.size(); ++zone)
    zones[zone].beyond = inside[zone] < 0.99 * areas_[zone];
  return zones;
}

}  // namespace smallarea::app
