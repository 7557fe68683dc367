country <- example_country()
direct(
  country$survey,
  y = "welfare", area = "region", line = "line", weight = "weight", strata = "stratum",
  psu = "cluster"
)

if (requireNamespace("survey", quietly = TRUE)) {
  design <- survey::svydesign(~cluster, strata = ~stratum, weights = ~weight, data = country$survey)
  direct(design, y = ~welfare, area = ~region, line = ~line)
}
