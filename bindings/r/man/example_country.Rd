\name{example_country}
\alias{example_country}
\title{A synthetic country for the examples}
\description{Runs \code{\link{simulate}} in a temporary folder, and reads what it wrote. The data are
synthetic, and describe no real place.}
\usage{example_country(households = 20000, areas = 40, sample = 1500, seed = 1)}
\arguments{
\item{households}{Households in the census.}
\item{areas}{The number of areas. The survey leaves out every tenth.}
\item{sample}{Households in the survey.}
\item{seed}{The seed of the random numbers.}
}
\value{A list of
\item{survey, later_survey}{A two-stage sample with \code{welfare}, and another of some years later.}
\item{census}{Every household's area, size, poverty line and covariates \code{x1} to \code{x5}.}
\item{population}{The census with its true \code{welfare}.}
\item{areas}{A row for each area, with its region, its number of households and some means.}
\item{map}{The path of a GeoJSON file of the areas.}
}
\examples{
country <- example_country()
head(country$survey)
}
