# What calibrate(), postStratify() or rake() has done to a design, as columns and options.

# It is NULL unless the design has been adjusted once, as a whole. Such a design keeps the rows that
# subset() leaves out, without their weights. They are listed as `outside`.
calibration_parts <- function(design) {
  if (length(design$postStrata) != 1) {
    return(NULL)
  }
  step <- design$postStrata[[1]]
  weights <- sampling_weights(design)
  outside <- which(weights == 0)
  dummies <- function(groups) outer(c(groups), unique(c(groups)), `==`) + 0
  if (inherits(step, "greg_calibration")) {
    if (step$stage != 0 || !inherits(step$qr, "qr") || any(step$w == 0)) {
      return(NULL)
    }
    # The step holds the variables times the roots of the design weights, and in `w` the final
    # weights over those roots. A row outside the subset adds the same whatever its weight is.
    weights[outside] <- abs(step$w[outside])
    before <- (weights / step$w)^2
    variables <- qr.X(step$qr) * (step$w / weights)
  } else if (inherits(step, "raking")) {
    weights[outside] <- attr(step[[length(step)]], "weights")[outside]
    # The survey package takes the margins out of a raked design's residuals without weights.
    before <- rep(1, length(weights))
    variables <- do.call(cbind, lapply(step, dummies))
  } else {
    weights[outside] <- attr(step, "weights")[outside]
    before <- attr(step, "oldweights")
    variables <- dummies(step)
  }
  names <- paste0(".calibration", seq_len(ncol(variables)))
  list(
    columns = c(
      list(.weight = weights, .design_weight = replace(c(before), weights == 0, 1)),
      stats::setNames(lapply(seq_along(names), function(j) c(variables[, j])), names)
    ),
    options = list(
      weights_fit = paste("~ 0 +", paste(names, collapse = " + ")), design_weight = ".design_weight"
    ),
    outside = outside
  )
}
