# Prints the seconds of a fit with 25 nodes, and its area variance. glmer's default optimiser takes
# longer, and stops short of the maximum on these data.
suppressMessages(library(lme4))
survey <- read.csv(commandArgs(TRUE)[1])
model <- reformulate(c(grep("^x", names(survey), value = TRUE), "(1 | area)"), "y")
control <- glmerControl(optimizer = "bobyqa")
time <- system.time(fit <- glmer(model, survey, binomial, control, nAGQ = 25))[["elapsed"]]
cat(time, format(VarCorr(fit)$area[1], digits = 15), "\n")
