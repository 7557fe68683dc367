#!/usr/bin/env python3
"""Derives the coefficients in core/detail/vector_math.hpp and normal_quantile.hpp.

Each function is fitted for least relative error by a ratio of polynomials, with Lawson's
reweighting of a linearised least-squares problem. Needs mpmath (Debian: python3-mpmath).
"""

from collections.abc import Callable

import mpmath as mp

mp.mp.dps = 70
Function = Callable[[mp.mpf], mp.mpf]
Numbers = list[mp.mpf]


def chebyshev_points(low: mp.mpf, high: mp.mpf, count: int = 160) -> list[mp.mpf]:
    return [low + (high - low) * (1 - mp.cos(mp.pi * (i + 0.5) / count)) / 2 for i in range(count)]


def approximate(
    function: Function, points: list[mp.mpf], top: int, bottom: int
) -> tuple[Numbers, Numbers, mp.mpf]:
    """Numerator and denominator, constant term first, and the largest relative error."""
    values = [function(x) for x in points]
    rows = [
        [x**k / f for k in range(top + 1)] + [-(x**k) for k in range(1, bottom + 1)]
        for x, f in zip(points, values, strict=True)
    ]
    columns = list(zip(*rows, strict=True))
    lawson = [mp.mpf(1)] * len(points)
    below = [(1 + abs(x)) ** bottom for x in points]
    for step in range(25):
        weights = [w / q**2 for w, q in zip(lawson, below, strict=True)]
        weighted = [[w * v for w, v in zip(weights, column, strict=True)] for column in columns]
        gram = mp.matrix([[mp.fdot(a, b) for b in columns] for a in weighted])
        solution = list(mp.lu_solve(gram, mp.matrix([mp.fsum(a) for a in weighted])))
        numerator, denominator = solution[: top + 1], [mp.mpf(1), *solution[top + 1 :]]
        below = [mp.polyval(denominator[::-1], x) for x in points]
        errors = [
            abs(mp.polyval(numerator[::-1], x) / q / f - 1)
            for x, q, f in zip(points, below, values, strict=True)
        ]
        if step >= 4:
            lawson = [w * e / max(errors) for w, e in zip(lawson, errors, strict=True)]
    return numerator, denominator, max(errors)


def show(numbers: Numbers) -> None:
    print("  {" + ", ".join(repr(float(c)) for c in numbers) + "},")


def fit(name: str, function: Function, points: Numbers, top: int, bottom: int) -> None:
    numerator, denominator, error = approximate(function, points, top, bottom)
    print(f"{name}: relative error {mp.nstr(error, 2)}")
    for polynomial in [numerator, denominator] if bottom else [numerator]:
        show(polynomial)


def fit_octaves(degree: int) -> None:
    """For each power, its coefficient in each octave, by the low four bits of the exponent."""

    def in_octave(bits: int) -> Function:
        unit = mp.mpf(2) ** (-3 - (1020 - bits) % 16)
        return lambda mantissa: quantile_ratio(-mp.log(4 * mantissa * unit))

    points = chebyshev_points(mp.mpf(1), mp.mpf(2), 60)
    fits = [approximate(in_octave(bits), points, degree, degree) for bits in range(16)]
    print(f"normal quantile ratio by octave: relative error {mp.nstr(max(f[2] for f in fits), 2)}")
    for part, powers in [(0, range(degree + 1)), (1, range(degree))]:
        for power in powers:
            show([f[part][power] / f[1][degree] for f in fits])


def scaled_tail(x: mp.mpf) -> mp.mpf:
    return mp.ncdf(-x) * mp.exp(x * x / 2)


def quantile_ratio(w: mp.mpf) -> mp.mpf:
    """The normal quantile of u over 2u - 1, as a function of w = -log(4u(1 - u))."""
    x = mp.sqrt(1 - mp.exp(-w))
    return mp.sqrt(2) * mp.erfinv(x) / x


def spread(high: float, knee: float) -> list[mp.mpf]:
    """Points on [0, high] that thin out beyond the knee, where the functions flatten."""
    return [knee * t / (1 - t) for t in chebyshev_points(mp.mpf(0), mp.mpf(high) / (high + knee))]


if __name__ == "__main__":
    half = mp.log(2) / 2
    fit("(exp(r) - 1) / r", lambda r: mp.expm1(r) / r, chebyshev_points(-half, half), 10, 0)
    fit(
        "the same after a table of 16",
        lambda r: mp.expm1(r) / r,
        chebyshev_points(-half / 16, half / 16),
        5,
        0,
    )
    show([mp.mpf(2) ** (mp.mpf(j) / 16) for j in range(16)])
    fit(
        "log((1 + s) / (1 - s)) / s in s^2",
        lambda q: 2 * mp.atanh(mp.sqrt(q)) / mp.sqrt(q),
        chebyshev_points(mp.mpf(0), (3 - 2 * mp.sqrt(2)) ** 2),
        7,
        0,
    )
    fit("scaled normal tail", scaled_tail, spread(40, 4), 7, 8)
    fit("scaled normal tail, precise", scaled_tail, spread(40, 4), 8, 9)
    fit("normal quantile ratio", quantile_ratio, spread(36, 8), 10, 9)
    fit_octaves(4)
