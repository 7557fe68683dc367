country <- example_country()
model <- eb(
  country$survey,
  census = country$census, formula = welfare ~ x1 + x2 + x3 + x4 + x5, area = "area",
  line = "line", bootstrap = 50
)
alone <- direct(country$survey, y = "welfare", area = "area", line = "line", weight = "weight")
compare(model, other = alone)
