country <- example_country()
multilevel(
  country$survey,
  formula = welfare ~ x1 + x2, area = "area", psu = "cluster", weight = "weight", line = "line",
  unsampled_psus = TRUE
)
