country <- example_country()
eb(
  country$survey,
  census = country$census, formula = welfare ~ x1 + x2 + x3 + x4 + x5, area = "area",
  line = "line", size = "size", levels = c("region", "all")
)
