# Makes a synthetic seed and observed table, and R's Poisson fit with the seed as an offset.
set.seed(1)
cells <- expand.grid(a = c("a1", "a2", "a3"), b = c("b1", "b2"), c = c("c1", "c2", "c3", "c4"))
cells$seed <- round(rgamma(nrow(cells), 3, 0.1), 1)
cells$observed <- rpois(nrow(cells), cells$seed * exp(0.3 * as.integer(cells$a) * as.integer(cells$b)))
write.csv(cells, "log_linear.csv", row.names = FALSE, quote = FALSE)
fit <- glm(observed ~ a * b + c + offset(log(seed)), poisson, cells, control = list(epsilon = 1e-14))
rows <- function(case, values) data.frame(case, name = names(values), value = format(values, digits = 14, trim = TRUE))
write.csv(rbind(rows("coefficients", coef(fit)), rows("se", sqrt(diag(vcov(fit)))), rows("fit", c(aic = AIC(fit)))),
          "log_linear_expected.csv", row.names = FALSE, quote = FALSE)
