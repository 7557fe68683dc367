# The methods that R has for any fitted model.

need_fit <- function(object, what) {
  if (is.null(object$fit)) bad_option(object$command, "() fits no model, so it has no ", what)
}

coef.smallarea_result <- function(object, ...) {
  need_fit(object, "coefficients")
  vapply(object$fit$coefficients, function(own) own$estimate, 0)
}

vcov.smallarea_result <- function(object, ...) {
  names <- names(coef(object))
  if (length(object$model$covariance) != length(names)^2) {
    bad_option("these coefficients come from several models, and have no joint covariance. ",
               "summary() gives their standard errors")
  }
  matrix(as.double(object$model$covariance), length(names), dimnames = list(names, names))
}

confint.smallarea_result <- function(object, parm, level = 0.95, ...) {
  need_fit(object, "coefficients")
  if (!is.numeric(level) || !isTRUE(level > 0 & level < 1)) {
    refuse("level", level, "a number between 0 and 1")
  }
  shares <- (1 + c(-1, 1) * level) / 2
  errors <- vapply(object$fit$coefficients, function(own) c(own$se, NA_real_)[1], 0)
  ends <- coef(object) + outer(errors, stats::qnorm(shares))
  colnames(ends) <- paste(format(100 * shares, digits = 3, trim = TRUE), "%")
  if (missing(parm)) ends else ends[parm, , drop = FALSE]
}

fitted.smallarea_result <- function(object, ...) {
  need_fit(object, "fitted values")
  if (length(object$model$fitted) == 0) {
    bad_option("this model keeps no fitted values. as.data.frame() gives the areas' estimates")
  }
  object$model$fitted
}

residuals.smallarea_result <- function(object, ...) {
  predicted <- stats::fitted(object)
  object$model$observed - predicted
}

# That which `select` or `auto` chose, or else that which was given.
formula.smallarea_result <- function(x, ...) {
  if (is.null(x[["formula"]])) given_formula(x) else x[["formula"]]
}

given_formula <- function(x) {
  if (is.null(x$given_formula)) bad_option(x$command, "() was given no formula")
  stats::as.formula(x$given_formula, globalenv())
}

update.smallarea_result <- function(object, formula., ..., # nolint: object_name_linter.
                                    evaluate = TRUE) {
  call <- object$call
  if (!missing(formula.)) call$formula <- stats::update(given_formula(object), formula.)
  changes <- as.list(match.call(expand.dots = FALSE)$...)
  if (any(names2(changes) == "")) bad_option("update() takes the options to change by name")
  names(changes)[names(changes) == "data"] <- first_option(object$command)
  for (name in names(changes)) call[name] <- changes[name]
  if (evaluate) eval(call, parent.frame()) else call
}
