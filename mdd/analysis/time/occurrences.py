"""How often the top is expected to occur within a mission.

Each occurrence either lasts to the end of the mission or is ended by some component's change.
So their number is P(T), plus the integral of each component's flow times the probability that
its change ends the top (Birnbaum's measure, where the top is monotone), plus the drops of P at
test dates.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from mdd.analysis.sets.monotonicity import trends_by_name
from mdd.analysis.time.lifetime import is_repaired
from mdd.analysis.time.timeline import (
    MOST_DATES,
    clock,
    distinct_dates,
    moves,
    over_mission,
    over_time,
    trends_over_time,
)
from mdd.budget import Budget
from mdd.compiler.shape import FALLS, RISES
from mdd.model.component import Component
from mdd.model.evaluation import Evaluator
from mdd.model.laws import all_laws
from mdd.model.laws.law import SAME_DATE, Law
from mdd.model.quantity import TIME, Expression, subexpressions, unnamed, vague_parts
from mdd.model.weights import depends_on_time, weights_over_time
from mdd.query import Query
from mdd.solvers.choice import exact_solver
from mdd.solvers.solver import ExactSolver

_JUST_AFTER = 10 * SAME_DATE  # as a share of a date: safely past it
_BATCH = 256  # times whose weights are held at once


class Unknown(Exception):
    """The model does not say how often the top occurs. The message says why."""


class Occurrences(NamedTuple):
    expected: float
    exact: bool  # else it is an upper bound


class _Mover(NamedTuple):
    """An event whose change can end the top. Its probability is `share` times a law's."""

    variable: int
    trend: int
    share: float
    law: Law
    parameters: tuple[float, ...]


def expected_occurrences(query: Query, level: int, mission: float, budget: Budget) -> Occurrences:
    """One that holds from the start counts too. Intervals are at their nominal values."""
    failed = over_time(query, level, True, budget)
    lasting = float(failed(np.array([mission]))[0])
    if query.joint:
        if depends_on_time(query.leaves):
            raise Unknown("evidence speaks of one time only")
        return Occurrences(lasting, True)
    solver = exact_solver(query, query.without_flags(query.root(level)), budget)
    movers = [
        _mover(solver.components[variable], variable, trend, mission)
        for variable, trend in ending_variables(query, level, mission, budget)
    ]
    if not movers:
        return Occurrences(lasting, True)
    flow = over_mission(query, lambda times: _ending(solver, movers, times, budget), mission)
    if flow is None:
        raise Unknown("the curve is too jagged")
    drops, exact = _drops(movers, failed, mission)
    monotone = all(mover.trend == RISES for mover in movers)
    return Occurrences(lasting + flow + drops, exact and monotone)


def ending_variables(
    query: Query, level: int, mission: float, budget: Budget
) -> list[tuple[int, int]]:
    """The variables whose changes can end the top once it has occurred, with their trends."""
    groups, found = {group.title: group for group in query.model.exclusive}, []
    for variable, (component, trend) in enumerate(trends_over_time(query, level, budget)):
        if not trend or not any(isinstance(p, Expression) for p in component.probabilities):
            continue
        group = groups.get(component.name)
        if group is not None:
            # Its states are in no order: it only ever moves from "none" to one of its members.
            trends = trends_by_name(query, level, budget)
            ends = any(can_end(own, trends.get(own.name, 0), mission) for own in group.members)
        else:
            ends = can_end(component, trend, mission)
        if ends:
            found.append((variable, trend))
    return found


def can_end(component: Component, trend: int, mission: float) -> bool:
    if is_repaired(component, mission):
        return True
    if not depends_on_time([component]):
        return False
    if any(map(vague_parts, component.probabilities)):
        return bool(trend & FALLS) or component.probabilities[0] is not None
    worsens, improves = moves(component, mission)
    return bool((trend & RISES and improves) or (trend & FALLS and worsens))


def _mover(component: Component, variable: int, trend: int, mission: float) -> _Mover:
    evaluate = Evaluator(mission)
    unknown = Unknown(f"'{component.name}' can end the top, and no law says how often")
    if len(component.levels) != 2 or component.probabilities[0] is not None:
        raise unknown
    value, share = unnamed(component.probabilities[1]), 1.0
    # A common cause is a fixed share of its members' law.
    while isinstance(value, Expression) and value.operation == "mul":
        timed = [own for own in value.arguments if TIME in subexpressions([own])]
        if len(timed) != 1:
            raise unknown
        for factor in value.arguments:
            if factor is not timed[0]:
                share *= float(evaluate(factor))
        value = unnamed(timed[0])
    if not isinstance(value, Expression) or value.operation not in all_laws():
        raise unknown
    *parameters, time = value.arguments
    own = clock(time, mission)
    if own is None or not np.allclose(own, (0, 1), SAME_DATE, 0):
        raise unknown
    if TIME in subexpressions(parameters):
        raise unknown
    values = tuple(float(evaluate(parameter)) for parameter in parameters)
    return _Mover(variable, trend, share, all_laws()[value.operation], values)


def _ending(solver: ExactSolver, movers: list[_Mover], times: Any, budget: Budget) -> Any:
    """The intensity with which occurrences end, between dates."""
    total = np.zeros(len(times))
    for start in range(0, len(times), _BATCH):
        budget.check()
        some = times[start : start + _BATCH]
        with np.errstate(all="ignore"):
            flows = [mover.law.flows(*mover.parameters, some) for mover in movers]
        if not any(np.any(own.repairing) or m.trend & FALLS for m, own in zip(movers, flows)):
            continue
        weights = weights_over_time(solver.components, some)
        conditionals = solver.batch_conditionals(weights, {1}, budget)
        for (variable, trend, share, _, _), own in zip(movers, flows):
            _, _, given, excess = conditionals[variable]
            if trend == RISES:
                ending = own.repairing * excess[1]
            elif trend == FALLS:
                ending = own.failing * -excess[1]
            else:
                # A change can end the top only where the top holds before it.
                ending = own.repairing * given[1] + own.failing * given[0]
            total[start : start + _BATCH] += share * np.maximum(ending, 0.0)
    return total


def _drops(movers: list[_Mover], failed: Any, mission: float) -> tuple[float, bool]:
    """The occurrences that end on a date, and whether that is exact or an upper bound."""
    schedules = {(mover.law, mover.parameters, mover.trend) for mover in movers}
    if sum(law.count_dates(mission, *own) for law, own, _ in schedules) > MOST_DATES:
        raise Unknown("there are too many tests")
    ending, starting = [np.empty(0)], [np.empty(0)]
    for law, parameters, trend in schedules:
        failing, repairing = law.jumps(mission, *parameters)
        if trend & RISES:
            ending.append(repairing)
            starting.append(failing)
        if trend & FALLS:
            ending.append(failing)
            starting.append(repairing)
    dates = distinct_dates(np.concatenate(ending))
    dates = dates[dates < mission * (1 - SAME_DATE)]
    before = failed(dates)
    # Two later values lead back to that at the date itself.
    after = 2 * failed(dates * (1 + _JUST_AFTER)) - failed(dates * (1 + 2 * _JUST_AFTER))
    # Where some occurrences start as others end, the drop says too little; at most all end.
    starts = np.sort(np.concatenate(starting))
    first, last = (np.searchsorted(starts, dates * (1 + side * _JUST_AFTER)) for side in (-1, 1))
    mixed = first < last
    return float(np.sum(np.where(mixed, before, np.maximum(before - after, 0.0)))), not mixed.any()
