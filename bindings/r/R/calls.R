# How a call's words become a command's options: the formula first, `data`, and masked functions.

is_formula_word <- function(word, origin) {
  if (is.name(word) && nzchar(word)) word <- get0(as.character(word), origin)
  is.call(word) && identical(word[[1]], quote(`~`))
}

# Three commands have the names of well-known functions. This gives the one that ours hides, if the
# call is meant for it: if it starts from an object, and lacks what our command always needs.
masked_function <- function(command, words, origin) {
  if (!command %in% c("select", "simulate", "logit") || is.call(words[[1]])) {
    return(NULL)
  }
  names <- names2(words)[-1]
  has_needed <- if (command == "simulate") {
    "out" %in% names
  } else {
    unnamed <- as.list(words)[-1][names == ""]
    "formula" %in% names || any(vapply(unnamed, is_formula_word, TRUE, origin))
  }
  if (has_needed || !any(names %in% c("", "object", ".data"))) {
    return(NULL)
  }
  places <- setdiff(utils::find(command, mode = "function"), c(".GlobalEnv", "package:smallarea"))
  package <- sub("^package:", "", grep("^package:", places, value = TRUE))
  if (length(package) > 0) call("::", as.name(package[1]), as.name(command))
}

names2 <- function(values) if (is.null(names(values))) rep("", length(values)) else names(values)

# The options that were given, by name. A formula and the first table need no name, and that table
# may be called `data`. The attribute `places` has the options of the unnamed arguments.
given_arguments <- function(frame, caller, known) {
  is_missing <- function(name) eval(as.call(list(missing, as.name(name))), frame)
  given <- mget(Filter(Negate(is_missing), known), frame)
  further <- eval(quote(list(...)), frame)
  model <- intersect(c("formula", "y"), known)[1]
  places <- NULL
  if (!is.na(model) && inherits(given[[known[1]]], "formula")) {
    further <- c(unname(given[1]), further)
    given[[known[1]]] <- NULL
  } else if (known[1] %in% names(given)) {
    places <- known[1]
  }
  for (k in seq_along(further)) {
    name <- names2(further)[k]
    option <- if (name == "" && inherits(further[[k]], "formula")) model else known[1]
    if (!name %in% c("", "data")) refuse_name(caller, name, known)
    if (option %in% c(NA, names(given))) refuse_unnamed(caller, name, known[1], model)
    given[option] <- further[k]
    places <- c(places, if (name == "") option)
  }
  structure(given, places = places)
}

refuse_name <- function(caller, name, known) {
  distances <- utils::adist(name, known)
  advice <- if (min(distances) <= 3) paste0(". Did you mean `", known[which.min(distances)], "`?")
  bad_option(deparse(caller), " does not use `", name, "`", advice)
}

refuse_unnamed <- function(caller, name, first, model) {
  if (name == "data") {
    bad_option("`data` is another name for `", first, "`; give one of them. ",
               "A formula that is a string must be named, as `formula`")
  }
  bad_option(
    deparse(caller), " takes its arguments by name, all but the first, `", first, "`",
    if (!is.na(model)) ", and a formula"
  )
}

first_option <- function(name) names(command_options[[chartr("_", "-", name)]])[1]

# The call as it was written, with a name for each argument, so that update() can replace any.
named_call <- function(caller, words, places) {
  names <- names2(words)[-1]
  names[names == ""] <- utils::tail(places, sum(names == ""))
  names[names == "data"] <- first_option(deparse(caller[[1]]))
  own <- call("::", quote(smallarea), caller[[1]])
  as.call(c(own, stats::setNames(as.list(words)[-1], names)))
}
