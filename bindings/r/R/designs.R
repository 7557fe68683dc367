# The survey package's design objects, as a data frame and the options that describe it.

# The arguments, with any design in `survey` replaced, and the findings about what that leaves out.
# `known` names the command's options.
with_design <- function(given, known) {
  design <- given[["survey"]]
  if (!inherits(design, c("survey.design", "svyrep.design"))) {
    return(list(given = given))
  }
  if (!inherits(design, c("survey.design2", "svyrep.design")) || !is.data.frame(design$variables)) {
    refuse("survey", design, "a design in memory from svydesign() or svrepdesign()")
  }
  parts <- if (!"variance_method" %in% known) {
    model_parts(design, "weight" %in% known)
  } else if (inherits(design, "svyrep.design")) {
    replicate_parts(design)
  } else {
    stage_parts(design)
  }
  for (name in intersect(names(parts$options), names(given))) {
    bad_option("`", name, "` would be ignored, since the design gives it; leave it out")
  }
  columns <- c(unclass(design$variables), parts$columns)
  given$survey <- structure(
    columns,
    class = "data.frame", row.names = c(NA, -nrow(design$variables))
  )
  given <- c(given, parts$options, parts$defaults[setdiff(names(parts$defaults), names(given))])
  findings <- lapply(parts$limits, function(text) finding("design-simplified", "warning", text))
  list(given = given, findings = findings)
}

sampling_weights <- function(design) {
  as.vector(unlist(if (inherits(design, "svyrep.design")) design$pweights else 1 / design$prob))
}

# A model takes no more of a design than its weights.
model_parts <- function(design, takes_weights) {
  weights <- sampling_weights(design)
  if (takes_weights) {
    return(list(columns = list(.weight = weights), options = list(weight = ".weight")))
  }
  if (any(weights == 0)) {
    bad_option("`survey` has rows outside its subset, and this command takes no weights. Drop them")
  }
  list(limits = if (max(weights) > min(weights)) "this command does not use the design's weights")
}

replicate_parts <- function(design) {
  need_package("survey", "a design with replicate weights")
  scales <- design$scale * rep_len(design$rscales, ncol(design$repweights))
  used <- which(scales > 0)
  weights <- as.matrix(stats::weights(design, "analysis"))
  columns <- stats::setNames(lapply(used, function(r) weights[, r]), paste0(".replicate", used))
  list(
    columns = c(list(.weight = sampling_weights(design)), columns),
    options = list(
      weight = ".weight", variance_method = "supplied", replicate_weights = names(columns),
      replicate_scale = scales[used], replicate_multipliers = FALSE
    ),
    defaults = list(centre_on_estimate = isTRUE(design$mse))
  )
}

stage_parts <- function(design) {
  sizes <- design$fpc$popsize
  # Without population sizes, the later stages add nothing to the variance.
  stages <- if (is.null(sizes) || isTRUE(getOption("survey.ultimate.cluster"))) 1 else ncol(sizes)
  used <- seq_len(min(stages, 2))
  psu <- stats::setNames(as.list(design$cluster[used]), paste0(".psu", used))
  fpc <- if (!is.null(sizes)) {
    # The largest double stands for a stratum that is sampled with replacement.
    stats::setNames(lapply(used, function(k) pmin(sizes[, k], 1e300)), paste0(".fpc", used))
  }
  strata <- if (isTRUE(design$has.strata)) list(.stratum = design$strata[[1]])
  options <- list(weight = ".weight", strata = names(strata), psu = names(psu), fpc = names(fpc))
  lonely <- getOption("survey.lonely.psu", "fail")
  list(
    columns = c(list(.weight = sampling_weights(design)), strata, psu, fpc),
    options = Filter(Negate(is.null), options),
    defaults = list(lonely_psu = if (lonely == "remove") "certainty" else lonely),
    limits = stage_limits(design, stages)
  )
}

stage_limits <- function(design, stages) {
  kept <- is.finite(design$prob)
  # The number of distinct `units` in each row's group.
  count_in <- function(units, groups) {
    stats::ave(match(units, units)[kept], match(groups, groups)[kept], FUN = function(own) {
      length(unique(own))
    })
  }
  lost <- vapply(seq_len(min(stages, 2)), function(k) {
    any(count_in(design$cluster[[k]], design$strata[[k]]) < design$fpc$sampsize[kept, k])
  }, TRUE)
  finer <- stages > 2 || (stages == 2 && any(count_in(design$strata[[2]], design$cluster[[1]]) > 1))
  instead <- "Give as.svrepdesign() of the design, before any subset or calibration"
  c(
    if (any(lost)) {
      paste("the design is a subset that has lost sampling units, and the standard errors do not",
            "count them.", instead)
    },
    if (!is.null(design$postStrata)) {
      paste("the standard errors take the design's calibrated weights as fixed.", instead)
    },
    if (finer) "the standard errors leave out the design's later strata and any third stage",
    if (isTRUE(design$pps)) "the standard errors leave out the design's formula for PPS sampling"
  )
}
