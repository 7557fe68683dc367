country <- example_country()
result <- auto(
  country$survey,
  census = country$census, formula = welfare ~ x1 + x2 + x3 + x4 + x5, area = "area",
  line = "line", size = "size", bootstrap = 50
)
result$formula
result$candidates
