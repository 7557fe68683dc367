country <- example_country()
validate(
  country$population,
  formula = welfare ~ x1 + x2 + x3 + x4 + x5, area = "area", line = "line",
  methods = c("direct", "eb"), fraction = 0.1, samples = 5, replicates = 20
)
