example_country <- function(households = 20000, areas = 40, sample = 1500, seed = 1) {
  folder <- tempfile("country")
  simulate(
    households = households, areas = areas, sample = sample, later = TRUE, seed = seed,
    out = folder, quiet = TRUE
  )
  names <- c("survey", "census", "population", "later_survey")
  country <- lapply(stats::setNames(nm = names), function(name) {
    utils::read.csv(file.path(folder, paste0(name, ".csv")))
  })
  census <- country$census
  means <- stats::aggregate(census[c("x1", "x2", "x4")], census[c("area", "region")], mean)
  means$households <- as.vector(table(census$area)[as.character(means$area)])
  c(country, list(areas = means, map = file.path(folder, "areas.geojson")))
}
