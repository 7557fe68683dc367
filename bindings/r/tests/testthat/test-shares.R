skip_if_not_installed("metafor")

test_that("the multivariate fit of shares is metafor's", {
  set.seed(1)
  areas <- data.frame(area = 1:40, x = stats::rnorm(40))
  rows <- areas[rep(1:40, 60 + 5 * (1:40)), ]
  chances <- exp(cbind(0, 0.4 * areas$x, -0.5) + matrix(stats::rnorm(120, sd = 0.3), 40))
  rows$status <- vapply(rows$area, function(d) sample(c("a", "b", "c"), 1, prob = chances[d, ]), "")
  own <- direct(rows, y = "factor(status)", area = "area", covariances = TRUE, textbook = TRUE,
                quiet = TRUE)
  found <- fh(own$estimates, covariates = areas, area = "area", formula = share ~ x,
              covariances = own$covariances, textbook = TRUE, quiet = TRUE)

  long <- subset(own$estimates, indicator != "share:c")
  long$x <- rep(areas$x, each = 2)
  errors <- diag(long$se^2)
  first <- 2 * (1:40) - 1
  between <- subset(own$covariances, other_indicator == "share:b")$covariance
  errors[cbind(first, first + 1)] <- errors[cbind(first + 1, first)] <- between
  peer <- metafor::rma.mv(estimate ~ 0 + indicator + indicator:x, errors, data = long,
                          random = ~ indicator | area, struct = "UN",
                          control = list(rel.tol = 1e-12))
  effects <- kronecker(diag(40), peer$G)
  fitted <- c(peer$X %*% peer$beta)
  expected <- fitted + c(effects %*% solve(effects + errors, long$estimate - fitted))
  expect_equal(subset(found$estimates, indicator != "share:c")$estimate, expected, tolerance = 1e-6)
})
