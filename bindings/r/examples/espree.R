country <- example_country()
earlier <- eb(
  country$survey,
  census = country$census, formula = welfare ~ x1 + x2 + x3 + x4 + x5, area = "area",
  line = "line", pseudo_census = TRUE, categories = c("region", "x4")
)
espree(
  earlier$pseudo_census,
  survey = country$later_survey, area = "area", outcome = "poor", y = "welfare", line = "line",
  margin = c("poor:region", "poor:x4"), weight = "weight", strata = "stratum", psu = "cluster"
)
