"""The probability of a binary term whose diagram is out of reach."""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from mdd.budget import Budget
from mdd.compiler.compiled import shapes
from mdd.compiler.lowering import Lowering
from mdd.compiler.orders import heuristics
from mdd.compiler.race import race
from mdd.compiler.shape import Shape
from mdd.diagram.arrays import terminal_weights
from mdd.errors import ResourceError

Weights = Sequence[Sequence[float]]

_EASY_STEPS = 2_000_000
_FIRST_SIZE = 256
_MOST_STEPS = 500_000_000  # in one pass; twice that would be too long a wait
_ROUNDING = 1e-11  # far above what sums of products of this many terms can lose


class Outcome(NamedTuple):
    """The probabilities that a term is surely 0, that it is surely 1, and that it is unknown."""

    false: float
    true: float
    unknown: float = 0.0


def eliminated(
    lowering: Lowering, root: int, weights: Weights, budget: Budget, seed: int = 0
) -> Outcome:
    """Exactly, by summing out the hard modules."""

    def solve(shape: Shape, leaves: Weights, _: Weights) -> Outcome:
        from mdd.compiler.elimination import eliminate

        return Outcome(*eliminate(shape, leaves, budget, seed))

    return _by_modules(lowering, root, weights, budget, solve)


def bounded(lowering: Lowering, root: int, weights: Weights, budget: Budget) -> Outcome:
    """Within certified bounds, as tight as the budget allows."""
    outcome = _by_modules(lowering, root, weights, budget, partial(_tightened, budget=budget))
    if not outcome.unknown:
        return outcome
    slack = _ROUNDING * (outcome.true + outcome.unknown)
    return Outcome(
        outcome.false * (1 - _ROUNDING), outcome.true * (1 - _ROUNDING), outcome.unknown + 2 * slack
    )


def _by_modules(
    lowering: Lowering,
    root: int,
    weights: Weights,
    budget: Budget,
    solve_hard: Callable[[Shape, Weights, Weights], Outcome],
) -> Outcome:
    """A module with an unknown part is a variable of three states: 0, unknown and 1."""
    rows = list(weights)
    lowers: list[Sequence[int]] = [tuple(range(len(row))) for row in rows]
    uppers = list(lowers)
    for shape, variables in shapes(lowering, root, 2, lowers):
        leaves, highs, outcome = [rows[v] for v in variables], [uppers[v] for v in variables], None
        if highs == shape.values:
            with contextlib.suppress(ResourceError):
                array, order = race(shape, budget.share(0.1), _EASY_STEPS)
                masses = terminal_weights(array, [leaves[order[at]] for at in array.positions])
                outcome = Outcome(*(dict(zip(array.values, masses)).get(v, 0.0) for v in (0, 1)))
        outcome = outcome or solve_hard(shape, leaves, highs)
        rows.append(
            (outcome.false, outcome.unknown, outcome.true) if outcome.unknown else outcome[:2]
        )
        lowers.append((0, 0, 1) if outcome.unknown else (0, 1))
        uppers.append((0, 1, 1) if outcome.unknown else (0, 1))
    assert outcome is not None
    return outcome


def _tightened(shape: Shape, weights: Weights, uppers: Weights, budget: Budget) -> Outcome:
    """Prune less and less until the budget ends. If time is ample, first see which order loses
    least."""
    from mdd.compiler.pruning import Pruner

    budget = budget.share(0.85)  # the modules above this one need some too
    highs = [[int(value) for value in row] for row in uppers]
    lower, upper, surely_false, complete = 0.0, 1.0, 0.0, False

    def gap(order: Sequence[int], size: int) -> float:
        """Infinite if the budget did not last."""
        nonlocal lower, upper, surely_false, complete
        pruner = Pruner(shape, order, budget, weights, highs, size)
        pruner.store.allow(_MOST_STEPS)
        try:
            below, above = pruner.distributions()
        except (ResourceError, MemoryError):
            return math.inf
        lower, upper = max(lower, below.get(1, 0.0)), min(upper, above.get(1, 0.0))
        surely_false, complete = max(surely_false, above.get(0, 0.0)), complete or not pruner.pruned
        return above.get(1, 0.0) - below.get(1, 0.0)

    favourite, *others = heuristics(shape)
    order, size, started = favourite(shape), _FIRST_SIZE, time.monotonic()
    while (first := gap(order, size)) == math.inf and size > 4 and budget.seconds_left > 0:
        size //= 4
    if not complete and budget.seconds_left > 40 * (time.monotonic() - started):
        rivals = [(gap(own, size), own) for own in (heuristic(shape) for heuristic in others)]
        first, order = min([(first, order), *rivals])
    while not complete and first < math.inf:
        size *= 2
        first = gap(order, size)
    exact = complete and highs == [list(values) for values in shape.values]
    return Outcome(surely_false, lower, 0.0 if exact else _gap(lower, upper))


def _gap(lower: float, upper: float) -> float:
    """Never 0, which would claim that the value is exact."""
    return max(upper - lower, _ROUNDING * upper, 5e-324)
