# Writes gb2.csv (synthetic, with a column of welfare for each family) and gb2_expected.csv: each
# family's posterior from rstan 2.21.
suppressMessages({library(rstan); library(posterior)})
set.seed(3)
d <- data.frame(area = rep(1:12, sample(4:30, 12, TRUE)))
d$x <- round(rnorm(nrow(d)), 2)
scale <- exp(1 + 0.5 * d$x + 0.4 * rnorm(12)[d$area])
draw <- function(power, p, q) signif(scale * (rgamma(nrow(d), p) / rgamma(nrow(d), q))^(1 / power), 5)
d <- cbind(d, "generalized-gamma" = draw(2.5, 0.8, 1.6), gamma = draw(1, 4, 6), exponential = draw(1, 1, 1.5))
write.csv(d, "gb2.csv", row.names = FALSE, quote = FALSE)
model <- stan_model("gb2.stan", boost_lib = "/usr/include")
rows <- list()
for (family in 1:3) {
  fit <- sampling(model, list(n = nrow(d), p = 2, areas = 12, x = cbind(1, d$x), y = d[[2 + family]], area = d$area, family = family),
                  chains = 4, warmup = 1000, iter = 6000, seed = 1, refresh = 0, control = list(adapt_delta = 0.95))
  stopifnot(get_num_divergent(fit) == 0)
  ours <- c(area_variance = "area_variance", alpha = "alpha", gamma = "gamma", "beta[1]" = "x0", "beta[2]" = "x1",
            "effect[1]" = "effect[1]", "effect[7]" = "effect[7]")
  for (name in setdiff(names(ours), if (family > 1) "gamma")) {
    x <- as.array(fit)[, , name]
    if (!grepl("[", name, fixed = TRUE)) x <- log(x)  # These have heavy tails.
    rows[[length(rows) + 1]] <- data.frame(case = paste(names(d)[2 + family], c("mean", "mean_mcse", "sd", "sd_mcse")), name = ours[[name]],
                                           value = c(mean(x), mcse_mean(x), sd(x), mcse_sd(x)))
  }
}
write.csv(do.call(rbind, rows), "gb2_expected.csv", row.names = FALSE, quote = FALSE)
