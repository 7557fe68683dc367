# Usage: mcmc.R jags|stan MODEL DATA.csv
# Prints the smallest bulk ESS per second, and the area variance's posterior mean and its Monte
# Carlo error. The time covers warm-up and sampling, and leaves out compiling the model.
suppressMessages(library(posterior))
arguments <- commandArgs(TRUE)
peer <- arguments[1]
model <- arguments[2]
here <- dirname(sub("--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
d <- read.csv(arguments[3])
x <- cbind(1, as.matrix(d[grep("^x", names(d))]))
group <- as.integer(factor(d$area))
data <- list(n = nrow(x), p = ncol(x), x = x, y = d$y)
if (model == "fh") {
  data$psi <- seq(0.05, 0.25, length.out = nrow(d))
} else if (model == "bym2") {
  pairs <- read.csv(file.path(dirname(arguments[3]), "pairs.csv")) + 1
  adjacent <- matrix(0, nrow(d), nrow(d))
  adjacent[as.matrix(pairs)] <- adjacent[as.matrix(pairs[2:1])] <- 1
  spectrum <- eigen(diag(rowSums(adjacent)) - adjacent, symmetric = TRUE)
  variances <- 1 / spectrum$values[-nrow(d)]
  scaling <- exp(mean(log(spectrum$vectors[, -nrow(d)]^2 %*% variances)))
  distance <- function(phi, g = variances / scaling) sqrt(sum(phi * (g - 1) - log1p(phi * (g - 1))))
  rate <- uniroot(function(r) expm1(-r * distance(0.5)) / expm1(-r * distance(1)) - 2 / 3, c(1e-6, 10), tol = 1e-10)
  data <- c(data, list(psi = d$v, pairs = nrow(pairs), from = pairs$from, to = pairs$to, scaling = scaling,
                       eigenvalues = variances / scaling, phi_rate = rate$root,
                       sd_rate = -log(0.01) / (3 * sqrt(mean((d$y - mean(d$y))^2)))))
} else if (model == "three_level") {
  first <- match(seq_len(max(group)), group)
  area <- as.integer(factor(d$area[first] %% 30))
  data <- list(n = nrow(x), p = ncol(x), y = c(scale(d$y)), y_sd = sd(d$y), psu = group, psus = max(group),
               area = area, areas = max(area), x = cbind(1, scale(x[, -1]))[first[match(seq_len(max(area)), area)], ])
} else {
  data <- c(data, list(area = group, areas = max(group)))
}
iterations <- c(fh = 5000, nested = if (peer == "jags") 150 else 400, three_level = 2000, gb2 = 500, logit = 1000, bym2 = 3000)[[model]]
watched <- c("area_variance", "beta", "effect", if (!model %in% c("fh", "logit")) "other")

if (peer == "jags") {
  suppressMessages(library(rjags))
  load.module("glm", quiet = TRUE)  # Updates the coefficients and effects as one block.
  set.seed(1)
  start <- list(.RNG.name = "base::Mersenne-Twister", .RNG.seed = 1)
  fit <- jags.model(file.path(here, paste0(model, ".jags")), data, start, n.adapt = 0, quiet = TRUE)
  time <- system.time({
    adapt(fit, max(50, iterations / 10), end.adaptation = TRUE, progress.bar = "none")
    draws <- as_draws_array(coda.samples(fit, watched, iterations, progress.bar = "none"))
  })[["elapsed"]]
} else {
  suppressMessages(library(rstan))
  cache <- file.path(Sys.getenv("SMALLAREA_STAN_CACHE", tempdir()), paste0(model, "-", tools::md5sum(file.path(here, paste0(model, ".stan"))), ".rds"))
  # A model that is read back in the session that compiled it does not load.
  compiled <- if (file.exists(cache)) readRDS(cache) else stan_model(file.path(here, paste0(model, ".stan")), boost_lib = "/usr/include")
  if (!file.exists(cache)) saveRDS(compiled, cache)
  fit <- sampling(compiled, data, watched, chains = 1, warmup = min(1000, iterations), iter = min(1000, iterations) + iterations, seed = 1, refresh = 0)
  time <- sum(get_elapsed_time(fit))
  draws <- subset_draws(as_draws_array(as.array(fit)), watched)
}
variance <- extract_variable_matrix(draws, "area_variance")
cat(min(apply(draws, 3, ess_bulk)) / time, mean(variance), mcse_mean(variance), "\n")
