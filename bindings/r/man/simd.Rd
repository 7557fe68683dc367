\name{simd}
\alias{simd}
\title{The instruction set that is in use}
\description{On x86-64 the package holds its estimators compiled for AVX-512, for AVX2 and for any
processor, and takes the fastest that can run. To choose another, set the environment variable
\env{SMALLAREA_SIMD} before the first call. Results differ among them only by rounding.}
\usage{simd()}
\value{\code{"avx512"}, \code{"avx2"} or \code{"baseline"}.}
\examples{
simd()
}
