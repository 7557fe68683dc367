# Makes shared.csv, a synthetic survey with regions, areas, clusters and sexes, and shared_expected.csv,
# which has lme4's fits of the normal and the logistic model with an effect for each.
library(lme4)
set.seed(1)
d <- expand.grid(household = 1:6, cluster = 1:3, area = 1:40)
d <- d[runif(nrow(d)) < 0.9, -1]
d$region <- (d$area - 1) %/% 5
d$cluster <- 3 * d$area + d$cluster
d$group <- sample(4, nrow(d), replace = TRUE)
d$x <- round(rnorm(nrow(d)), 2)
effect <- function(unit, sd) rnorm(max(unit) + 1, sd = sd)[unit + 1]
d$y <- round(5 + 0.5 * d$x + effect(d$region, 0.5) + effect(d$area, 0.4) + effect(d$cluster, 0.3) +
               effect(d$group, 0.3) + rnorm(nrow(d)), 2)
write.csv(d, "shared.csv", row.names = FALSE, quote = FALSE)

effects <- "x + (1 | area) + (1 | cluster) + (1 | region) + (1 | group)"
normal <- lmer(paste("y ~", effects), d,
               control = lmerControl(optimizer = "bobyqa", optCtrl = list(rhoend = 1e-10)))
logistic <- glmer(paste("I(y < 5) ~", effects), d, binomial, control = glmerControl(optimizer = "bobyqa"))
rows <- function(model, fit) {
  parts <- as.data.frame(VarCorr(fit))
  means <- tapply(fitted(fit), d$area, mean)
  data.frame(model, name = c("(Intercept)", "x", paste0(sub("Residual", "unit", parts$grp), "_variance"),
                             names(means)),
             value = signif(c(fixef(fit), parts$vcov, means), 9))
}
write.csv(rbind(rows("normal", normal), rows("logistic", logistic)), "shared_expected.csv",
          row.names = FALSE, quote = FALSE)
