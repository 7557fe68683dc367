# Prints the median seconds of a REML fit, and its area variance.
suppressMessages(library(lme4))
survey <- read.csv(commandArgs(TRUE)[1])
model <- reformulate(c(grep("^x", names(survey), value = TRUE), "(1 | area)"), "y")
times <- numeric(7)
for (i in seq_along(times)) times[i] <- system.time(fit <- lmer(model, survey))[["elapsed"]]
cat(median(times), format(VarCorr(fit)$area[1], digits = 15), "\n")
