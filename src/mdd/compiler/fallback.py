"""The probability of a binary term whose diagram is out of reach."""

from __future__ import annotations

import contextlib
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
_FIRST_SIZE = 16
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
                array, order = race(shape, budget.share(0.2), _EASY_STEPS)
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
    """Try each order at a small size; then let the best one grow until the budget ends."""
    from mdd.compiler.pruning import Pruner

    budget = budget.share(0.7)  # the modules above this one need some too
    lower, upper, surely_false = 0.0, 1.0, 0.0
    orders, size = [heuristic(shape) for heuristic in heuristics(shape)], _FIRST_SIZE
    highs = [[int(value) for value in row] for row in uppers]
    while orders:
        gaps = []
        for order in orders:
            with contextlib.suppress(ResourceError):
                pruner = Pruner(shape, order, budget, weights, highs, size)
                pruner.store.allow(_MOST_STEPS)
                below, above = pruner.distributions()
                lower, upper = max(lower, below.get(1, 0.0)), min(upper, above.get(1, 0.0))
                surely_false = max(surely_false, above.get(0, 0.0))
                if not pruner.pruned:
                    exact = highs == [list(values) for values in shape.values]
                    return Outcome(surely_false, lower, 0.0 if exact else _gap(lower, upper))
                gaps.append((above.get(1, 0.0) - below.get(1, 0.0), order))
        orders = [order for _, order in sorted(gaps)][: 1 if size >= 1024 else None]
        size *= 4 if size < 1024 else 2
    return Outcome(surely_false, lower, _gap(lower, upper))


def _gap(lower: float, upper: float) -> float:
    """Never 0, which would claim that the value is exact."""
    return max(upper - lower, _ROUNDING * upper, 5e-324)
