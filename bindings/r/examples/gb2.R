country <- example_country()
gb2(
  country$survey,
  census = country$census, formula = welfare ~ x1 + x2 + x3 + x4 + x5, area = "area",
  line = "line", iterations = 200
)
