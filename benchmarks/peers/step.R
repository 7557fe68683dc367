# Prints the median seconds of a search in both directions from the full model, and its last AIC.
survey <- read.csv(commandArgs(TRUE)[1])
model <- reformulate(grep("^x", names(survey), value = TRUE), "y")
times <- numeric(3)
for (i in seq_along(times)) {
  times[i] <- system.time(fit <- step(lm(model, survey), direction = "both", trace = 0))[["elapsed"]]
}
cat(median(times), format(extractAIC(fit)[2], digits = 15), "\n")
