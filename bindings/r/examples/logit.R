country <- example_country()
logit(
  country$survey,
  census = country$census, formula = welfare ~ x1 + x2 + x3 + x4 + x5, area = "area",
  line = "line", levels = "all"
)
logit(
  country$survey,
  census = country$census, formula = ~ x2 + x3, area = "area",
  deprivations = c("I(welfare < line)", "I(x1 < 6)", "I(size > 5)"), cutoff = 0.5
)
logit(
  country$survey,
  census = country$census, formula = factor(x3) ~ x1 + x4, area = "area",
  ratios = "industry_off_farm=industry/(industry+services)"
)
