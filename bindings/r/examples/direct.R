country <- example_country()
direct(
  country$survey,
  y = "welfare", area = "region", line = "line", weight = "weight", strata = "stratum",
  psu = "cluster"
)
direct(
  country$survey,
  y = "factor(x3)", area = "region", where = "x2 >= 30", weight = "weight",
  ratios = "industry_off_farm=industry/(industry+services)"
)

if (requireNamespace("survey", quietly = TRUE)) {
  design <- survey::svydesign(~cluster, strata = ~stratum, weights = ~weight, data = country$survey)
  direct(design, y = ~welfare, area = ~region, line = ~line)
}
