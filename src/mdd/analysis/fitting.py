"""Polynomial edges for a continuous component: one fitted density for each state."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.polynomial import Legendre

from mdd.checks import blaming, number, whole
from mdd.diagram.piecewise import HIGHEST_DEGREE, MOST_PIECES, Piecewise, refine
from mdd.errors import Error
from mdd.model.continuous import Continuous
from mdd.model.distribution import Distribution

TAIL = 1e-10
"""The mass that is left unfitted, but not lost, on each unbounded side."""


def fit(
    component: Continuous,
    *,
    degree: int | None = None,
    pieces: int = 1,
    tolerance: float | None = None,
    of: str | None = None,
) -> tuple[Piecewise, ...]:
    """The density over each state's range: a line by default, or of a given `degree`, in so
    many `pieces`, or in as many as a `tolerance` needs.

    Each piece has exactly its range's mass and is nowhere negative, so its CDF rises. The
    error is that `of` the "pdf", or of the "cdf" if asked or if no density is known.
    """
    if not isinstance(component, Continuous):
        raise Error(f"only a continuous component can be fitted, not {component!r}")
    law = component.distribution
    with blaming(component.name, component.source):
        if of not in (None, "pdf", "cdf") or (of == "pdf" and law.density is None):
            raise Error("the error can be that of the 'cdf', or of the 'pdf' where one is known")
        by_density = of != "cdf" and law.density is not None
        default = 1 if tolerance is None else 6
        order = whole(default if degree is None else degree, "the degree", 0, HIGHEST_DEGREE)
        count = whole(pieces, "the number of pieces", 1, MOST_PIECES)
        goal = None if tolerance is None else number(tolerance, "the tolerance", 1e-15)
        bulk = law.bulk(TAIL)
        return tuple(
            _fit_range(law, span, bulk, order, count, goal, by_density) for span in component.ranges
        )


def _fit_range(
    law: Distribution,
    span: tuple[float, float],
    bulk: tuple[float, float],
    degree: int,
    count: int,
    tolerance: float | None,
    by_density: bool,
) -> Piecewise:
    start, end = max(span[0], law.lower), min(span[1], law.upper)
    if start >= end:
        return Piecewise([])
    width = (bulk[1] - bulk[0]) / 8
    first = start if math.isfinite(start) else min(bulk[0], end - width)
    last = end if math.isfinite(end) else max(bulk[1], start + width)
    kinks = [kink for kink in law.kinks if first < kink < last and tolerance is not None]
    breakpoints = np.union1d(np.linspace(first, last, count + 1), kinks).tolist()
    fitted, error = refine(
        lambda a, b: _fit_piece(law, a, b, degree, by_density), breakpoints, tolerance
    )
    return Piecewise(fitted, error=error, tails=(law.between(start, first), law.between(last, end)))


def _masses_from(law: Distribution, points: Any) -> Any:
    return np.cumsum([0.0, *law.masses(points)])


def _fit_piece(
    law: Distribution, start: float, end: float, degree: int, by_density: bool
) -> tuple[Legendre, float]:
    """The slope of the polynomial that meets the CDF at Chebyshev points, both ends included."""
    nodes = np.polynomial.chebyshev.chebpts2(degree + 2)
    points = np.clip((start + end) / 2 + (end - start) / 2 * nodes, start, end)
    coefficients = np.polynomial.legendre.legfit(nodes, _masses_from(law, points), degree + 1)
    piece = Legendre(coefficients, [start, end]).deriv()
    piece.coef[0] = mean = law.between(start, end) / (end - start)
    turns = np.real(np.polynomial.legendre.legroots(np.polynomial.legendre.legder(piece.coef)))
    lowest = np.polynomial.legendre.legval(np.clip([-1.0, 1.0, *turns], -1, 1), piece.coef).min()
    if lowest < 0:
        # Shrinking the higher terms towards the mean lifts the dip and keeps the mass.
        piece.coef[1:] = piece.coef[1:] * (mean / (mean - lowest) * (1 - 1e-12))
    if by_density and law.density is not None:
        probes = np.linspace(start, end, 32 * degree + 65)
        probes[[0, -1]] += np.array([1e-9, -1e-9]) * (end - start)
        return piece, float(np.max(np.abs(piece(probes) - law.density(probes))))
    probes = np.linspace(start, end, 4 * degree + 18)
    return piece, float(np.max(np.abs(piece.integ(lbnd=start)(probes) - _masses_from(law, probes))))
