country <- example_country()
result <- hb(
  country$survey,
  census = country$census, formula = welfare ~ x1 + x2 + x3 + x4 + x5, area = "area",
  line = "line", iterations = 200, draws = TRUE
)
decide(result, indicator = "fgt0", above = 0.3)
