country <- example_country()
chosen <- select(country$survey, formula = welfare ~ x1 + x2 + x3 + size, transform = "log")
chosen$formula
