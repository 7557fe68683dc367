#include <ostream>
#include <src/country/country.hpp>

namespace smallarea::app {
namespace {

enum country_stream : std::uint64_t {
  of_map,
  of_clusters,
  of_sample,
  of_area,
  of_cluster,
  of_selection,
  of_change,
  of_place
};

/// Appends a comma and a number, and returns the number as it was written.
double append_rounded(std::string& row, double value, int decimals) {
  constexpr std::array<double, 5> powers{1, 10, 100, 1000, 10000};
  const double rounded = std::round(value * powers[decimals]) / powers[decimals] + 0.0;
  std::array<char, 330> text;
  row += ',';
  row.append(text.data(),
             std::to_chars(text.begin(), text.end(), rounded, std::chars_format::fixed).ptr);
  return rounded;
}

/// What a cluster's households have in common.
struct neighbourhood {
  double development;  ///< Raises the covariates, so that areas differ in them.
  bool urban;
  double effect;  ///< Of the area and the cluster, on log welfare.
  double line;
};

neighbourhood describe_cluster(const country_options& options, const geography& map, int area,
                               random_stream& random) {
  random_stream of_this_area{options.seed, {of_area, static_cast<std::uint64_t>(area)}};
  const map_area& place = map.areas[area];
  const double trend = 0.45 * place.centre.x + 0.35 * std::sin(3 * place.centre.y);
  const double level = trend + 0.3 * of_this_area.normal();
  const double area_effect = options.area_sd * of_this_area.normal();
  const double development = level + 0.25 * random.normal();
  const bool urban = development + random.normal() > 0.5;
  const double regional =
      0.15 *
      random_stream{options.seed, {of_change, static_cast<std::uint64_t>(place.region)}}.normal();
  const double growth = options.later ? 0.1 + regional + (urban ? 0.2 : 0) : 0;
  return {development, urban, growth + area_effect + options.cluster_sd * random.normal(),
          3000.0 + 100 * (place.region % 5)};
}

/// Appends x1 to xP, and returns their part in log welfare. They stand for years of schooling, the
/// head's age, the sector of work, living in a town, and then a mix of measures and possessions.
double append_covariates(std::string& row, int count, const neighbourhood& place,
                         random_stream& random) {
  const double minor = 0.16 / std::sqrt(std::max(count - 4, 1));
  double sum = 0;
  for (int j = 1; j <= count; ++j) {
    const double latent = random.normal() + 0.5 * place.development;
    if (j == 1) {
      sum += 0.06 * (append_rounded(row, std::clamp(7 + 3.5 * latent, 0.0, 20.0), 0) - 7);
    } else if (j == 2) {
      sum += 0.005 * (append_rounded(row, 18 + 7 * random.gamma(4), 0) - 46);
    } else if (j == 3) {
      row += latent < -0.2 ? ",farming" : latent < 0.5 ? ",industry" : ",services";
      sum += latent < -0.2 ? -0.15 : latent < 0.5 ? 0.03 : 0.16;
    } else if (j == 4) {
      sum += 0.2 * (append_rounded(row, place.urban ? 1 : 0, 0) - 0.33);
    } else if (j % 3 == 0) {
      sum += 2 * minor * (append_rounded(row, latent > 0 ? 1 : 0, 0) - 0.5);
    } else {
      sum += (j % 4 == 0 ? -minor : minor) * append_rounded(row, latent, 3);
    }
  }
  return sum;
}

void write_headers(int covariates, const country_files& files) {
  std::string names = "region,area,cluster,size,line";
  for (int j = 1; j <= covariates; ++j) names += ",x" + std::to_string(j);
  files.census << names << '\n';
  files.population << names << ",welfare\n";
  files.survey << names << ",welfare,weight,stratum\n";
}

/// Somewhere well inside a convex area.
map_point draw_place(const map_area& area, random_stream random) {
  const std::size_t side = random.below(area.outline.size());
  const map_point a = area.outline[side];
  const map_point b = area.outline[(side + 1) % area.outline.size()];
  const double along = random.uniform();
  const double out = 0.9 * std::sqrt(random.uniform());
  return geography::in_degrees({std::lerp(area.centre.x, std::lerp(a.x, b.x, along), out),
                                std::lerp(area.centre.y, std::lerp(a.y, b.y, along), out)});
}

}  // namespace

std::vector<settlement> write_country(const country_options& options, const country_files& files,
                                      const progress_callback& progress) {
  const geography map{options.areas, random_stream{options.seed, {of_map}}};
  std::vector<country_cluster> clusters =
      draw_clusters(options, random_stream{options.seed, {of_clusters}});
  const std::uint64_t survey_seed = options.later ? ~options.seed : options.seed;
  draw_sample(clusters, map, options.sample, random_stream{survey_seed, {of_sample}});
  map.write_geojson(files.map);
  write_headers(options.covariates, files);

  std::vector<settlement> settlements;
  double written = 0;
  std::string row;
  for (index_t position = 0; position < std::ssize(clusters); ++position) {
    const country_cluster& cluster = clusters[position];
    random_stream random{options.seed, {of_cluster, static_cast<std::uint64_t>(position)}};
    random_stream selection{survey_seed, {of_selection, static_cast<std::uint64_t>(position)}};
    const neighbourhood place = describe_cluster(options, map, cluster.area, random);
    const std::string region = map.region_label(map.areas[cluster.area].region);
    const std::string where = region + ',' + map.area_label(cluster.area) + ',' +
                              padded_label('C', position, std::ssize(clusters));
    settlement& seen = settlements.emplace_back(settlement{
        .place = draw_place(
            map.areas[cluster.area],
            random_stream{options.seed, {of_place, static_cast<std::uint64_t>(position)}}),
        .sampled = cluster.sampled > 0});
    for (index_t left = cluster.households, wanted = cluster.sampled; left > 0; --left) {
      row = where;
      seen.people +=
          append_rounded(row, 1 + std::floor(random.gamma(3) * (place.urban ? 1.0 : 1.25)), 0);
      append_rounded(row, place.line, 0);
      const double explained = append_covariates(row, options.covariates, place, random);
      files.census << row << '\n';
      double error = options.household_sd * random.normal();
      if (options.later) error = 0.6 * error + 0.8 * options.household_sd * selection.normal();
      append_rounded(row, std::max(0.01, 4600 * std::exp(explained + place.effect + error)), 2);
      seen.log_welfare +=
          (explained + place.effect + error) / static_cast<double>(cluster.households);
      files.population << row << '\n';
      if (selection.below(left) >= wanted) continue;
      --wanted;
      append_rounded(row, cluster.weight, 4);
      files.survey << row << ',' << region << '\n';
    }
    written += static_cast<double>(cluster.households);
    if (progress) progress("Households", written / static_cast<double>(options.households));
  }
  return settlements;
}

}  // namespace smallarea::app
