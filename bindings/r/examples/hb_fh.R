country <- example_country()
by_area <- direct(country$survey, y = "welfare", area = "area", weight = "weight")
hb_fh(by_area, covariates = country$areas, formula = mean ~ x1 + x4, area = "area", smooth = TRUE)
