"""What the sets of a query are made of: each component's literals, and which exclude each other."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from mdd.analysis.sets.cut_sets import PATHS, PRIMES
from mdd.analysis.sets.families import Limit, Literal
from mdd.model.component import Component
from mdd.model.weights import point_rows
from mdd.query import Query


def exclusions(query: Query) -> Iterator[Limit]:
    for group in query.model.exclusive:
        names = {member.name for member in group.members}
        yield Limit(lambda literal, names=names: float(literal.name in names), 1)  # type: ignore[misc]


def literals_of(
    query: Query, components: Sequence[Component], what: str, valued: bool, time: float
) -> list[list[Literal]]:
    """A conditional component's probabilities are the greatest of any row: upper bounds."""
    rows = point_rows(components, time) if valued else [(0.0,) * len(c.levels) for c in components]
    tables = {node.name: point_rows(node.rows, time) for node in query.conditionals if valued}
    result = []
    for component, row in zip(components, rows):
        levels, cost = component.levels, component.cost or 0.0
        if what == PRIMES or (levels == (0, 1) and not tables):
            both = [Literal(component.name, level, p, cost) for level, p in zip(levels, row)]
            if what == PRIMES:
                result.append(both)
            elif what == PATHS:
                result.append(both[:1])
            else:
                result.append(both[1:])
            continue
        literals = []
        # A path set departs from the worst state, downwards; a cut set from the best, upwards.
        departures = levels[-2::-1] if what == PATHS else levels[1:]
        for level in departures:
            if what == PATHS:
                states = [state for state, own in enumerate(levels) if own <= level]
            else:
                states = [state for state, own in enumerate(levels) if own >= level]
            most = max(math.fsum(r[s] for s in states) for r in tables.get(component.name, [row]))
            literals.append(Literal(component.name, level, min(1.0, most), cost))
        result.append(literals)
    return result
