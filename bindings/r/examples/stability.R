before <- example_country()$survey
after <- transform(before, welfare = welfare * (1 + 0.5 * x4))
suppressWarnings(
  stability(before, later = after, formula = log(welfare) ~ x1 + x4, weight = "weight")
)
