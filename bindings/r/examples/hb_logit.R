country <- example_country()
hb_logit(
  country$survey,
  census = country$census, formula = I(welfare < line) ~ x1 + x2 + x3 + x4 + x5, area = "area"
)
