# Prints the median seconds of one fit of a dense table to two-way margins of the outcome, to the
# tolerance of our refits, and the first area's share of the poor.
files <- commandArgs(TRUE)
shape <- c(1623, 2, 4, 4, 2, 2, 2, 2)
seed <- array(pmax(read.csv(files[1])$count, 1e-4), shape)
survey <- read.csv(files[2])
totals <- xtabs(weight ~ ., survey)
target <- array(rep(totals / shape[1], each = shape[1]), shape)
times <- numeric(3)
for (i in seq_along(times)) {
  times[i] <- system.time(
    fit <- loglin(target, lapply(3:8, function(j) c(2, j)), start = seed, fit = TRUE,
                  eps = 1e-8 * sum(totals) / 8, iter = 1000, print = FALSE)$fit)[["elapsed"]]
}
cat(median(times), format(sum(fit[1, 2, , , , , , ]) / sum(fit[1, , , , , , , ]), digits = 15), "\n")
