# Writes three_level.csv (synthetic) and three_level_expected.csv: the three-level posterior from
# JAGS 4.3.1, and the two-fold fit from lme4 1.1-31.
suppressMessages({library(rjags); library(posterior); library(lme4)})
set.seed(2)
psus <- expand.grid(psu = 1:3, group = c("rural", "urban"), area = 1:8)[-c(2, 3, 10:12, 20), ]
d <- psus[rep(seq_len(nrow(psus)), sample(3:8, nrow(psus), TRUE)), ]
cell <- as.integer(factor(paste(d$area, d$group)))
psu <- as.integer(factor(paste(d$area, d$group, d$psu)))
urban <- d$group == "urban"
d$x <- round(50 + 10 * rnorm(8), 1)[d$area]
d$y <- round(exp(6 + 0.02 * d$x + 0.4 * urban + 0.5 * rnorm(max(cell))[cell] +
                 0.35 * rnorm(max(psu))[psu] + 0.5 * rnorm(nrow(d))))
d$weight <- sample(10:40, nrow(d), TRUE)
d$line <- ifelse(urban, 1200, 900)
write.csv(d, "three_level.csv", row.names = FALSE, quote = FALSE)

t <- log(d$y)
d$cell <- factor(cell)
d$psu <- factor(d$psu)
model <- jags.model(textConnection("model {
  for (i in 1:n) {
    t[i] ~ dnorm(theta[psu[i]], pow(sigma[3], -2))
    poor[i] <- phi((cut[i] - theta[psu[i]]) / sigma[3])
  }
  for (p in 1:psus) { theta[p] ~ dnorm(mu[cell_of[p]], pow(sigma[2], -2)) }
  for (c in 1:cells) { mu[c] ~ dnorm(a[group_of[c]] + b[group_of[c]] * x[c], pow(sigma[1], -2)) }
  for (g in 1:2) { a[g] ~ dnorm(0, 1)
                   b[g] ~ dnorm(0, 1) }
  for (k in 1:3) { sigma[k] ~ dnorm(0, 1) T(0, ) }
  rate <- shares %*% poor
}"), list(n = nrow(d), t = c(scale(t)), cut = (log(d$line) - mean(t)) / sd(t), psu = psu,
          psus = max(psu), cells = max(cell), cell_of = cell[match(1:max(psu), psu)],
          group_of = 1 + urban[match(1:max(cell), cell)], x = c(scale(d$x))[match(1:max(cell), cell)],
          shares = prop.table(t(outer(d$area, 1:8, "==") * d$weight), 1)),
  lapply(1:4, function(i) list(.RNG.name = "base::Mersenne-Twister", .RNG.seed = i)), 4, quiet = TRUE)
update(model, 2000, progress.bar = "none")
draws <- as_draws_array(coda.samples(model, c("sigma", "a", "b", "rate"), 50000, 5, progress.bar = "none"))
get <- function(name, i) extract_variable_matrix(draws, sprintf("%s[%d]", name, i))

rows <- list()
put <- function(case, name, value) rows[[length(rows) + 1]] <<- data.frame(case, name, value)
keep <- function(name, x) put(c("mean", "mean_mcse", "sd", "sd_mcse"), name, c(mean(x), mcse_mean(x), sd(x), mcse_sd(x)))
for (k in 1:3) keep(c("area_variance", "cluster_variance", "unit_variance")[k], (sd(t) * get("sigma", k))^2)
for (g in 1:2) {
  slope <- sd(t) * get("b", g) / sd(d$x)
  keep(sprintf("x[%s]", levels(d$group)[g]), slope)
  keep(sprintf("(Intercept)[%s]", levels(d$group)[g]), mean(t) + sd(t) * get("a", g) - slope * mean(d$x))
}
for (area in 1:8) keep(sprintf("fgt0[%d]", area), get("rate", area))

for (method in c("reml", "ml")) {
  fit <- lmer(t ~ x + urban + (1 | cell) + (1 | cell:psu), d, REML = method == "reml",
              control = lmerControl(optimizer = "bobyqa", optCtrl = list(rhoend = 1e-12)))
  if (!isSingular(fit)) {  # bobyqa leaves six digits of a small variance, so Newton's method goes on.
    deviance <- update(fit, devFunOnly = TRUE)
    theta <- getME(fit, "theta")
    slope <- function(x) apply(diag(1e-5, 2), 1, function(h) (deviance(x + h) - deviance(x - h)) / 2e-5)
    for (step in 1:3) theta <- theta - solve(optimHess(theta, deviance), slope(theta))
    fit <- update(fit, start = unname(theta), control = lmerControl(optimizer = NULL))
  }
  put(method, c("area", "cluster", "unit", "log_likelihood", paste0("beta", 0:2), paste0("se", 0:2)),
      c(VarCorr(fit)[["cell"]], VarCorr(fit)[["cell:psu"]], sigma(fit)^2, logLik(fit), fixef(fit), sqrt(diag(vcov(fit)))))
}
write.csv(do.call(rbind, rows), "three_level_expected.csv", row.names = FALSE, quote = FALSE)
