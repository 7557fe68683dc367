country <- example_country()
result <- eb(
  country$survey,
  census = country$census, formula = welfare ~ x1 + x2 + x3 + x4 + x5, area = "area", line = "line"
)
report(result, fit = result, map = country$map, out = tempfile(fileext = ".html"))
