"""Generation adequacy: how often a performance falls short of a demand, and by how much."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np
from attrs import frozen

from mdd.analysis.capacity.performance import OUTWARD
from mdd.analysis.capacity.supply import Addends, Side, required_addends, supply
from mdd.analysis.probability.states import time_used
from mdd.analysis.result import Kind, Result, Table
from mdd.budget import Budget
from mdd.errors import Error
from mdd.model.capacity.outputs import has_performance
from mdd.model.node import Gate, Node
from mdd.query import Query

_FIGURES = ("loss_of_load_probability", "loss_of_load_hours", "unserved_demand", "unserved_energy")


@frozen(kw_only=True)
class Adequacy(Result):
    """How a system's performance meets a demand, from `System.adequacy`.

    For kind `bound`, the four figures are None, and `bounds` has their ranges.

    Attributes
    ----------
    loss_of_load_probability : float or None
        That the performance is below the demand (LOLP); for a profile, the mean over its hours.
    loss_of_load_hours : float or None
        The expected hours in which it is (LOLE), out of `hours`.
    unserved_demand : float or None
        The expected amount by which it falls short (EDNS), in the unit of the performance.
    unserved_energy : float or None
        That, summed over the hours (EENS).
    bounds : mapping
        The least and the greatest value of each figure, by its name.
    hours : float
        Those of the profile, or else the model's mission time.
    time : float or None
        At which the components' probabilities are taken; None if none depends on it.

    Examples
    --------
    >>> a, b = (mdd.Component(n, [0.5, 0.5], performance=[50, 0]) for n in "ab")
    >>> result = mdd.System(mdd.parallel(a, b)).adequacy([40, 80])
    >>> result.loss_of_load_hours, result.unserved_energy
    (1.0, 45.0)
    """

    loss_of_load_probability: float | None
    loss_of_load_hours: float | None
    unserved_demand: float | None
    unserved_energy: float | None
    bounds: dict[str, tuple[float, float]]
    hours: float
    time: float | None

    def table(self) -> Table:
        """Give a row for each figure.

        Returns
        -------
        Table

        Examples
        --------
        >>> pump = mdd.Component("pump", [0.75, 0.25], performance=[100, 0])
        >>> mdd.System(pump).adequacy(80).table().rows[0]
        ('loss of load probability', 0.25)
        """
        rows = [(name.replace("_", " "), *self.bounds[name]) for name in _FIGURES]
        if self.loss_of_load_hours is None:
            return Table(("figure", "lower", "upper"), rows)
        return Table(("figure", "value"), [row[:2] for row in rows])


def own_demand(top: Node) -> float | None:
    """Of a shortfall; if it has several, the greatest."""
    if isinstance(top, Gate) and top.operation == "sum" and top.detail.kind == "shortfall":
        return float(max(top.detail.limits))
    return None


def adequacy(
    query: Query, demand: float | Node | Sequence[float] | None, time: float, budget: Budget
) -> Adequacy:
    addends, notes = required_addends(query), []
    if demand is None:
        demand = own_demand(query.top)
        if demand is None:
            raise Error(f"give a demand, as '{query.name}' is no shortfall", query.top.source)
        if query.top.highest > 1:
            notes.append(f"The demand is {demand:g}, the greatest of those of '{query.name}'.")
    else:
        addends = _without_demand(addends, notes)
    hours = float(len(demand)) if isinstance(demand, Sequence) else query.model.mission_time
    if isinstance(demand, Node):
        if not has_performance(demand):
            raise Error(f"a demand needs a performance, which {demand!r} lacks", demand.source)
        addends, demand = [*addends, (demand, -1.0)], 0.0
    scope = query.with_top(Gate(inputs=tuple(node for node, _ in addends)))
    found = supply(query, addends, time, budget)
    demands = Counter(demand if isinstance(demand, Sequence) else [demand])
    margin = 0.0 if found.kind is Kind.EXACT else OUTWARD
    ends = []
    for side, factor in ((found.best, 1 - margin), (found.worst, 1 + margin)):
        chance, missing = (own * factor for own in _shortfall(side, demands))
        ends.append((min(chance, 1.0), min(chance, 1.0) * hours, missing, missing * hours))
    bounds = dict(zip(_FIGURES, zip(*ends)))
    if time_used(scope, time) is not None:
        when = "in the steady state" if time == np.inf else f"at {time:g} hours"
        notes.append(f"In every hour, the components have the probabilities that they have {when}.")
    return Adequacy(
        top=query.name,
        kind=found.kind,
        caveats=tuple(dict.fromkeys([*query.caveats, *scope.caveats])),
        notes=query.notes(*found.notes, *notes),
        bounds=bounds,
        hours=hours,
        time=time_used(scope, time),
        **{name: None if margin else own[0] for name, own in bounds.items()},
    )


def _without_demand(addends: Addends, notes: list[str]) -> Addends:
    supplying = [own for own in addends if own[1] >= 0] or addends
    if len(supplying) < len(addends):
        notes.append("This demand stands in place of the inputs whose weight is negative.")
    return supplying


def _shortfall(side: Side, demands: Counter[float]) -> tuple[float, float]:
    """Its mean probability and its mean amount. Both are sums of what is not negative."""
    values, counts = side.values(), side.below(list(demands))
    values = values[: max(counts.max(), 1)]
    at_most = np.cumsum(side.masses[: len(values)])
    areas = np.append(0.0, np.cumsum(at_most[:-1] * np.diff(values)))
    short = counts > 0
    last, weights = counts[short] - 1, np.array(list(demands.values()))[short] / demands.total()
    gaps = np.maximum(np.array(list(demands))[short] - values[last], 0.0)
    return float(weights @ at_most[last]), float(weights @ (areas[last] + at_most[last] * gaps))
