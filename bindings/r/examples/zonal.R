folder <- tempfile()
simulate(households = 5000, areas = 20, sample = 500, out = folder)
wells <- data.frame(name = c("a", "b"), longitude = c(-20, -21), latitude = c(-14, -13.5))
zonal(
  file.path(folder, "areas.geojson"),
  map_key = "area", points = wells, coordinates = c("longitude", "latitude")
)
