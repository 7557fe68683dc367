# Writes logistic.csv (synthetic) and logistic_expected.csv: fits by lme4 1.1, and posteriors from
# rstan 2.21. Nobody in the first area has the outcome y. `count` is out of `trials`.
suppressMessages({library(lme4); library(rstan); library(posterior)})
set.seed(4)
d <- data.frame(area = rep(1:16, sample(6:30, 16, TRUE)))
n <- nrow(d)
d <- cbind(d, cluster = sample(3, n, TRUE), x1 = round(rnorm(n), 2), x2 = rbinom(n, 1, 0.4),
           weight = sample(9, n, TRUE), trials = sample(60, n, TRUE))
cluster <- as.integer(factor(3 * d$area + d$cluster))
odds <- -0.8 + 0.9 * d$x1 - 0.6 * d$x2 + rnorm(16)[d$area]
d$y <- rbinom(n, 1, plogis(odds + 0.8 * rnorm(max(cluster))[cluster])) * (d$area > 1)
d$count <- rbinom(n, d$trials, plogis(odds))
write.csv(d, "logistic.csv", row.names = FALSE, quote = FALSE)

rows <- list()
keep <- function(case, name, value) rows[[length(rows) + 1]] <<- data.frame(case, name, value)
exact <- glmerControl("bobyqa", tolPwrss = 1e-12, optCtrl = list(rhoend = 1e-10))
sums <- function(x) ave(x, d$area, FUN = sum)
cases <- list(plain = list(d$y, rep(1, n)), counts = list(d$count / d$trials, d$trials),
              size = list(d$y, d$weight * sums(rep(1, n)) / sums(d$weight)),
              effective = list(d$y, d$weight * sums(d$weight) / sums(d$weight^2)))
for (case in names(cases)) {
  d$share <- cases[[case]][[1]]
  d$mass <- cases[[case]][[2]]
  fit <- glmer(share ~ x1 + x2 + (1 | area), d, binomial, exact, weights = mass, nAGQ = 25)
  keep(case, c(paste0("x", 0:2), paste0("se", 0:2), "area_variance"),
       c(coef(summary(fit))[, 1:2], VarCorr(fit)$area[1]))
}

model <- stan_model("logistic.stan", boost_lib = "/usr/include")
for (two_fold in 0:1) {
  data <- list(n = n, areas = 16, clusters = max(cluster), two_fold = two_fold, x = cbind(d$x1, d$x2),
               scales = c(2 * sqrt(mean((d$x1 - mean(d$x1))^2)), 1), y = d$y, area = d$area, cluster = cluster)
  fit <- sampling(model, data, chains = 4, warmup = 1000, iter = 11000, seed = 1, refresh = 0,
                  control = list(adapt_delta = 0.95))
  stopifnot(get_num_divergent(fit) == 0)
  ours <- c("spread[1]" = "area_variance", intercept = "x0", "slopes[1]" = "x1", "slopes[2]" = "x2",
            "effect[1]" = "effect[1]", "effect[7]" = "effect[7]")
  if (two_fold) ours <- c(ours, "spread[2]" = "cluster_variance", cluster_effect = "cluster_effect[1:1]")
  for (name in names(ours)) {  # The variances' rows are of their square roots.
    x <- as.array(fit)[, , name]
    keep(paste(c("one-fold", "two-fold")[two_fold + 1], c("mean", "mean_mcse", "sd", "sd_mcse")),
         ours[[name]], c(mean(x), mcse_mean(x), sd(x), mcse_sd(x)))
  }
}
write.csv(do.call(rbind, rows), "logistic_expected.csv", row.names = FALSE, quote = FALSE)
