"""A gate whose level follows from a weighted sum of its inputs' performance."""

from __future__ import annotations

import itertools
import math
import warnings
from array import array
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from mdd.checks import blaming, listed, number, whole
from mdd.errors import Error, ModelWarning
from mdd.graph import SUM
from mdd.model.component import Component
from mdd.model.conditional import Conditional
from mdd.model.gate_kinds.kind import GateFields, GateKind, Terms
from mdd.model.node import Gate, Node, inputs_or_constants, passed_on
from mdd.recursion import post_order

if TYPE_CHECKING:
    from fractions import Fraction

# A number of this many digits was cut off by a float or a spreadsheet, not typed in full.
_ROUNDED_DIGITS = 15
_ROUNDED_BY = 1e-14
_ROUNDED_IN_SINGLE = 1e-7  # of a number that comes from a float32
_EXACT_WHOLES = 2**53  # beyond this, a whole float is as rounded as any other

Addends = tuple[tuple[int, ...], ...]


class Sum(NamedTuple):
    """A sum gate in whole numbers, scaled so that no rounding decides a comparison."""

    terms: Addends  # by input, then by its level or its state
    by_state: tuple[bool, ...]  # which of the two, for each input
    cuts: tuple[int, ...] | None  # the level counts the cuts reached; None: it is the sum itself
    kind: str  # with the next two, what the user wrote
    weights: tuple[float, ...]
    limits: tuple[float, ...]

    def level(self, total: int) -> int:
        return total if self.cuts is None else bisect_right(self.cuts, total)


class WeightedSum(GateKind):
    """The gate's `detail` is a `Sum`."""

    name = "sum"

    def lower(self, gate: GateFields, inputs: Sequence[int], terms: Terms) -> int:
        addends = []
        for node, term, by_state in zip(gate.inputs, inputs, gate.detail.by_state):
            if not by_state:
                addends.append(term)
            elif isinstance(node, Component):
                addends.append(terms.state(node))
            else:  # what stands in for a component is always binary
                addends.append(terms.graph.reaches(term, 1))
        return terms.graph.add(SUM, tuple(addends), gate.detail, gate.highest)


def _exact(value: float) -> Fraction:
    """The decimal that the user wrote, so that 0.1 + 0.2 reaches 0.3."""
    from fractions import Fraction

    return Fraction(repr(value))


def _slack(value: float) -> float:
    """As a share of it, how far a number may be from what was meant: 1/3 has no decimal."""
    digits = repr(abs(value)).partition("e")[0].replace(".", "").strip("0")
    if len(digits) < _ROUNDED_DIGITS or (value == int(value) and abs(value) <= _EXACT_WHOLES):
        return 0.0
    return _ROUNDED_IN_SINGLE if array("f", [value])[0] == value else _ROUNDED_BY


def hides_performance(node: Node) -> bool:
    """Whether its level is that of components with a performance, and says nothing of that."""

    return any(isinstance(n, Component) and n.performance for n in post_order([node], passed_on))


def _levels_among_capacities(nodes: Sequence[Node], factors: Sequence[float]) -> list[Node]:
    """The inputs whose level, which rises as things get worse, would be added to performance."""
    own = [isinstance(node, Component) and bool(node.performance) for node in nodes]
    if all(own):
        return []
    return [
        node
        for node, has_own, factor in zip(nodes, own, factors)
        if not has_own
        and (
            hides_performance(node)
            or (any(own) and factor == 1 and isinstance(node, Component | Conditional))
        )
    ]


def _contributions(node: Node) -> Sequence[float]:
    if isinstance(node, Component):
        return node.performance or node.levels
    return range(node.highest + 1)


def sum_gate(
    kind: str, inputs: Iterable[Node], weights: Any, limits: Any, name: str | None
) -> Gate:
    with blaming(name, None):
        nodes = inputs_or_constants(inputs)
        given = (1,) * len(nodes) if weights is None else listed(weights, "weights")
        factors = tuple(number(weight, "a weight") for weight in given)
        if len(factors) != len(nodes):
            raise Error(f"{len(nodes)} inputs have {len(factors)} weights")
        marks = tuple(
            number(limit, "a limit")
            for limit in (limits if isinstance(limits, Iterable) else [limits])
        )
        if kind != "sum" and not marks:
            raise Error("it needs at least one limit")
        if kind == "sum":
            terms, cuts = _whole_terms(nodes, factors), None
            highest = whole(max(1, sum(map(max, terms))), "the greatest total")
        else:
            terms, cuts = _scaled_terms(nodes, factors, marks, kind == "shortfall")
            highest = len(cuts)
    by_state = tuple(isinstance(node, Component) for node in nodes)
    detail = Sum(terms, by_state, cuts, kind, factors, marks)
    caveats = tuple(
        f"a sum of performance takes the level of {repr(node.name) if node.name else 'a gate'}, "
        "which has no performance"
        for node in _levels_among_capacities(nodes, factors)
    )
    for caveat in caveats:
        advice = "give a component a performance, and map a gate to one with a table"
        warnings.warn(f"{caveat}; {advice}", ModelWarning, stacklevel=3)
    return Gate(
        kind=WeightedSum(), inputs=nodes, detail=detail, highest=highest, name=name, caveats=caveats
    )


def _products(node: Node, factor: float) -> list[tuple[Fraction, float]]:
    """What an input adds in each state or at each level, with the slack of that."""
    weight, slack = _exact(factor), _slack(factor)
    return [(weight * _exact(value), slack + _slack(value)) for value in _contributions(node)]


def _whole_terms(nodes: Sequence[Node], factors: Sequence[float]) -> Addends:
    rows = [_products(node, factor) for node, factor in zip(nodes, factors)]
    terms = tuple(tuple(round(value) for value, _ in row) for row in rows)
    near = all(abs(v - round(v)) <= slack * abs(v) for row in rows for v, slack in row)
    if not near or sum(map(min, terms)) < 0:
        raise Error("a total is a level, so it must be whole and not negative; use limits")
    return terms


def _scaled_terms(
    nodes: Sequence[Node], factors: Sequence[float], limits: Sequence[float], falling: bool
) -> tuple[Addends, tuple[int, ...]]:
    """The terms and the cuts in whole numbers. A sum that is within rounding of a limit reaches
    it: a rounded term is raised by its slack, and a rounded limit lowered."""
    rows = [_products(node, factor) for node, factor in zip(nodes, factors)]
    bounds = [(_exact(limit), -_slack(limit)) for limit in limits]
    scale = math.lcm(*(value.denominator for value, _ in itertools.chain(bounds, *rows)))

    def scaled(value: Fraction, slack: float) -> int:
        exact = int(value * scale)
        return exact + round(abs(exact) * _exact(slack)) if slack else exact

    terms = tuple(tuple(scaled(*pair) for pair in row) for row in rows)
    cuts = [scaled(*pair) for pair in bounds]
    if falling:
        # Falling short of d is the negated sum reaching 1 - d.
        terms, cuts = tuple(tuple(-term for term in row) for row in terms), [1 - c for c in cuts]
    return terms, tuple(sorted(cuts))


def total(*inputs: Node, weights: Sequence[float] | None = None, name: str | None = None) -> Gate:
    """A gate whose level is a weighted sum, which must be whole and not negative.

    Parameters
    ----------
    *inputs : Node
        A component that has a performance counts with that, and any other with its level.
    weights : sequence of float, optional
        A factor for each input; by default 1.
    name : str, optional
        The gate's name.

    Returns
    -------
    Gate

    Warns
    -----
    ModelWarning
        If a level would be added to a performance. Results above the gate are then estimates.

    Examples
    --------
    >>> a, b = (mdd.Component(n, [0.9, 0.1], performance=[50, 0]) for n in "ab")
    >>> round(mdd.System(mdd.total(a, b)).probabilities()[100], 2)
    0.81
    """
    return sum_gate("sum", inputs, weights, (), name)


def threshold(
    *inputs: Node,
    limits: float | Sequence[float],
    weights: Sequence[float] | None = None,
    name: str | None = None,
) -> Gate:
    """A gate whose level is the number of limits that a weighted sum reaches.

    Parameters
    ----------
    *inputs : Node
        A component that has a performance counts with that, and any other with its level.
    limits : float or sequence of float
        A sum that equals a limit reaches it.
    weights : sequence of float, optional
        A factor for each input; by default 1.
    name : str, optional
        The gate's name.

    Returns
    -------
    Gate

    Warns
    -----
    ModelWarning
        If a level would be added to a performance. Results above the gate are then estimates.

    Examples
    --------
    >>> a, b = (mdd.Component(n, [0.9, 0.1], performance=[50, 0]) for n in "ab")
    >>> [round(p, 2) for p in mdd.System(mdd.threshold(a, b, limits=[50, 100])).probabilities()]
    [0.01, 0.18, 0.81]
    """
    return sum_gate("threshold", inputs, weights, limits, name)


def shortfall(
    *inputs: Node,
    demand: float | Sequence[float],
    weights: Sequence[float] | None = None,
    name: str | None = None,
) -> Gate:
    """A gate whose level is the number of demands that a weighted sum fails to meet.

    Parameters
    ----------
    *inputs : Node
        A component that has a performance counts with that, and any other with its level.
    demand : float or sequence of float
        A sum that equals a demand meets it.
    weights : sequence of float, optional
        A factor for each input; by default 1.
    name : str, optional
        The gate's name.

    Returns
    -------
    Gate

    Warns
    -----
    ModelWarning
        If a level would be added to a performance. Results above the gate are then estimates.

    Examples
    --------
    >>> a, b = (mdd.Component(n, [0.9, 0.1], performance=[50, 0]) for n in "ab")
    >>> round(float(mdd.System(mdd.shortfall(a, b, demand=80)).probability()), 2)
    0.19
    """
    return sum_gate("shortfall", inputs, weights, demand, name)
