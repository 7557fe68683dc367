# The survey package's design objects, as a data frame and the options that describe it.

# The arguments, with any design in `survey` replaced, and the findings about what that leaves out.
# `known` names the command's options.
with_design <- function(given, known) {
  design <- given[["survey"]]
  if (!inherits(design, c("survey.design", "svyrep.design"))) {
    return(list(given = given))
  }
  if (!inherits(design, c("survey.design2", "pps", "svyrep.design")) ||
        !is.data.frame(design$variables)) {
    refuse("survey", design, "a design of one phase, whose data are in memory")
  }
  parts <- if (!"variance_method" %in% known) {
    model_parts(design, known, given)
  } else if (inherits(design, "svyrep.design")) {
    replicate_parts(design)
  } else {
    stage_parts(design)
  }
  for (name in intersect(names(parts$options), names(given))) {
    bad_option("`", name, "` would be ignored, since the design gives it; leave it out")
  }
  rows <- as.data.frame(design$variables)
  kept <- c(replace(seq_len(nrow(rows)), parts$outside, NA),
            rep(NA, max(length(parts$columns$.weight) - nrow(rows), 0)))
  padding <- sum(is.na(kept))
  if (padding > 0) {
    rows <- padded(rows, kept)
    given$drop_missing <- TRUE
  }
  rows[names(parts$columns)] <- parts$columns
  given$survey <- rows
  given <- c(given, parts$options, parts$defaults[setdiff(names(parts$defaults), names(given))])
  findings <- lapply(parts$limits, function(text) finding("design-simplified", "warning", text))
  list(given = given, findings = findings, padding = padding)
}

sampling_weights <- function(design) {
  as.vector(unlist(if (inherits(design, "svyrep.design")) design$pweights else 1 / design$prob))
}

# as.character() would round long codes to 15 digits.
unit_labels <- function(codes) {
  known <- unique(codes)
  labels <- if (is.double(known)) vapply(known, digits_of, "") else as.character(known)
  labels[match(codes, known)]
}

# A model takes a design's weights, and its PSUs and strata if it can. Those are only defaults,
# since the data's own column of PSUs may also be in the census.
model_parts <- function(design, known, given) {
  weights <- sampling_weights(design)
  if ("weight" %in% known) {
    columns <- if (!isTRUE(given[["textbook"]])) model_units(design, given[["area"]])
    defaults <- if ("psu" %in% known) {
      list(psu = ".psu", strata = ".stratum")
    } else if ("effects" %in% known && is.null(given[["means"]])) {
      list(cluster = ".psu")
    }
    defaults <- defaults[unlist(defaults) %in% names(columns) & names(defaults) %in% known]
    return(list(columns = c(list(.weight = weights), columns[unlist(defaults)]),
                options = list(weight = ".weight"), defaults = defaults))
  }
  if (any(weights == 0)) {
    bad_option("`survey` has rows outside its subset, and this command takes no weights. Drop them")
  }
  list(limits = if (max(weights) > min(weights)) "this command does not use the design's weights")
}

# A model can use PSUs only if some have several households, and some area has several of them.
model_units <- function(design, area) {
  if (inherits(design, "svyrep.design")) {
    return(NULL)
  }
  stratum <- unit_labels(design$strata[[1]])
  psu <- paste(stratum, unit_labels(design$cluster[[1]]))
  areas <- design$variables[intersect(area, names(design$variables))]
  usable <- anyDuplicated(psu) > 0 &&
    (ncol(areas) == 0 || nrow(unique(cbind(areas, psu))) > nrow(unique(areas)))
  c(if (usable) list(.psu = psu), if (isTRUE(design$has.strata)) list(.stratum = stratum))
}

replicate_parts <- function(design) {
  need_package("survey", "a design with replicate weights")
  scales <- design$scale * rep_len(design$rscales, ncol(design$repweights))
  used <- which(scales > 0)
  freedom <- survey::degf(design)
  weights <- as.matrix(stats::weights(design, "analysis"))
  columns <- stats::setNames(lapply(used, function(r) weights[, r]), paste0(".replicate", used))
  list(
    columns = c(list(.weight = sampling_weights(design)), columns),
    options = list(
      weight = ".weight", variance_method = "supplied", replicate_weights = names(columns),
      replicate_scale = scales[used], replicate_multipliers = FALSE
    ),
    defaults = list(centre_on_estimate = isTRUE(design$mse)),
    limits = if (stats::qt(0.975, max(freedom, 1)) > 1.02 * stats::qt(0.975, length(used) - 1)) {
      paste("the intervals are too short for the design's", freedom, "degrees of freedom, since",
            "they count the replicates. The standard errors are right")
    }
  )
}

stage_parts <- function(design) {
  is_pps <- inherits(design, "pps") || isTRUE(design$pps)
  sizes <- if (!is_pps) design$fpc$popsize
  # Without population sizes, the later stages add nothing to the variance.
  stages <- if (is.null(sizes) || isTRUE(getOption("survey.ultimate.cluster"))) 1 else ncol(sizes)
  used <- seq_len(min(stages, 3))
  psu <- stats::setNames(lapply(design$cluster[used], unit_labels), paste0(".psu", used))
  fpc <- if (!is.null(sizes)) {
    # A huge number stands for a stratum that is sampled with replacement.
    stats::setNames(lapply(used, function(k) pmin(sizes[, k], 1e300)), paste0(".fpc", used))
  }
  strata <- if (isTRUE(design$has.strata)) list(.stratum = unit_labels(design$strata[[1]]))
  calibration <- calibration_parts(design)
  options <- c(
    list(weight = ".weight", strata = names(strata), psu = names(psu), fpc = names(fpc)),
    calibration$options
  )
  lonely <- getOption("survey.lonely.psu", "fail")
  columns <- c(list(.weight = sampling_weights(design)), strata, psu, fpc)
  columns[names(calibration$columns)] <- calibration$columns
  list(
    columns = with_lost_units(columns, design, used), options = Filter(Negate(is.null), options),
    defaults = list(lonely_psu = if (lonely == "remove") "certainty" else lonely),
    outside = calibration$outside,
    limits = stage_limits(design, stages, is_pps, !is.null(calibration))
  )
}

stage_limits <- function(design, stages, is_pps, calibrated) {
  has_strata <- function(k) {
    nrow(unique(data.frame(design$cluster[[k - 1]], design$strata[[k]]))) >
      length(unique(design$cluster[[k - 1]]))
  }
  left_out <- c(
    "calibration in several steps, or within stages. Calibrate as.svrepdesign() of it instead" =
      !is.null(design$postStrata) && !calibrated,
    "later strata and any fourth stage" =
      stages > 3 || any(vapply(seq_len(stages)[-1], has_strata, TRUE)),
    "formula for PPS sampling, and take it to be with replacement" = is_pps,
    "option survey.adjust.domain.lonely" = isTRUE(getOption("survey.adjust.domain.lonely"))
  )
  sprintf("the standard errors leave out the design's %s", names(which(left_out)))
}
