country <- example_country()
result <- eb(
  country$survey,
  census = country$census, formula = welfare ~ x1 + x2 + x3 + x4 + x5, area = "area",
  line = "line", indicators = "fgt0"
)
benchmark(result, indicator = "fgt0", target = 0.25)
