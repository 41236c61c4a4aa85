"""Continuous distributions, from scipy, a density, a CDF, a table or samples."""

from __future__ import annotations

import itertools
import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from attrs import frozen

from mdd.checks import listed
from mdd.errors import Error

Curve = Callable[[Any], Any]

TOLERANCE = 1e-6
"""How far a user's density may miss an integral of 1; it is then scaled to fit."""


@frozen
class Distribution:
    """What the analyses need of a continuous quantity. `mass` takes the ends of a range."""

    lower: float
    upper: float
    mass: Callable[[float, float], float]
    density: Curve | None  # None where only masses are known
    kinks: tuple[float, ...] = ()
    recipe: tuple[str, Any] | None = None  # how to write it to a file, if that can be done
    many: Curve | None = None  # a faster `masses`

    def between(self, start: float, end: float) -> float:
        start, end = max(start, self.lower), min(end, self.upper)
        return self.mass(start, end) if start < end else 0.0

    def masses(self, points: Any) -> Any:
        """Between each two of these rising points, which lie within the support."""
        if self.many is not None:
            return self.many(points)
        return np.array([self.between(a, b) for a, b in itertools.pairwise(points)])

    def bulk(self, tail: float) -> tuple[float, float]:
        """A finite range that leaves out at most `tail` on each unbounded side."""
        lower, upper = self.lower, self.upper
        if lower == -math.inf:
            lower = -_crossing(lambda x: self.between(-math.inf, -x) <= tail)
        if upper == math.inf:
            upper = _crossing(lambda x: self.between(x, math.inf) <= tail)
        return lower, upper


def _crossing(holds: Callable[[float], bool]) -> float:
    """About the least x at which a condition holds that, once true, stays true."""
    low, high = -1.0, 1.0
    while not holds(high) and high < 1e300:
        low, high = high, high * 4
    while holds(low) and low > -1e300:
        low, high = low * 4, low
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high


def _probes(lower: float, upper: float, marks: tuple[float, ...]) -> Any:
    """Points at every scale around the marks, at which to check a user's function."""
    anchors = [x for x in (lower, upper, *marks) if math.isfinite(x)] or [0.0]
    offsets = np.logspace(-9, 9, 361)
    grid = np.linspace(min(anchors), max(anchors), 2001)
    points = np.concatenate([grid, *(x + side * offsets for x in anchors for side in (-1, 1))])
    return np.unique(points[(points > lower) & (points < upper)])


def _pointwise(function: Any, what: str, overflow: Callable[[float], float]) -> Curve:
    if not callable(function):
        raise Error(f"the {what} must be a function")

    def at(x: float) -> float:
        try:
            with np.errstate(all="ignore"):
                return float(function(float(x)))
        except OverflowError:
            return overflow(x)
        except (ArithmeticError, TypeError, ValueError) as error:
            raise Error(f"the {what} fails at {x:g} ({error}); is its support given?") from None

    return lambda x: np.array([at(v) for v in np.ravel(x)]).reshape(np.shape(x))


def from_scipy(frozen: Any) -> Distribution:
    if not (hasattr(frozen, "pdf") and hasattr(frozen, "support")):
        raise Error(f"{frozen!r} is not a continuous distribution of scipy.stats")
    try:
        lower, upper = map(float, frozen.support())
    except TypeError:
        raise Error("the distribution lacks its parameters") from None
    if not lower < upper:
        raise Error("the distribution's parameters are not valid")
    beyond = frozen.sf if hasattr(frozen, "sf") else frozen.ccdf
    median = float(frozen.median())

    def masses(points: Any) -> Any:
        # Each tail is measured from its own side, where a small mass keeps its digits.
        with np.errstate(all="ignore"):
            return (
                0.0 - np.diff(beyond(points))
                if points[0] >= median
                else np.diff(frozen.cdf(points))
            )

    def mass(start: float, end: float) -> float:
        return float(masses(np.array([start, end]))[0])

    return Distribution(lower, upper, mass, frozen.pdf, recipe=("scipy", frozen), many=masses)


def from_pdf(pdf: Curve, lower: float, upper: float, marks: tuple[float, ...]) -> Distribution:
    from scipy import integrate

    density = _pointwise(pdf, "PDF", lambda _: 0.0)
    points = _probes(lower, upper, marks)
    heights = density(points)
    if np.any(heights < 0):
        raise Error(f"the PDF is negative at {points[np.argmin(np.nan_to_num(heights))]:g}")
    # Quadrature misses a narrow peak unless it is told where the mass lies.
    share = np.cumsum(np.nan_to_num(heights) * np.gradient(points))
    landmarks = points[
        np.searchsorted(share, share[-1] * np.array([1e-9, 0.02, 0.5, 0.98, 1 - 1e-9]))
    ]
    stops = sorted({*map(float, landmarks), *marks})

    def integral(start: float, end: float) -> float:
        ends = [start, *(x for x in stops if start < x < end), end]
        with warnings.catch_warnings(action="ignore", category=integrate.IntegrationWarning):
            parts = [
                integrate.quad(lambda x: float(density(x)), a, b, epsabs=0, epsrel=1e-13, limit=200)
                for a, b in itertools.pairwise(ends)
            ]
        return math.fsum(part[0] for part in parts)

    whole = integral(lower, upper)
    if not abs(whole - 1) <= TOLERANCE:
        raise Error(f"the PDF integrates to {whole:.9g}, not to 1")
    return Distribution(
        lower, upper, lambda a, b: integral(a, b) / whole, lambda x: density(x) / whole
    )


def from_cdf(cdf: Curve, lower: float, upper: float, marks: tuple[float, ...]) -> Distribution:
    curve = _pointwise(cdf, "CDF", lambda x: float(x > 0))
    points = _probes(lower, upper, marks)
    heights = curve(points)
    points, heights = points[~np.isnan(heights)], heights[~np.isnan(heights)]
    _check_rising(points, heights)
    first = float(curve(lower)) if math.isfinite(lower) else heights[0]
    last = float(curve(upper)) if math.isfinite(upper) else heights[-1]
    if not (abs(first) <= TOLERANCE and abs(last - 1) <= TOLERANCE):
        raise Error(f"the CDF runs from {first:.9g} to {last:.9g}, not from 0 to 1")

    def below(x: float) -> float:
        return 0.0 if x <= lower else 1.0 if x >= upper else min(1.0, max(0.0, float(curve(x))))

    return Distribution(lower, upper, lambda start, end: max(0.0, below(end) - below(start)), None)


def _check_rising(points: Any, heights: Any) -> None:
    falls = np.flatnonzero(np.diff(heights) < -1e-12)
    if falls.size:
        raise Error(f"the CDF falls after {points[falls[0]]:g}")


def _columns(table: Any) -> tuple[Any, Any]:
    try:
        points, heights = np.array(listed(table, "a table"), float).T
    except (TypeError, ValueError):
        raise Error("a table must be a list of (x, value) pairs") from None
    if (
        len(points) < 2
        or not np.all(np.isfinite([points, heights]))
        or np.any(np.diff(points) <= 0)
    ):
        raise Error("a table needs two or more finite points, with x rising")
    return points, heights


def from_cdf_table(table: Any) -> Distribution:
    """Straight lines between points of the CDF."""
    points, heights = _columns(table)
    _check_rising(points, heights)
    if abs(heights[0]) > TOLERANCE or abs(heights[-1] - 1) > TOLERANCE:
        raise Error(f"the CDF runs from {heights[0]:.9g} to {heights[-1]:.9g}, not from 0 to 1")
    scaled = (heights - heights[0]) / (heights[-1] - heights[0])
    slopes = np.concatenate([[0.0], np.diff(scaled) / np.diff(points), [0.0]])
    return Distribution(
        float(points[0]),
        float(points[-1]),
        lambda start, end: float(np.diff(np.interp([start, end], points, scaled))[0]),
        lambda x: slopes[np.searchsorted(points, x, side="right")],
        tuple(points.tolist()),
        ("cdf", tuple(zip(points.tolist(), heights.tolist()))),
    )


def from_pdf_table(table: Any) -> Distribution:
    """Straight lines between points of the density."""
    points, heights = _columns(table)
    if np.any(heights < 0):
        raise Error(f"the PDF is negative at {points[np.argmin(heights)]:g}")

    def area(start: float, end: float) -> float:
        stops = np.concatenate([[start], points[(points > start) & (points < end)], [end]])
        values = np.interp(stops, points, heights)
        return float(np.sum((values[1:] + values[:-1]) * np.diff(stops)) / 2)

    whole = area(points[0], points[-1])
    if abs(whole - 1) > TOLERANCE:
        raise Error(f"the PDF integrates to {whole:.9g}, not to 1")
    return Distribution(
        float(points[0]),
        float(points[-1]),
        lambda start, end: area(start, end) / whole,
        lambda x: np.interp(x, points, heights, left=0.0, right=0.0) / whole,
        tuple(points.tolist()),
        ("pdf", tuple(zip(points.tolist(), heights.tolist()))),
    )


def from_samples(samples: Any) -> Distribution:
    """The share of the samples that falls in each range."""
    try:
        values = np.sort(np.array(listed(samples, "samples"), float).ravel())
    except (TypeError, ValueError):
        raise Error("samples must be numbers") from None
    if not values.size or not np.all(np.isfinite(values)):
        raise Error("samples must be finite numbers, and at least one")
    return Distribution(
        float(values[0]),
        float(values[-1] + 1e-9 * max(values[-1] - values[0], abs(values[-1]), 1e-290)),
        lambda start, end: float(np.diff(np.searchsorted(values, [start, end]))[0] / values.size),
        None,
        recipe=("samples", tuple(values.tolist())),
    )
