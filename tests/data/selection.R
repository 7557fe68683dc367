# Writes selection.csv (synthetic) and selection_expected.csv. R 4.2.2, glmnet 4.1-6, survey 4.1-1.
suppressMessages({library(glmnet); library(survey)})
set.seed(1)
n <- 120
d <- data.frame(a = rnorm(n), b = rnorm(n), e = rnorm(n), f = rnorm(n),
                g = sample(c("p", "q", "r"), n, TRUE), h = sample(c("s", "t", "u", "v"), n, TRUE))
d$c <- d$a + d$b + rnorm(n, sd = 0.6)
d$y <- with(d, a + b + 0.2 * e + 0.5 * (g == "q") + 0.4 * a * (g == "r") + rnorm(n))
d$w <- runif(n, 1, 4)
d[] <- lapply(d, function(x) if (is.numeric(x)) round(x, 3) else x)
d$stratum <- rep(1:5, c(40, 30, 30, 10, 10))
d$psu <- rep(1:12, each = 10)
write.csv(d, "selection.csv", row.names = FALSE, quote = FALSE)

rows <- list()
put <- function(case, name, value) rows[[length(rows) + 1]] <<- data.frame(case, name, value)
scope <- y ~ a * g + b + c + e + f + h + e:f
for (case in c("forward", "backward", "both", "both_empty", "bic", "weighted")) {
  d$used <- if (case == "weighted") d$w / mean(d$w) else 1
  start <- lm(if (case %in% c("forward", "both_empty")) y ~ 1 else scope, d, weights = used)
  fit <- step(start, scope, direction = if (case %in% c("forward", "backward")) case else "both",
              k = if (case == "bic") log(n) else 2, trace = 0)
  put(case, sub("^$", "start", fit$anova$Step), fit$anova$AIC)
}
fit <- lm(y ~ a + b + c + g, d)
tests <- drop1(fit, test = "F")[-1, ]
put("f", rownames(tests), tests$`F value`)
put("p", rownames(tests), tests$`Pr(>F)`)
put("vif", "c", 1 / (1 - summary(lm(c ~ a + b + g, d))$r.squared))
r <- cor(model.matrix(fit)[, -1])
put("vif", "g", det(r[4:5, 4:5]) * det(r[1:3, 1:3]) / det(r))

x <- as.matrix(d[c("a", "b", "c", "e", "f")])
largest <- glmnet(x, d$y)$lambda[1]
path <- glmnet(x, d$y, lambda = largest * 1e-4^(0:99 / 99), thresh = 1e-14)
put("lasso", "largest", largest)
put("lasso_steps", colnames(x), rowSums(as.matrix(path$beta)[, -1] != 0))

for (size in c(3, 5, 9, 120)) put("shapiro", size, shapiro.test(d$y[1:size])$p.value)
for (size in c(9, 120)) put("ks", size, suppressWarnings(ks.test(d$e[1:size], "pnorm"))$p.value)
for (rule in c("certainty", "adjust", "average")) {
  options(survey.lonely.psu = rule)
  put("lonely", rule, SE(svymean(~y, svydesign(~psu, strata = ~stratum, weights = ~w, data = d)))[1])
}
write.csv(do.call(rbind, rows), "selection_expected.csv", row.names = FALSE, quote = FALSE)
