"""The order of a top: the fewest failures that bring it about."""

from __future__ import annotations

from mdd.analysis.sets.leading import least_order
from mdd.budget import Budget
from mdd.model.component import Component, Countermeasure
from mdd.model.conditional import Conditional
from mdd.model.gate_kinds.table import Table
from mdd.model.node import Constant, Gate, Node, changed, gate
from mdd.model.weights import flag_state
from mdd.query import Query

_LEFT_BY_ROUNDING = 1e-15  # as of 1 - 0.7 - 0.3


def order_of(query: Query, level: int, time: float, budget: Budget) -> int | None:
    """None if it cannot occur. What is certain is no failure of its own: an event of probability
    1, or a level that a conditional component cannot stay below once its parents have failed.
    Nor is a phase: the order is that of the worst."""
    phases = [own for phase, own in query.by_phase() if phase.time_fraction] or [query]
    variants = dict.fromkeys([*phases, *map(_with_what_is_certain, phases)])
    orders = [least_order(own, level, time, budget) for own in variants]
    return min((order for order in orders if order is not None), default=None)


def _with_what_is_certain(query: Query) -> Query:
    new: dict[Node, Node] = {}
    for node in query.nodes:
        inputs = tuple(new.get(below, below) for below in node.inputs)
        if isinstance(node, Conditional) and max(map(_least_level, node.rows)) > node.levels[0]:
            new[node] = gate("max", [node.rows[0], _floor(node, inputs)])
        elif isinstance(node, Component) and flag_state(node) == 1:
            if not (
                isinstance(node, Countermeasure) or node in query.fixed or node in query.grouped
            ):
                new[node] = Constant(level=node.highest, highest=node.highest)
        elif any(below in new for below in node.inputs):
            new[node] = changed(node, inputs=inputs)
    return query.replacing(new)


def _floor(node: Conditional, parents: tuple[Node, ...]) -> Node:
    """The least level that the row for the parents allows. Made of constants, it takes no level
    that the component lacks."""
    import numpy as np

    least = np.array(list(map(_least_level, node.rows))).reshape(list(map(len, node.axes)))
    floor: Node = Constant(level=int(least.min()), highest=node.highest)
    for level in np.unique(least)[1:].tolist():
        cells = (least >= level).astype(np.uint32)
        forced = Gate(kind=Table(), inputs=parents, detail=cells, axes=node.axes)
        floor = gate("ite", [forced, Constant(level=level, highest=node.highest), floor])
    return floor


def _least_level(row: Component) -> int:
    rest = 1 - sum(given for given in row.probabilities if isinstance(given, float))
    for level, given in zip(row.levels, row.probabilities):
        impossible = rest <= _LEFT_BY_ROUNDING if given is None else given == 0.0
        if not impossible:
            return level
    return row.highest
