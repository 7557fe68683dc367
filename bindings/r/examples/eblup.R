country <- example_country()
eblup(
  country$survey,
  means = country$areas, formula = welfare ~ x1 + x2 + x4, area = "area", population = "households"
)
