\name{smallarea_result}
\alias{smallarea_result}
\alias{as.data.frame.smallarea_result}
\alias{as_draws.smallarea_result}
\alias{coef.smallarea_result}
\alias{confint.smallarea_result}
\alias{fitted.smallarea_result}
\alias{formula.smallarea_result}
\alias{residuals.smallarea_result}
\alias{update.smallarea_result}
\alias{vcov.smallarea_result}
\alias{plot.smallarea_result}
\alias{print.smallarea_result}
\alias{print.smallarea_summary}
\alias{st_as_sf.smallarea_result}
\alias{summary.smallarea_result}
\title{The result of a command}
\description{\code{as.data.frame()} gives the table of estimates, \code{coef()} the coefficients, and
\code{summary()} the fit and the range of the estimates. \code{plot()} draws a map, or without one the
areas in order with their intervals.

\code{vcov()} and \code{confint()} are of the coefficients, whose intervals take them to be normal.
\code{fitted()} and \code{residuals()} have a value for each row that was fitted, with the estimated
effects. They are on the model's scale, such as that of log welfare, or for a logistic model they are
shares. \code{update()} runs the command again with another formula or other options.

\code{sf::st_as_sf(x, map, map_key, level)} gives the map with columns such as \code{fgt0} and
\code{fgt0_se} added. \code{posterior::as_draws_df(x)} gives the draws of a run with
\code{draws = TRUE}.}
\usage{
\method{as.data.frame}{smallarea_result}(x, ...)
\method{coef}{smallarea_result}(object, ...)
\method{vcov}{smallarea_result}(object, ...)
\method{confint}{smallarea_result}(object, parm, level = 0.95, ...)
\method{fitted}{smallarea_result}(object, ...)
\method{residuals}{smallarea_result}(object, ...)
\method{formula}{smallarea_result}(x, ...)
\method{update}{smallarea_result}(object, formula., ..., evaluate = TRUE)
\method{summary}{smallarea_result}(object, ...)
\method{print}{smallarea_result}(x, rows = 10, digits = 4, ...)
\method{plot}{smallarea_result}(x, map = NULL, map_key = NULL, indicator = NULL, level = NULL,
  column = "estimate", ..., period = NULL)
}
\arguments{
\item{x, object}{A result.}
\item{rows, digits}{How many of each to print.}
\item{map}{The areas' boundaries: an \pkg{sf} data frame, or a path.}
\item{map_key}{The map's column that labels them. By default it has the level's name.}
\item{indicator}{The one to draw. By default \code{"fgt0"}, the poverty rate, or else the first.}
\item{level}{The level to draw. By default the one that matches the map, or else the first.
For \code{confint()}, the confidence level.}
\item{parm}{The coefficients' names or positions. By default all.}
\item{formula.}{The changes to the formula, as in \code{. ~ . + x}.}
\item{evaluate}{With \code{FALSE}, the call is returned instead of its result.}
\item{column}{The column to draw, such as \code{"cv"}.}
\item{period}{The one to draw, of a model over time. By default the last. \code{st_as_sf()} takes it too.}
\item{...}{Passed on to \code{print()} or \code{plot()}. For \code{update()}, the options to change.}
}
\value{A result is a list of
\item{estimates}{The table that the program writes. \code{\link{report}} and \code{\link{simulate}}
only write files, and have none.}
\item{findings}{A row for each note and warning.}
\item{fit, fit_file}{The contents of the fit file, as a list and as JSON text.}
\item{account}{What the program shows of the fit.}
\item{formula}{The one that \code{\link{select}} chose.}
\item{draws, pseudo_census, neighbour_pairs, compare, cells}{The further tables that were asked for.}
}
\examples{
country <- example_country()
result <- eb(
  country$survey,
  census = country$census, formula = welfare ~ x1 + x2 + x3 + x4 + x5, area = "area",
  line = "line", bootstrap = 50
)
summary(result)
coef(result)
plot(result)
if (requireNamespace("sf", quietly = TRUE)) plot(result, map = country$map)
}
