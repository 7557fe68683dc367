# Writes one small synthetic survey as CSV, and as Stata and SPSS files from haven 2.5, with value
# labels and missing codes.
library(haven)
set.seed(4)
n <- 60
districts <- c("North, upper", "S\u00e3o Jo\u00e3o", "East", "West \"old\"", "Centre")
d <- data.frame(area = rep(1:5, n / 5), sector = sample(1:2, n, TRUE), age = sample(20:70, n, TRUE), note = "1,5")
d$welfare <- round(exp(7 + 0.01 * d$age + 0.3 * d$sector + 0.3 * rnorm(5)[d$area] + 0.4 * rnorm(n)), 3)
d$age[7] <- NA
write.csv(transform(d, area = districts[area], sector = c("farm", "town")[sector]), "labelled.csv", row.names = FALSE, fileEncoding = "UTF-8")
age <- d$age
d$area <- labelled(d$area, setNames(1:5, districts))
d$sector <- labelled(d$sector, c(farm = 1, town = 2))
d$age <- labelled(ifelse(is.na(age), tagged_na("a"), age), c(refused = tagged_na("a")))
write_dta(d, "labelled.dta")
d$age <- labelled_spss(ifelse(is.na(age), 99, age), c(refused = 99), na_values = 99)
write_sav(d, "labelled.sav")
