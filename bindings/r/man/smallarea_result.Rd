\name{smallarea_result}
\alias{smallarea_result}
\alias{as.data.frame.smallarea_result}
\alias{as_draws.smallarea_result}
\alias{coef.smallarea_result}
\alias{plot.smallarea_result}
\alias{print.smallarea_result}
\alias{print.smallarea_summary}
\alias{st_as_sf.smallarea_result}
\alias{summary.smallarea_result}
\title{The result of a command}
\description{\code{as.data.frame()} gives the table of estimates, \code{coef()} the coefficients, and
\code{summary()} the fit and the range of the estimates. \code{plot()} draws a map, or without one the
areas in order with their intervals.

\code{sf::st_as_sf(x, map, map_key, level)} gives the map with columns such as \code{fgt0} and
\code{fgt0_se} added. \code{posterior::as_draws_df(x)} gives the draws of a run with
\code{draws = TRUE}.}
\usage{
\method{as.data.frame}{smallarea_result}(x, ...)
\method{coef}{smallarea_result}(object, ...)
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
\item{level}{The level to draw. By default the one that matches the map, or else the first.}
\item{column}{The column to draw, such as \code{"cv"}.}
\item{period}{The one to draw, of a model over time. By default the last. \code{st_as_sf()} takes it too.}
\item{...}{Passed on to \code{print()} or \code{plot()}.}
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
