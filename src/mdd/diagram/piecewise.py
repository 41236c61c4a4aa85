"""Piecewise polynomials: what an edge can carry in place of one number."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from attrs import evolve, field, frozen
from numpy.polynomial import Legendre

from mdd.checks import number, whole
from mdd.diagram.arrays import sweep_of
from mdd.errors import Error
from mdd.kernel.flat import DecisionArray

MOST_PIECES = 20_000
HIGHEST_DEGREE = 40


def _as_legendre(pieces: Iterable[Any]) -> tuple[Legendre, ...]:
    try:
        converted = [
            piece
            if isinstance(piece, Legendre) and tuple(piece.window) == (-1, 1)
            else piece.convert(domain=piece.domain, kind=Legendre, window=(-1, 1))
            for piece in pieces
        ]
    except (AttributeError, TypeError):
        raise Error("the pieces must be series of numpy.polynomial") from None
    converted.sort(key=lambda piece: piece.domain[0])
    ends = [end for piece in converted for end in piece.domain]
    finite = all(np.all(np.isfinite([*piece.coef, *piece.domain])) for piece in converted)
    if not finite or ends != sorted(ends) or any(a == b for a, b in zip(ends[::2], ends[1::2])):
        raise Error("the pieces must be finite, on domains that do not overlap")
    return tuple(converted)


@frozen(repr=False)
class Piecewise:
    """Polynomials, each valid on its own `domain`, and `outside` left and right of them all.

    `error` is the largest distance seen from the curve that was fitted. A density's `tails`
    are the masses that lie beyond its first and its last piece.
    """

    pieces: tuple[Legendre, ...] = field(converter=_as_legendre)
    error: float = field(default=0.0, kw_only=True)
    tails: tuple[float, float] = field(default=(0.0, 0.0), kw_only=True)
    outside: tuple[float, float] = field(default=(0.0, 0.0), kw_only=True)

    def __repr__(self) -> str:
        return f"<Piecewise: {len(self.pieces)} of degree {self.degree}, error {self.error:.1e}>"

    @property
    def degree(self) -> int:
        return max((piece.degree() for piece in self.pieces), default=0)

    @property
    def breakpoints(self) -> tuple[float, ...]:
        return tuple(sorted({float(end) for piece in self.pieces for end in piece.domain}))

    def __call__(self, x: Any) -> Any:
        points = np.asarray(x, float)
        values = np.zeros(points.shape)
        if self.pieces:
            starts = [piece.domain[0] for piece in self.pieces]
            places = np.searchsorted(starts, points, side="right") - 1
            for place in np.unique(places[places >= 0]):
                piece = self.pieces[place]
                inside = (places == place) & (points <= piece.domain[1])
                values[inside] = piece(points[inside])
            values[places < 0] = self.outside[0]
            values[points > self.pieces[-1].domain[1]] = self.outside[1]
        return values if values.ndim else float(values)

    def integral(self, start: float = -math.inf, end: float = math.inf) -> float:
        """Over the pieces, and over a tail when the range runs to infinity on its side."""
        parts = [self.tails[0] * (start == -math.inf), self.tails[1] * (end == math.inf)]
        for piece in self.pieces:
            lower, upper = piece.domain
            if start <= lower and upper <= end:
                parts.append(piece.coef[0] * (upper - lower))
            elif max(start, lower) < min(end, upper):
                parts.append(piece.integ(lbnd=max(start, lower))(min(end, upper)))
        return math.fsum(parts)

    def cumulative(self) -> Piecewise:
        """The integral from the left, as a function: a density's CDF."""
        below, pieces = self.tails[0], list[Legendre]()
        for piece in self.pieces:
            lower, upper = piece.domain
            if pieces and pieces[-1].domain[1] < lower:
                pieces.append(Legendre([below], domain=[pieces[-1].domain[1], lower]))
            pieces.append(piece.integ(lbnd=lower) + below)
            below += piece.coef[0] * (upper - lower)
        span = sum(piece.domain[1] - piece.domain[0] for piece in self.pieces)
        return Piecewise(
            pieces, error=self.error * span + sum(self.tails), outside=(0.0, below + self.tails[1])
        )

    def scaled(self, factor: float) -> Piecewise:
        return evolve(
            self,
            pieces=[piece * factor for piece in self.pieces],
            error=self.error * abs(factor),
            tails=(self.tails[0] * factor, self.tails[1] * factor),
            outside=(self.outside[0] * factor, self.outside[1] * factor),
        )

    def plot(self, ax: Any = None, *, true: Callable[[Any], Any] | None = None) -> Any:
        """Draw on matplotlib axes, beside the `true` curve if one is given."""
        from mdd.report.plots import piecewise

        return piecewise(self, ax, true)


def joined(parts: Iterable[Piecewise]) -> Piecewise:
    """Densities on separate ranges, as one."""
    parts = list(parts)
    return Piecewise(
        [piece for part in parts for piece in part.pieces],
        error=max(part.error for part in parts),
        tails=(sum(part.tails[0] for part in parts), sum(part.tails[1] for part in parts)),
    )


def refine(
    fit: Callable[[float, float], tuple[Legendre, float]],
    breakpoints: Sequence[float],
    tolerance: float | None,
) -> tuple[list[Legendre], float]:
    """Fit between breakpoints, halving each piece until its error is within the tolerance."""
    pieces, worst = [], 0.0
    pending = [(start, end, 0) for start, end in itertools.pairwise(breakpoints)]
    while pending:
        start, end, depth = pending.pop()
        piece, error = fit(start, end)
        middle = (start + end) / 2
        if tolerance is None or error <= tolerance:
            pieces.append(piece)
            worst = max(worst, error)
        elif depth < 100 and start < middle < end and len(pieces) < MOST_PIECES:
            pending += [(start, middle, depth + 1), (middle, end, depth + 1)]
        else:
            raise Error(f"no fit reaches the tolerance {tolerance:g} near {middle:g}")
    return pieces, worst


def interpolate(
    function: Callable[[Any], Any], breakpoints: Sequence[float], tolerance: float, degree: int
) -> Piecewise:
    """A vectorized function, through Chebyshev points. It may jump at the breakpoints."""
    count = whole(degree, "the degree", 0, HIGHEST_DEGREE) + 1
    nodes, probes = (np.polynomial.chebyshev.chebpts1(n) for n in (count, 4 * count + 1))

    def fit(start: float, end: float) -> tuple[Legendre, float]:
        points = (start + end) / 2 + (end - start) / 2 * np.concatenate([nodes, probes])
        values = function(points)
        piece = Legendre(
            np.polynomial.legendre.legfit(nodes, values[:count], count - 1), [start, end]
        )
        return piece, float(np.max(np.abs(piece(points) - values)))

    pieces, error = refine(fit, breakpoints, number(tolerance, "the tolerance", 1e-15))
    return Piecewise(pieces, error=error, outside=(math.nan, math.nan))


def swept_curve(
    flat: DecisionArray,
    edges: Mapping[str, Sequence[float | Piecewise]],
    value: int,
    tolerance: float,
    degree: int,
) -> Piecewise:
    rows = [edge for row in edges.values() for edge in row]
    curves = [edge for edge in rows if isinstance(edge, Piecewise)]
    breakpoints = sorted({point for curve in curves for point in curve.breakpoints})
    if not breakpoints:
        raise Error("no edge of this diagram carries a polynomial")
    sweep, slack = sweep_of(flat), 1e-9 + 4 * sum(curve.error for curve in curves)

    def probability(points: Any) -> Any:
        weights = np.array([e(points) if callable(e) else np.full(len(points), e) for e in rows])
        totals = np.add.reduceat(weights, np.cumsum([0, *flat.radices[:-1]]))
        for name, total in zip(edges, totals):
            if not np.all(np.abs(total - 1) <= slack):
                raise Error(f"the edges of '{name}' do not sum to 1 near {points[0]:g}")
        results = np.empty((sweep.outputs, len(points)))
        sweep.run_batch(weights, results)
        return results[np.array(flat.values) == value].sum(axis=0)

    fitted = interpolate(probability, breakpoints, tolerance, degree)
    return evolve(fitted, error=fitted.error + sum(curve.error for curve in curves))
