\name{smallarea-package}
\alias{smallarea-package}
\alias{smallarea}
\docType{package}
\title{Small area estimation and poverty mapping}
\description{There is a function for each command of the smallarea program, with the same options,
defaults, checks and results. Start with \code{\link{eb}} if you have a census, with \code{\link{fh}}
if you have covariates by area, or with \code{vignette("smallarea")}.

\code{\link{select}}, \code{\link{simulate}} and \code{\link{logit}} have the names of other packages'
functions. A call that starts from an object, and lacks a formula (for \code{simulate}, an \code{out}),
goes on to the function that
is masked.}
\section{Tables}{
A table is a data frame or a tibble, a matrix, an earlier result, or a path. Numeric columns are not
copied. Text files, which may be gzipped, are streamed. \file{.rds} files are read by R, and Stata,
SPSS and SAS files by \pkg{haven}.

In a formula, factors and strings are categories, as in \code{\link{lm}}, and a factor's first level is
the reference. A labelled column of \pkg{haven} is a category if every value has a label, and otherwise
a number. \code{NA}, \code{NaN} and an empty string are missing.

\code{map} and \code{neighbours} take \pkg{sf} data frames, and \code{neighbours} also a square matrix with
the areas' labels as its dimnames.

\code{survey} takes a design from \code{survey::svydesign()} or \code{survey::svrepdesign()}.
\code{\link{direct}} and \code{\link{espree}} use all of it, and the models its weights and PSUs. A warning
names anything that the standard errors then leave out.
}
\section{Other arguments}{
\tabular{ll}{
The formula and the survey \tab \code{eb(y ~ x, data = survey, ...)}\cr
A column \tab \code{area = "district"} or \code{area = ~district}\cr
A list \tab \code{levels = c("region", "all")}\cr
Several tables \tab \code{census = list(north, south)}\cr
A join and its key \tab \code{join = list("region:urban" = lines)}\cr
Old names and new \tab \code{rename = c(old = "new")}\cr
Codes that mean missing \tab \code{missing = list(-99, age = c(98, 99))}\cr
The default \tab \code{NULL}
}
An argument that the chosen method would ignore is an error. Without \code{seed}, random numbers
follow \code{\link{set.seed}}.
}
\section{Conditions}{
Each finding is signalled when the run ends, with a class for its code, such as
\code{smallarea_area_variance_zero}, and one of \code{smallarea_note}, \code{smallarea_warning} and
\code{smallarea_error}. Errors about the input are also \code{smallarea_input_error}, and fits that
fail \code{smallarea_fit_error}. A condition has its \code{code}, and where they are known its
\code{place}, its \code{figures}, and the \code{option} that would mend it.

An interrupt stops a run, and no file is then written.
}
\examples{
country <- example_country()
tryCatch(
  direct(country$survey, y = "income", area = "area"),
  smallarea_no_column = function(error) error$place$column
)
}
