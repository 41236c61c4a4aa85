"""Common-cause failure (CCF) groups, expanded into independent events.

The models are the beta factor (Fleming 1975), the multiple Greek letters or MGL (Fleming and
Kalinowski 1983), the alpha factor (Mosleh and Siu 1987) in its form for non-staggered testing,
and Open-PSA's phi factor.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence

from mdd.checks import number
from mdd.errors import Error, Source, suggestion
from mdd.model.component import DEFAULT_MISSION, Event
from mdd.model.quantity import Expression, Quantity, formula

MODELS = ("beta-factor", "MGL", "alpha-factor", "phi-factor")
MOST_EVENTS = 100_000  # a group of n members can expand to 2**n - 1 events
_PHI_SUM_TOLERANCE = 1e-4  # factors in files are rounded to a few digits


def first_size(model: str, members: int) -> int:
    """The number of members that a model's first factor speaks of."""
    if model not in MODELS:
        raise Error(f"there is no common-cause model '{model}'{suggestion(model, MODELS)}")
    return {"beta-factor": members, "MGL": 2}.get(model, 1)


def causes(
    model: str,
    members: Sequence[str],
    total: Quantity,
    factors: Mapping[int, Quantity],
    source: Source | None,
) -> dict[str, list[Event]]:
    """For each member, the events that fail it. `[A B]` fails A and B together."""
    count = len(members)
    if count < 2:
        raise Error("a common-cause group needs two or more members")
    first = first_size(model, count)
    if (
        not factors
        or sorted(factors) != list(range(first, max(factors) + 1))
        or max(factors) > count
    ):
        raise Error(f"its factors must be for levels from {first} up to at most {count}, no gaps")
    values = [number(_nominal(factor), "a factor", 0, 1) for factor in factors.values()]
    if model == "phi-factor" and abs(sum(values) - 1) > _PHI_SUM_TOLERANCE:
        raise Error(f"its phi factors sum to {sum(values):.9g}, not to 1")
    number(_nominal(total), "its probability", 0, 1)
    shares = _shares(model, count, factors)
    if sum(math.comb(count, size) for size in shares) > MOST_EVENTS:
        raise Error(f"it would expand to more than {MOST_EVENTS:,} events")
    failing: dict[str, list[Event]] = {member: [] for member in members}
    for size, share in shares.items():
        probability = formula("mul", share, total)
        event = None
        for together in itertools.combinations(members, size):
            name = f"[{' '.join(together)}]"
            # Checking a formula is slow, and the events of one size all have the same.
            event = Event(name, probability, source=source) if event is None else event.named(name)
            for member in together:
                failing[member].append(event)
    return failing


def _nominal(value: Quantity) -> float:
    from mdd.model.evaluation import Evaluator

    return float(Evaluator(DEFAULT_MISSION)(value))


def _shares(model: str, count: int, factors: Mapping[int, Quantity]) -> dict[int, Quantity]:
    """By size, the part of a member's probability that each event of that size carries."""

    def among_subsets(size: int, share: Expression) -> Expression:
        return formula("div", share, math.comb(count - 1, size - 1))

    if model == "beta-factor":
        return {1: formula("sub", 1.0, factors[count]), count: factors[count]}
    if model == "MGL":
        return {
            size: among_subsets(
                size,
                formula(
                    "mul",
                    *(factors[smaller] for smaller in range(2, size + 1)),
                    formula("sub", 1.0, factors.get(size + 1, 0.0)),
                ),
            )
            for size in range(1, max(factors) + 1)
        }
    if model == "alpha-factor":
        weighted = {size: formula("mul", size, factor) for size, factor in factors.items()}
        whole = formula("add", *weighted.values())
        return {
            size: among_subsets(size, formula("div", weighted[size], whole)) for size in factors
        }
    return dict(factors)
