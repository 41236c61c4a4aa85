"""Arithmetic on numbers over a run of whole values. Nothing is subtracted, so no digit is lost."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

_LONG = 50_000  # cells, from which adding in place is worth loading scipy for
_DENSE = 8  # with more than one cell in so many, a plain convolution is the quicker


class Band(NamedTuple):
    """Masses, of which there are none outside it; or payoffs, which go on as at its ends."""

    start: int
    cells: Any

    @property
    def end(self) -> int:
        return self.start + len(self.cells) - 1


def held(masses: Band, low: int, high: int) -> Band:
    """With the mass beyond each end moved to that end. It may change the cells in place."""
    if masses.end <= low or high <= masses.start:
        return Band(low if masses.end <= low else high, np.array([masses.cells.sum()]))
    first, last = max(low - masses.start, 0), min(high, masses.end) - masses.start
    cells = masses.cells[first : last + 1]
    cells[0] += masses.cells[:first].sum()
    cells[-1] += masses.cells[last + 1 :].sum()
    return Band(masses.start + first, cells)


def spread(masses: Band, low: int, high: int) -> Any:
    """Over a range that holds it."""
    cells = np.zeros(high - low + 1)
    cells[masses.start - low : masses.end + 1 - low] = masses.cells
    return cells


def stretched(payoffs: Band, low: int, high: int) -> Any:
    before, after = max(payoffs.start - low, 0), max(high - payoffs.end, 0)
    count = high - low + 1
    if before >= count or after >= count:
        return np.full(count, payoffs.cells[0 if before >= count else -1])
    inside = payoffs.cells[low + before - payoffs.start : high - after - payoffs.start + 1]
    if not (before or after):
        return inside
    return np.concatenate([np.full(before, inside[0]), inside, np.full(after, inside[-1])])


def added(first: Band, second: Band) -> Band:
    """The masses of a sum. The second should be the one with fewer values."""
    places = np.flatnonzero(second.cells)
    if len(places) > _DENSE and len(places) * _DENSE > len(second.cells):
        return Band(first.start + second.start, np.convolve(first.cells, second.cells))
    cells = np.zeros(len(first.cells) + len(second.cells) - 1)
    for place in places.tolist():
        _add_multiple(cells[place : place + len(first.cells)], first.cells, second.cells[place])
    return Band(first.start + second.start, cells)


def before_adding(payoffs: Band, masses: Band, low: int, high: int) -> Band:
    """The expected payoff of each value in a range, to which these are still to be added."""
    after = stretched(payoffs, low + masses.start, high + masses.end)
    places = np.flatnonzero(masses.cells)
    if len(places) > _DENSE and len(places) * _DENSE > len(masses.cells):
        return Band(low, np.correlate(after, masses.cells, "valid"))
    cells = np.zeros(high - low + 1)
    for place in places.tolist():
        _add_multiple(cells, after[place : place + len(cells)], masses.cells[place])
    return Band(low, cells)


def _add_multiple(target: Any, source: Any, factor: float) -> None:
    if len(target) < _LONG:
        target += factor * source
    else:
        from scipy.linalg import blas

        blas.daxpy(source, target, a=factor)


def least(first: Any, second: Any) -> Any:
    """The masses of the lesser of two, over one range."""
    return first * _tails(second) + second * np.append(_tails(first)[1:], 0.0)


def before_least(payoffs: Any, masses: Any) -> Any:
    """The expected payoff of each value, of which and these the least is still to be taken."""
    return payoffs * _tails(masses) + np.append(0.0, np.cumsum(payoffs * masses)[:-1])


def _tails(masses: Any) -> Any:
    return np.cumsum(masses[::-1])[::-1]
