"""The whole distribution of a performance: exactly, or rounded down and up."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mdd.budget import Budget
from mdd.errors import OutOfMemory, OutOfSteps, ResourceError
from mdd.model.capacity.outputs import Outputs, combined
from mdd.model.capacity.plan import Operation, Plan
from mdd.model.capacity.planned import GivenPlan, Planned
from mdd.model.capacity.unfolding import Leaf, Unfolded, unfolded
from mdd.model.component import Component
from mdd.model.node import Gate, Node, walk
from mdd.model.weights import point_rows
from mdd.query import Query
from mdd.solvers.choice import exact_masses, ready_masses
from mdd.solvers.convolution import BYTES_PER_CELL
from mdd.solvers.convolution.layout import Grid, Layout
from mdd.solvers.convolution.sweeps import Sweeps
from mdd.solvers.solver import CONVOLUTION

_EXACT_WORK, _ROUNDED_WORK = 6e10, 1e10  # additions of a cell: half a minute, and seconds
_FIRST_ROUNDED_WORK = 1e8
_MOST_CELLS = 1 << 24
_ROUNDED_LEVELS = (16, 64, 256, 1024)  # of a diagram, in turn for as long as they are soon built


class Masses(NamedTuple):
    """In the plan's own numbers, a value is `origin` plus `unit` times one of the `places`."""

    origin: int
    unit: int
    places: Any  # rising
    masses: Any


class Found(NamedTuple):
    whole: Unfolded
    sides: Sequence[Masses]  # one if it is exact; else rounded down, and up
    method: str


def distribution(
    query: Query, inputs: Sequence[Node], weights: Sequence[float], time: float, budget: Budget
) -> Found:
    """Of a weighted sum, under the query's evidence."""
    whole = unfolded(inputs, weights, whole_flows=True)
    plan, layout = whole.plan([whole.unlimited]), None
    cells = min(_MOST_CELLS, budget.memory // BYTES_PER_CELL) or 1
    if not plan.has_flow and _are_independent(query, whole.leaves):
        layout, rows = Layout(plan), _rows(query, whole.leaves, plan, time, budget)
        if grid := layout.exact(0, _EXACT_WORK, cells):
            return Found(whole, [_convolved(grid, rows, budget)], CONVOLUTION)
    whole, found = unfolded(inputs, weights), None
    plan = whole.plan([whole.unlimited])
    if (values := _possible_values(plan)) is not None:
        with contextlib.suppress(OutOfSteps, OutOfMemory):
            masses = _by_diagram(query, whole, plan, values, time, budget, patient=layout is None)
            return Found(whole, [masses], "diagram")
    if layout is None:
        return Found(whole, _by_rounded_diagrams(query, whole, plan, time, budget), "diagram")
    whole = unfolded(inputs, weights, whole_flows=True)
    with contextlib.suppress(ResourceError):
        for work in (_FIRST_ROUNDED_WORK, _ROUNDED_WORK):
            if grids := layout.rounded(0, work, cells):
                found = [_convolved(grid, rows, budget) for grid in grids]
    if found is None:
        return Found(whole, _by_rounded_diagrams(query, whole, plan, time, budget), "diagram")
    return Found(whole, found, CONVOLUTION)


def _are_independent(query: Query, leaves: Sequence[Leaf]) -> bool:
    if query.joint:
        return False
    groups = {member: group for group in query.model.exclusive for member in group.members}
    seen: set[object] = set()
    for leaf in leaves:
        nodes = (node for node in walk([leaf.node]) if not isinstance(node, Gate))
        own = {groups.get(node, node) for node in nodes if node not in query.fixed}  # type: ignore[call-overload]
        if not seen.isdisjoint(own):
            return False
        seen |= own
    return True


def _rows(
    query: Query, leaves: Sequence[Leaf], plan: Plan, time: float, budget: Budget
) -> list[list[float]]:
    """For each leaf, the probability of each entry of its rows in the plan."""
    free = [
        own.node
        for own in leaves
        if isinstance(own.node, Component) and own.node not in query.fixed
    ]
    by_state, rows = dict(zip(free, point_rows(free, time))), []
    for (node, read_by), uses in zip(leaves, plan.rows_by_input):
        if isinstance(node, Component):
            chances = (
                dict(enumerate(by_state[node])) if node in by_state else {query.fixed[node]: 1.0}
            )
            values: Sequence[int] = range(len(node.levels)) if read_by == "state" else node.levels
        else:
            own = query.with_top(node)
            root = own.without_flags(own.root(1 if read_by == "switch" else None))
            chances, values = dict(exact_masses(own, root, time, budget)), range(node.highest + 1)
        row = [0.0] * len(uses[0])
        for value, chance in chances.items():
            row[min(values[value], len(row) - 1)] += chance
        rows.append(row)
    return rows


def _convolved(grid: Grid, rows: Sequence[Sequence[float]], budget: Budget) -> Masses:
    band = Sweeps(grid, rows, budget).masses()
    places = np.flatnonzero(band.cells)
    return Masses(grid.best + band.start * grid.unit, grid.unit, places, band.cells[places])


def _possible_values(plan: Plan) -> list[int] | None:
    """In rising order, with some that may be out of reach; None if they are too many."""
    outputs: list[Outputs | None] = []
    for step in plan.steps:
        if step.operation is Operation.INPUT:
            outputs.append(Outputs(tuple(math.inf if v >= plan.cuts[0] else v for v in step.row)))
        else:
            below = [outputs[own] for own in step.below]
            outputs.append(combined(step.operation.value, below, step.topology))
    if outputs[-1] is None:
        return None
    return sorted({int(min(own, plan.cuts[0])) for own in outputs[-1].numerators})


def _by_diagram(
    query: Query,
    whole: Unfolded,
    plan: Plan,
    values: Sequence[int],
    time: float,
    budget: Budget,
    patient: bool,
) -> Masses:
    """Each value counts as the greatest of these that it reaches."""
    cuts = tuple(values[1:]) or (values[0],)
    plan = Plan(plan.steps, cuts).with_rows(lambda step: (min(own, cuts[-1]) for own in step.row))
    leaves = tuple(leaf.node for leaf in whole.leaves)
    top = Gate(
        kind=GivenPlan(), inputs=leaves, detail=Planned.of(whole.leaves, plan), highest=len(cuts)
    )
    own = query.with_top(top)
    root = own.without_flags(own.root())
    by_level = (exact_masses if patient else ready_masses)(own, root, time, budget)
    masses = np.array([by_level.get(level, 0.0) for level in reversed(range(len(values)))])
    return Masses(0, 1, np.array(values, object)[masses > 0], masses[masses > 0])


def _by_rounded_diagrams(
    query: Query, whole: Unfolded, plan: Plan, time: float, budget: Budget
) -> list[Masses]:
    finite, sides = whole.unlimited // 2, list[Masses]()
    for count in _ROUNDED_LEVELS:
        unit, found = finite // count + 1, []
        try:
            for up in (False, True):
                coarse = plan.coarsened(unit, up)
                values = _possible_values(coarse) or range(coarse.cuts[0] + 1)
                masses = _by_diagram(query, whole, coarse, values, time, budget, patient=not sides)
                found.append(masses._replace(unit=unit))
        except ResourceError:
            if not sides:
                raise
            break
        sides = found
    return sides
