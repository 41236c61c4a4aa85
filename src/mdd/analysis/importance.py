"""How much each component matters to the top."""

from __future__ import annotations

import math
from array import array
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from attrs import field, frozen

from mdd.analysis import conditioning
from mdd.analysis.conditioning import Conditionals, merged, ratio
from mdd.analysis.problem import Problem
from mdd.analysis.result import Plottable, Result, Table, table_of
from mdd.analysis.weights import point_weights
from mdd.budget import Budget
from mdd.errors import Error, ResourceError, suggestion
from mdd.model.component import Component
from mdd.model.conditional import Conditional
from mdd.model.node import Node

MEASURES = ("birnbaum", "criticality", "diagnosis", "fussell_vesely", "raw", "rrw", "structural")


class StateImportance(NamedTuple):
    level: int
    name: str
    probability: float
    top_given_state: float | None
    state_given_top: float | None
    birnbaum: float | None  # the top's probability in this state, less that in the first
    raw: float | None


class Measures(NamedTuple):
    """Of the event that a component, or a gate, is off its lowest level. None is undefined.

    `diagnosis` is P(event | top); `given_true` and `given_false` are P(top | event or not).
    """

    event: str
    label: str
    probability: float
    birnbaum: float | None
    criticality: float | None
    diagnosis: float | None
    fussell_vesely: float | None
    raw: float | None
    rrw: float | None
    structural: float | None
    given_true: float | None
    given_false: float | None
    states: tuple[StateImportance, ...]  # empty for two states, of which the above says all


@frozen(kw_only=True, slots=False)
class Importance(Result, Plottable):
    """Iterating gives each component's measures, most critical first; indexing takes a name."""

    level: int
    probability: float
    measures: tuple[Measures, ...] = field(repr=False)

    def __iter__(self) -> Iterator[Measures]:
        return iter(self.measures)

    def __len__(self) -> int:
        return len(self.measures)

    def __getitem__(self, name: str) -> Measures:
        if name not in self._by_name:
            raise Error(f"there are no measures of '{name}'{suggestion(str(name), self._by_name)}")
        return self._by_name[name]

    def table(self) -> Table:
        return table_of(self.measures, "event", "probability", *MEASURES)

    @cached_property
    def _by_name(self) -> dict[str, Measures]:
        return {measures.event: measures for measures in self.measures}


def as_event(node: Conditionals, top: Any) -> dict[str, Any]:
    """The measures that follow from conditionals, for numbers and for arrays of trials."""
    lowest = node.levels.count(node.levels[0])
    _, given_false, base = merged(node, range(lowest))
    p, given_true, excess = merged(node, range(lowest, len(node.levels)))
    birnbaum = excess - base
    return {
        "probability": p,
        "birnbaum": birnbaum,
        "criticality": ratio(birnbaum * p, top),
        "diagnosis": ratio(p * given_true, top),
        "raw": ratio(given_true, top),
        "rrw": ratio(top, given_false),
        "given_true": given_true,
        "given_false": given_false,
    }


def defined(value: float) -> float | None:
    return None if math.isnan(value) else value


def importance(
    problem: Problem,
    level: int,
    time: float,
    budget: Budget,
    gates: Sequence[Node] = (),
    fussell_vesely: bool = True,
) -> Importance:
    def wanted(value: int) -> bool:
        return value >= level

    weights = point_weights(problem.states(budget).components, time)
    top, found = conditioning.of_all(problem, wanted, weights, time, budget)
    structural = _structural(problem, level, budget)
    unions, notes = dict[str, float](), []
    if fussell_vesely and (problem.dependent or problem.joint):
        notes.append("Fussell-Vesely is not given, as the components are not independent.")
    elif fussell_vesely:
        from mdd.analysis.fussell_vesely import union_probabilities

        try:
            unions = union_probabilities(problem.event(level, budget), time, budget)
        except ResourceError:
            notes.append("Fussell-Vesely is not given: the unions of cut sets are too costly.")
    nodes: list[Node] = [*problem.visible, *(gate for gate in gates if gate not in problem.visible)]
    for gate in nodes[len(problem.visible) :]:
        found[gate.name or "gate"] = conditioning.of_node(problem, gate, wanted, time, budget)
    if nodes[len(problem.visible) :]:
        notes.append(
            "A gate's measures condition on it; it has no Fussell-Vesely or structural one."
        )
    rows = []
    for node in nodes:
        name = node.name or "gate"
        own = found[name]
        values = {key: defined(value) for key, value in as_event(own, top).items()}
        values["fussell_vesely"] = defined(ratio(unions.get(name, math.nan), top))
        values["structural"] = structural.get(
            name, 0.0 if isinstance(node, Component | Conditional) else None
        )
        states = _by_state(problem, node, own, top) if len(own.levels) > 2 else ()
        rows.append(Measures(name, node.label, states=states, **values))  # type: ignore[arg-type]
    rows.sort(key=lambda row: (-float(f"{abs(row.criticality or 0):.11e}"), row.event))
    return Importance(
        top=problem.name,
        notes=problem.notes(*notes),
        level=level,
        probability=top,
        measures=tuple(rows),
    )


def _structural(problem: Problem, level: int, budget: Budget) -> dict[str, float | None]:
    """Birnbaum's measure with all states of each component equally likely."""
    plain = not (problem.dependent or problem.joint)
    compiled = problem.states(budget) if plain else problem.structure(level, budget)
    even = array("d", [1 / len(c.levels) for c in compiled.components for _ in c.levels])
    payoffs = array("d", [value >= (level if plain else 1) for value in compiled.values])
    table, _, excess = compiled.sweep.conditionals(even, payoffs, False)
    found = conditioning.by_component(compiled, conditioning.Swept(1.0, table, excess, excess))
    return {
        name: own.excess[1] if own.levels == (0, 1) else defined(as_event(own, 1.0)["birnbaum"])
        for name, own in found.items()
    }


def _by_state(
    problem: Problem, node: Node, own: Conditionals, top: float
) -> tuple[StateImportance, ...]:
    names = conditioning.state_names(problem, node, own.levels)
    return tuple(
        StateImportance(
            level,
            name,
            p,
            defined(given),
            defined(ratio(p * given if p else 0.0, top)),
            defined(excess - own.excess[0]),
            defined(ratio(given, top)),
        )
        for name, (level, p, given, excess) in zip(names, zip(*own))
    )
