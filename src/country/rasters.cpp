#include <src/app/messages.hpp>
#include <src/country/country.hpp>
#include <src/files/maps/map_files.hpp>

namespace smallarea::app {

void write_rasters(const std::vector<settlement>& settlements, std::uint64_t seed,
                   const raster_files& files) {
  // Pixels of about 2 km, which reach well past the coast.
  constexpr int side = 800;
  constexpr double step = 0.02;
  constexpr int glow = 3;  // How many pixels a settlement's light reaches.
  const map_point corner{geography::in_degrees({0, 0}).x - side * step / 2,
                         geography::in_degrees({0, 0}).y + side * step / 2};
  std::vector<float> lights(std::size_t{side} * side);
  std::vector<float> people(lights.size());
  random_stream random{~seed};
  files.clusters << "cluster,longitude,latitude\n";
  for (index_t k = 0; k < std::ssize(settlements); ++k) {
    const settlement& own = settlements[k];
    const int x =
        std::clamp(static_cast<int>((own.place.x - corner.x) / step), glow, side - glow - 1);
    const int y =
        std::clamp(static_cast<int>((corner.y - own.place.y) / step), glow, side - glow - 1);
    people[y * side + x] += static_cast<float>(own.people);
    const double brightness = 10 * std::exp(3 * own.log_welfare + 0.5 * random.normal());
    for (int down = -glow; down <= glow; ++down) {
      for (int across = -glow; across <= glow; ++across)
        lights[(y + down) * side + x + across] +=
            static_cast<float>(brightness * std::exp(-(down * down + across * across) / 8.0));
    }
    if (!own.sampled) continue;
    const double east = 0.025 * (random.uniform() - 0.5);
    const double north = 0.025 * (random.uniform() - 0.5);
    files.clusters << padded_label('C', k, std::ssize(settlements)) << ','
                   << format_number(own.place.x + east, 6) << ','
                   << format_number(own.place.y + north, 6) << '\n';
  }
  const gdal_library& gdal = load_gdal("{rasters} writes GeoTIFF", "leave it out");
  const raster_grid grid{side, side, {corner.x, step, 0, corner.y, 0, -step}, {}};
  files.lights << gdal.raster_bytes(grid, lights);
  files.people << gdal.raster_bytes(grid, people);
}

}  // namespace smallarea::app
