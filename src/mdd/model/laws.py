"""Failure laws: the probability of being failed at a time, over arrays."""

from __future__ import annotations

from typing import Any

import numpy as np

Values = Any
"""A float, or an array that broadcasts against the others."""


def hazard(law: str, *arguments: Values) -> Values:
    """The cumulative hazard of a law without repair."""
    if law == "exponential":
        rate, time = arguments
        return rate * time
    scale, shape, shift, time = arguments
    return (np.maximum(time - shift, 0.0) / scale) ** shape


def _relaxed(rate: Values, time: Values) -> Values:
    """(1 - exp(-rate * time)) / rate, also where the rate is 0."""
    return np.where(rate == 0, time, -np.expm1(-rate * time) / np.where(rate == 0, 1.0, rate))


def repairable(rate: Values, repair_rate: Values, on_demand: Values, time: Values) -> Values:
    total = rate + repair_rate
    return rate * _relaxed(total, time) + on_demand * np.exp(-total * time)


def periodic_test(*arguments: Values) -> Values:
    """The three forms of Open-PSA, of 4, 5 and 11 arguments."""
    if len(arguments) == 4:
        rate, interval, first, time = arguments
        _, since = _test_cycle(interval, first, time)
        return -np.expm1(-rate * np.where(time <= first, time, since))
    if len(arguments) == 5:
        rate, repair_rate, interval, first, time = arguments
        arguments = (rate, 0.0, repair_rate, interval, first, 0.0, 0.0, 1.0, 1.0, 0.0, time)
    return _tested_chain(*np.broadcast_arrays(*(np.asarray(a, float) for a in arguments)))


def test_schedule(*arguments: Values) -> tuple[Values, Values, Values]:
    """A periodic test's interval, first date and duration."""
    if len(arguments) == 11:
        return arguments[3], arguments[4], arguments[6]
    return arguments[-3], arguments[-2], 0.0


def _test_cycle(interval: Values, first: Values, time: Values) -> tuple[Values, Values]:
    """Whole cycles since the first test, and the time into this one. At the very date of a
    test the value is that from just before it."""
    cycles = np.maximum(np.ceil((time - first) / interval) - 1, 0)
    return cycles, np.maximum(time - first - cycles * interval, 0.0)


def _matrix(*rows: tuple[Values, Values, Values]) -> Values:
    cells = np.broadcast_arrays(*(cell for row in rows for cell in row))
    return np.stack(cells, axis=-1).reshape(*cells[0].shape, 3, 3)


def _tested_chain(*arguments: Values) -> Values:
    """A Markov chain over available, failed unnoticed, and in repair."""
    rate, test_rate, repair, interval, first, shock, duration, usable, cover, botch, time = (
        arguments
    )

    def running(span: Values) -> Values:
        waiting, repaired = np.exp(-repair * span), -np.expm1(-repair * span)
        slower = np.exp(-np.minimum(rate, repair) * span)
        working = (1 - botch) * repair * slower * _relaxed(np.abs(repair - rate), span)
        return _matrix(
            (np.exp(-rate * span), -np.expm1(-rate * span), 0.0),
            (0.0, 1.0, 0.0),
            (working, np.maximum(repaired - working, 0.0), waiting),
        )

    def testing(span: Values, over: bool) -> Values:
        """A component in repair is not tested."""
        failed = shock - (1 - shock) * np.expm1(-test_rate * span)
        found, spoilt = (cover, botch) if over else (0.0, np.where(usable != 0, 0.0, 1.0))
        return _matrix(
            (
                (1 - failed) * (1 - spoilt),
                failed * (1 - found) + (1 - failed) * spoilt,
                failed * found,
            ),
            (0.0, 1 - found, found),
            tuple(np.moveaxis(running(span)[..., 2, :], -1, 0)),
        )

    def where(condition: Values, then: Values, otherwise: Values) -> Values:
        return np.where(np.asarray(condition)[..., None, None], then, otherwise)

    cycles, since = _test_cycle(interval, first, time)
    state = start = running(np.minimum(time, first))
    tested = testing(duration, True)
    cycle = tested @ running(interval - duration)
    while np.any(cycles >= 1):
        state = where(cycles % 2 == 1, state @ cycle, state)
        cycle, cycles = cycle @ cycle, cycles // 2
    after = tested @ running(np.maximum(since - duration, 0.0))
    state = where(
        time <= first, start, state @ where(since <= duration, testing(since, False), after)
    )
    return state[..., 0, 1] + state[..., 0, 2]
