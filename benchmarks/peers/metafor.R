# Prints the seconds of a REML fit alone, without predictions, and its area variance.
suppressMessages(library(metafor))
areas <- read.csv(commandArgs(TRUE)[1])
x <- as.matrix(areas[grep("^x", names(areas))])
psi <- seq(0.05, 0.25, length.out = nrow(areas))
time <- system.time(fit <- rma(areas$y, psi, mods = x, method = "REML"))[["elapsed"]]
cat(time, format(fit$tau2, digits = 15), "\n")
